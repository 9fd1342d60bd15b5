/** `task cancel`, `delete` and `purge`. */
import type { Command } from 'commander';
import { quote } from '../../../base/text.js';
import { countTasks } from '../../../client/tasks/list.js';
import { cancelTaskById, deleteTask, purgeTasks } from '../../../client/tasks/manage.js';
import { confirm } from '../../confirm.js';
import { forceOption } from '../../options.js';
import { print } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

export function cancel(command: Command): void {
  command
    .description('Cancel an unfinished task, and stop its handler if it is running. It can still be retried.')
    .argument('<id>', 'id of the task')
    .option('--reason <text>', 'why, kept as its last error')
    .action((id: string, { reason }: { reason?: string }) =>
      withStore(command, async (store) => {
        await cancelTaskById(store, id, reason);
        print(`Cancelled task ${id}`);
      }),
    );
  examples(command, 'ajc task cancel 3NljwFuz7OuLuiQfEjidxYzzIsr --reason "sent by mistake"');
}

export function remove(command: Command): void {
  command
    .description('Delete a task and its place in its queue, aborting its handler if it is running.')
    .argument('<id>', 'id of the task')
    .addOption(forceOption())
    .action((id: string, { force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        await confirm(`delete the task ${quote(id)}`, force);
        await deleteTask(store, id);
        print(`Removed Task ${id}`);
      }),
    );
  examples(command, 'ajc task delete 3NljwFuz7OuLuiQfEjidxYzzIsr -f');
}

export function purge(command: Command): void {
  command
    .description('Delete every task, finished or not, and empty every queue.')
    .addOption(forceOption())
    .action(({ force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        await confirm(`delete all ${await countTasks(store)} task(s), finished or not`, force);
        print(['Purged all task entries', `Removed ${await purgeTasks(store)} task(s)`]);
      }),
    );
  examples(command, 'ajc task purge -f');
}
