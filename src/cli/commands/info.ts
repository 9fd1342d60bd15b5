import type { Command } from 'commander';
import { formatGoDuration } from '../../base/duration.js';
import { formatSize } from '../../base/text.js';
import { type Info, listProcesses, type Process, readInfo, SCHEDULER_ELECTION } from '../../client/info.js';
import type { StorageOptions } from '../../client/types.js';
import { PLACEMENT_FIELDS } from '../../model/fields/placement.js';
import { addFieldOptions, fieldValues } from '../fields.js';
import { integerOption, jsonOption } from '../options.js';
import { type Labelled, note, print, printJson } from '../output.js';
import { noteIfIgnored, printSection, printStorage, REPLICAS, retentionOption } from '../storage.js';
import { examples } from '../subcommands.js';
import { withStore } from '../with-store.js';

interface InfoFlags extends Omit<StorageOptions, 'replicas'> {
  replica?: number;
  json?: boolean;
}

export function info(command: Command): void {
  command
    .description('Show the storage, the leaders and the server. The flags apply only if this creates the storage.')
    .addOption(
      integerOption('-R, --replica <count>', 'replicas of the storage (default: 3 on a cluster, else 1)', REPLICAS),
    )
    .option('--memory', "keep the storage in the NATS server's memory")
    .addOption(retentionOption())
    .addOption(jsonOption())
    .action(async (flags: InfoFlags) => {
      const { replica, memory, retention, json } = flags;
      const given = { replicas: replica, memory, retention, ...fieldValues(PLACEMENT_FIELDS, flags) };
      const storage = Object.values(given).some((value) => value !== undefined) ? given : undefined;
      const [found, processes] = await withStore(
        command,
        (store) => Promise.all([readInfo(store), listProcesses(store)]),
        { storage },
      );
      if (json) printJson(asJson(found, processes));
      else printInfo(found, processes);
      const { tasks } = found;
      noteIfIgnored(storage ?? {}, found);
      if (tasks.maxAge > 0) {
        note(
          `${tasks.name} drops tasks after ${formatGoDuration(tasks.maxAge)}, even unfinished ones; "ajc task configure" replaces that limit`,
          'warning',
        );
      }
    });
  addFieldOptions(command, PLACEMENT_FIELDS, { group: 'Placement:' });
  examples(command, 'ajc info', 'ajc info --replica 3 --retention 7d');
}

function count(processes: Process[], role: Process['role']): number {
  return processes.filter((process) => process.role === role).length;
}

function printInfo(found: Info, processes: Process[]): void {
  const { version, server, queues, leaders } = found;
  printStorage(found);
  print();
  const elected = leaders.map(({ election, name }): Labelled => [election, name]);
  printSection('Leader Elections', elected);
  if (!leaders.some(({ election }) => election === SCHEDULER_ELECTION))
    print('  No scheduler leads, so no schedule fires');
  print();
  printSection('System', [
    ['Version', version],
    ['Server', server.address],
    ['Server Version', server.version],
    ['Cluster', server.cluster],
    ['Max Payload', formatSize(server.maxPayload)],
    ['Queues', queues.length],
    ['Schedulers', count(processes, 'scheduler')],
    ['Workers', count(processes, 'worker')],
    ['Namespace', found.namespace],
  ]);
}

function asJson(found: Info, processes: Process[]): object {
  const { version, namespace, server, tasks, retention, streams, queues, leaders } = found;
  const { maxPayload, ...broker } = server;
  const asStream = ({ maxAge, maxBytes, ...stream }: Info['tasks']): object => ({
    ...stream,
    max_age_ms: maxAge,
    max_bytes: maxBytes,
  });
  return {
    version,
    namespace,
    server: { ...broker, max_payload: maxPayload },
    tasks: asStream(tasks),
    retention_ms: retention,
    streams: streams.map(asStream),
    queues,
    leaders,
    schedulers: count(processes, 'scheduler'),
    workers: count(processes, 'worker'),
  };
}
