import type { Command } from 'commander';
import { AjcError } from '../../base/errors.js';
import {
  type AlertQuery,
  type DestinationStatus,
  destinationJson,
  listAlerts,
  listDestinations,
} from '../../client/alerts/read.js';
import { type AlertTest, testDirectly, testThroughDaemons } from '../../client/alerts/test.js';
import { loadAlerts } from '../../client/project/file-alerts.js';
import { ALL_ALERT_KINDS } from '../../model/alert.js';
import { choiceOption, integerOption, jsonOption, wideOption } from '../options.js';
import { formatGoTime, note, print, printJson } from '../output.js';
import { errorCell } from '../state.js';
import { examples, subcommand } from '../subcommands.js';
import { printTable, timeCell } from '../table.js';
import { withStore } from '../with-store.js';

export function alerts(command: Command): void {
  examples(command, 'ajc alerts list', 'ajc alerts test -f ajc.yaml');
  subcommand(command, 'list ls', 'List recent alerts, and where they go', async () => list);
  subcommand(command, 'test', 'Send a test alert', async () => test);
}

function list(command: Command): void {
  command
    .description('List the alerts of the last 30 days, newest first, and then their destinations.')
    .addOption(choiceOption('--kind <kind>', 'only alerts of this kind', ALL_ALERT_KINDS))
    .option('--schedule <name>', 'only those of this schedule')
    .addOption(integerOption('--limit <count>', 'most alerts to show (default: 50)', { min: 1, max: 1000 }))
    .addOption(wideOption())
    .addOption(jsonOption())
    .action(({ kind, schedule, limit, json, wide }: AlertQuery & { json?: boolean; wide?: boolean }) =>
      withStore(command, async (store) => {
        const [found, destinations] = await Promise.all([
          listAlerts(store, { kind, schedule, limit }),
          listDestinations(store),
        ]);
        if (json) return printJson({ alerts: found, destinations: destinations.map(destinationJson) });
        const head = [
          'Time',
          'Kind',
          { title: 'Of', least: 12 },
          { title: 'Task', drop: 1 },
          { title: 'Host', drop: 2 },
          { title: 'What happened', least: 20 },
        ];
        const rows = found.map(({ time, kind, count, schedule, type, task, host, error, summary }) => [
          timeCell(time),
          count > 1 ? `${kind} (${count})` : kind,
          schedule ?? type,
          task,
          host,
          errorCell(error ?? summary, 100),
        ]);
        if (rows.length > 0) printTable(`${rows.length} Alert(s)`, head, rows, { wide });
        else print('No alerts');
        if (destinations.length > 0) print(['', 'Destinations:', ...destinations.flatMap(describe)]);
        if (!destinations.some(({ deliveredBy }) => deliveredBy))
          note('no process is watching for alerts: add "alerts" to the file of "ajc run", a scheduler or a worker');
      }),
    );
  examples(command, 'ajc alerts list', 'ajc alerts list --schedule backup --kind failed --json');
}

function describe({ name, owner, type, deliveredBy, pending, lastSentAt, error }: DestinationStatus): string[] {
  const facts = [
    deliveredBy ? `served by ${deliveredBy}` : 'served by no process',
    lastSentAt && type !== 'heartbeat' && `last told ${formatGoTime(lastSentAt.getTime())}`,
    pending > 0 && `${pending} waiting`,
  ];
  const line = `  ${name} (${type}${owner ? `, of ${owner}` : ''}): ${facts.filter(Boolean).join(', ')}`;
  return error ? [line, `    last error: ${error}`] : [line];
}

function test(command: Command): void {
  command
    .description(
      'Send a test alert, and fail unless it got through. The processes that deliver alerts send it, or with --file this one does.',
    )
    .argument('[destination]', 'only to the destination of this name')
    .option('-f, --file <path>', 'send to the destinations of this ajc.yaml from here, which needs no server')
    .addOption(jsonOption())
    .action(async (name: string | undefined, { file, json }: { file?: string; json?: boolean }) => {
      const results: AlertTest[] =
        file === undefined
          ? await withStore(command, (store) => testThroughDaemons(store, name))
          : await testDirectly((await loadAlerts(file)).destinations, name, process.env.AJC_NAMESPACE);
      if (json) printJson(results);
      else
        print(results.map(({ destination, error }) => `${destination}: ${error ? `failed: ${error}` : 'delivered'}`));
      const failed = results.filter(({ delivered }) => !delivered).length;
      if (failed > 0)
        throw new AjcError('unavailable', `${failed} of ${results.length} destination(s) did not get the test`);
    });
  examples(command, 'ajc alerts test', 'ajc alerts test ops -f ajc.yaml');
}
