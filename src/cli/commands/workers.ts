import type { Command } from 'commander';
import { formatInstant } from '../../base/clock.js';
import { shorten } from '../../base/text.js';
import { listProcesses, type Process } from '../../client/info.js';
import { jsonOption, wideOption } from '../options.js';
import { print, printJson } from '../output.js';
import { examples } from '../subcommands.js';
import { type Cell, printTable, timeCell } from '../table.js';
import { withStore } from '../with-store.js';

const HEAD = [
  { title: 'Name', least: 14 },
  'Role',
  { title: 'Host', drop: 5, least: 10 },
  { title: 'PID', drop: 2 },
  { title: 'Version', drop: 3 },
  { title: 'Started', drop: 1 },
  { title: 'Queues', drop: 6, least: 10 },
  { title: 'Types', drop: 4, least: 12 },
  'Running',
];
const LONGEST_LIST = 40;

export function workers(command: Command): void {
  command
    .description(
      'List the workers and schedulers heard from in the last 10 seconds. Those of the Go tool cannot be seen.',
    )
    .addOption(wideOption())
    .addOption(jsonOption())
    .action(async ({ json }: { json?: boolean }) => {
      const processes = await withStore(command, listProcesses);
      if (json) printJson(processes.map(asJson));
      else if (processes.length === 0) print('No worker or scheduler is running');
      else printTable('Workers and Schedulers', HEAD, processes.map(asRow), command.opts());
    });
  examples(command, 'ajc workers', 'ajc workers --json');
}

function asJson({ startedAt, seenAt, ...process }: Process): object {
  return { ...process, started: formatInstant(startedAt.getTime()), seen: formatInstant(seenAt.getTime()) };
}

function asRow(process: Process): Cell[] {
  const { name, role, host, pid, version, startedAt, queues = [], types = [], running = [] } = process;
  const joined = (names: string[]): string => shorten(names.map((each) => each || '*').join(', '), LONGEST_LIST);
  const standing = process.leader ? 'leader' : 'follower';
  return [
    name,
    role === 'worker' ? role : { text: `${role} (${standing})`, brief: standing },
    host,
    pid,
    version,
    timeCell(startedAt.getTime()),
    joined(queues),
    joined(types),
    role === 'worker' ? `${running.length} of ${process.concurrency}` : `${process.schedules ?? 0} schedule(s)`,
  ];
}
