/** `task logs` and `cron logs`. */
import { type Command, Option } from 'commander';
import { hasCode } from '../../../base/errors.js';
import { lastTaskOf } from '../../../client/schedules/last-task.js';
import { readLogs } from '../../../client/tasks/logs.js';
import { getTask } from '../../../client/tasks/read.js';
import { type Standing, standingOf } from '../../../model/standing.js';
import { isFinished } from '../../../model/task.js';
import type { Store } from '../../../store/store.js';
import { printLogs } from '../../log-printer.js';
import { integerOption } from '../../options.js';
import { masked, note } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

const PHRASES: Partial<Record<Standing, string>> = {
  new: 'has not started',
  active: 'is running',
  retry: 'will be tried again',
  complete: 'has completed',
  failed: 'has failed',
};

interface LogsFlags {
  follow?: boolean;
  try?: number;
  raw?: boolean;
  json?: boolean;
}

export function taskLogs(command: Command): void {
  addOptions(command)
    .description('Show what a task has printed or logged, with secrets masked. Times are UTC.')
    .argument('<id>', 'id of the task')
    .action((id: string, flags: LogsFlags) => withStore(command, (store) => show(command, store, id, flags)));
  examples(
    command,
    'ajc task logs 3NljwFuz7OuLuiQfEjidxYzzIsr --follow',
    'ajc task logs 3NljwFuz7OuLuiQfEjidxYzzIsr --try 2',
  );
}

export function cronLogs(command: Command): void {
  addOptions(command)
    .description("Show what a schedule's last run has printed or logged, with secrets masked. Times are UTC.")
    .argument('<name>', 'name of the schedule')
    .action((name: string, flags: LogsFlags) =>
      withStore(command, async (store) =>
        show(command, store, (await lastTaskOf(store, name, flags.follow)).id, flags),
      ),
    );
  examples(command, 'ajc cron logs backup', 'ajc cron logs backup --follow');
}

function addOptions(command: Command): Command {
  return command
    .option('-f, --follow', 'go on showing new lines until the task has finished')
    .addOption(integerOption('--try <number>', 'show only this try (default: all of them)', { min: 1 }))
    .addOption(new Option('--raw', "leave out the times, and send a command's stderr to stderr").conflicts('json'))
    .option('-j, --json', 'print each line as JSON');
}

async function show(command: Command, store: Store, id: string, { raw, json, ...options }: LogsFlags): Promise<void> {
  const lines = readLogs(store, id, options);
  const count = await printLogs(lines, json ? 'json' : raw ? 'raw' : 'labelled');
  if (count > 0 && (raw || json)) return;
  const found = await getTask(store, id).catch((error: unknown) =>
    hasCode(error, 'not_found') ? undefined : Promise.reject(error),
  );
  if (!found) return note(`task ${id} has been removed`);
  const task = found.record;
  const host = task.try_records?.at(-1)?.host;
  const error = task.last_err && task.state !== 'active' ? `: ${masked(command, task.last_err)}` : '';
  const standing = standingOf(task);
  const silent = count === 0 ? `has printed nothing${isFinished(task.state) ? '' : ' yet'}, and ` : '';
  note(`task ${id}${host ? `, on ${host},` : ''} ${silent}${PHRASES[standing] ?? `is ${standing}`}${error}`);
}
