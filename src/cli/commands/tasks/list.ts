import type { Command } from 'commander';
import { countTasks, DEFAULT_LIMIT, listTasks } from '../../../client/tasks/list.js';
import type { TaskRecord } from '../../../model/task.js';
import { jsonOption, parseInteger, wideOption } from '../../options.js';
import { masked, note, printJson } from '../../output.js';
import { withProgress } from '../../progress.js';
import { errorCell, stateCell } from '../../state.js';
import { examples } from '../../subcommands.js';
import { type Cell, printTable, timeCell } from '../../table.js';
import { withStore } from '../../with-store.js';
import { type FilterFlags, filterOf, filterOptions, isFiltered, warnOfUnknownQueue } from './filter.js';

const LONGEST_ERROR = 50;

export function list(command: Command): void {
  command
    .argument('[limit]', 'most tasks to show', String(DEFAULT_LIMIT))
    .option('--id <start>', 'only tasks whose id starts like this');
  for (const option of [...filterOptions(), wideOption(), jsonOption()]) command.addOption(option);
  command.action((given: string, flags: FilterFlags & { json?: boolean }) => {
    const limit = parseInteger(given, 'the limit', { min: 1 });
    return withStore(command, async (store) => {
      const filter = filterOf(flags, store.clock.now());
      const tasks = await withProgress('Tasks read', (report) => listTasks(store, { ...filter, limit }, report));
      if (tasks.length === 0) await warnOfUnknownQueue(store, filter);
      if (flags.json) return printJson(tasks);
      const full = tasks.length === limit;
      const total = full && !isFiltered(filter) ? await countTasks(store) : 0;
      printTasks(command, total > limit ? `${limit} of ${total} Tasks` : `${tasks.length} Tasks`, tasks);
      if (full && isFiltered(filter)) note(`these are the newest ${limit}; give a higher limit to see any others`);
    });
  });
  examples(command, 'ajc task list 20', 'ajc task list --state failed --queue EMAIL --since 2h');
}

function printTasks(command: Command, title: string, tasks: TaskRecord[]): void {
  const head = [
    'ID',
    { title: 'Type', least: 12 },
    { title: 'Created', drop: 4 },
    'State',
    { title: 'Queue', drop: 2, least: 10 },
    { title: 'Tries', drop: 1 },
  ];
  const errorOf = ({ state, last_err = '' }: TaskRecord): string => (state === 'complete' ? '' : last_err);
  // In a list of nothing but failures, why matters more than when.
  if (tasks.some(errorOf)) head.push({ title: 'Last Error', drop: tasks.every(errorOf) ? 5 : 3, least: 14 });
  const row = (task: TaskRecord): Cell[] => [
    task.id,
    task.type,
    timeCell(task.created),
    stateCell(task),
    task.queue,
    task.tries,
    errorCell(masked(command, errorOf(task)), LONGEST_ERROR),
  ];
  printTable(title, head, tasks.map(row), command.opts());
}
