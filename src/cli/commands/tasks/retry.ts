import type { Command } from 'commander';
import { AjcError } from '../../../base/errors.js';
import { countRetryable, retryTask, retryTasks } from '../../../client/tasks/retry.js';
import type { TaskFilter } from '../../../client/types.js';
import type { Store } from '../../../store/store.js';
import { confirm } from '../../confirm.js';
import { usageError } from '../../errors.js';
import { forceOption, jsonOption } from '../../options.js';
import { note, print, printJson } from '../../output.js';
import { withProgress } from '../../progress.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { type FilterFlags, filterOf, filterOptions, isFiltered, warnOfUnknownQueue } from './filter.js';
import { printTask } from './view.js';

interface RetryFlags extends FilterFlags {
  all?: boolean;
  force?: boolean;
  json?: boolean;
}

export function retry(command: Command): void {
  command
    .description(
      'Run a task again from its first try, or all that match. Without --state, those are the tasks that failed and were not cancelled.',
    )
    .argument('[id]', 'id of the task');
  const filters = filterOptions('with an id, move the task to this queue; else only tasks of this queue');
  for (const option of filters) command.addOption(option);
  command
    .option('--all', 'every failed task')
    .addOption(forceOption())
    .addOption(jsonOption())
    .action((id: string | undefined, flags: RetryFlags) => {
      const filter = filterOf(flags, Date.now());
      if (id === undefined) {
        if (!flags.all && !isFiltered(filter)) throw usageError('give a task id, a filter such as --state, or --all');
        return withStore(command, (store) => retryMatching(store, filter, flags));
      }
      const { queue, ...others } = filter;
      if (flags.all || isFiltered(others)) throw usageError('give either a task id or a filter, not both');
      return withStore(command, async (store) => printTask(command, await retryTask(store, id, { queue }), flags.json));
    });
  examples(command, 'ajc task retry 3NljwFuz7OuLuiQfEjidxYzzIsr', 'ajc task retry --queue EMAIL --since 2h');
}

async function retryMatching(store: Store, filter: TaskFilter, { force, json }: RetryFlags): Promise<void> {
  const count = await withProgress('Tasks read', (report) => countRetryable(store, filter, report));
  if (count > 0) await confirm(`retry ${count} task(s)`, force);
  else await warnOfUnknownQueue(store, filter);
  // The limit leaves out tasks that have failed while the question stood.
  const { retried, failures } =
    count > 0 ? await retryTasks(store, { ...filter, limit: count }) : { retried: 0, failures: [] };
  if (json) printJson({ retried, failures: failures.map(({ id, error }) => ({ id, error: error.message })) });
  else print(count > 0 ? `Retried ${retried} of ${count} task(s)` : 'No task matches, so none was retried');
  for (const { id, error } of failures) note(`task ${id} was not retried: ${error.message}`, 'warning');
  if (failures.length > 0) throw new AjcError('conflict', `${failures.length} task(s) could not be retried`);
}
