import type { Command } from 'commander';
import { listenToEvents } from '../../../client/tasks/events.js';
import { checkName } from '../../../model/names.js';
import { saysCancelled } from '../../../model/standing.js';
import type { LeaderEventRecord, TaskEventRecord } from '../../../store/events.js';
import type { Store } from '../../../store/store.js';
import { jsonOption } from '../../options.js';
import { masked, note, print } from '../../output.js';
import { stateText } from '../../state.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

export function watch(command: Command): void {
  command
    .description('Print changes of state and of leader as they happen, until Ctrl-C. With --json each is one line.')
    .option('--task <id>', 'only changes of this task')
    .addOption(jsonOption())
    .action(({ task, json }: { task?: string; json?: boolean }) => {
      if (task !== undefined) checkName(task, 'task id', 'task');
      const show = (event: TaskEventRecord | LeaderEventRecord, text: string): void =>
        print(json ? JSON.stringify(event) : `[${new Date(event.timestamp).toISOString().slice(11, 19)}] ${text}`);
      const listen = (store: Store): Promise<void> =>
        new Promise((resolve, reject) => {
          process.once('SIGINT', () => resolve()).once('SIGTERM', () => resolve());
          listenToEvents(store, task, {
            onTask: (event) => show(event, describe(command, event)),
            onLeader: (event) => show(event, `${event.name}: new ${event.component} leader`),
            onClose: reject,
          }).then(() => note(`watching ${task ? `task ${task}` : 'all tasks'}; times are UTC`), reject);
        });
      return withStore(command, listen);
    });
  examples(command, 'ajc task watch', 'ajc task watch --task 3NljwFuz7OuLuiQfEjidxYzzIsr --json');
}

function describe(command: Command, event: TaskEventRecord): string {
  const { task_id, queue = '', task_type, tries, last_error } = event;
  const state = stateText({ ...event, last_err: last_error, cancelled: event.cancelled ?? saysCancelled(last_error) });
  const error = last_error ? ` error: ${masked(command, last_error)}` : '';
  return `${task_id}: queue: ${queue} type: ${task_type} tries: ${tries} state: ${state}${error}`;
}
