import type { Command } from 'commander';
import { formatInstant } from '../../../base/clock.js';
import {
  arrangeStatuses,
  invalidSchedule,
  listSchedules,
  type ScheduleStatus,
  statusOfAll,
} from '../../../client/schedules/read.js';
import type { ScheduleFilter } from '../../../client/types.js';
import { type Arrangement, LAST_OUTCOMES, SCHEDULE_ORDERS } from '../../../model/last-outcome.js';
import { choiceOption, jsonOption, wideOption } from '../../options.js';
import { masked, note, print, printJson } from '../../output.js';
import { examples } from '../../subcommands.js';
import { type Cell, printTable, timeCell } from '../../table.js';
import { withStore } from '../../with-store.js';
import { outcomeOf, queueOf, runAsJson } from './runs.js';

const COLUMNS = [
  { title: 'Name', least: 20 },
  { title: 'Schedule', drop: 4, least: 14 },
  { title: 'Queue', drop: 2, least: 12 },
  { title: 'Task Type', drop: 3, least: 16 },
  { title: 'Created', drop: 1 },
  'Next Run',
  'Last Outcome',
];

interface ListFlags extends ScheduleFilter, Arrangement {
  names?: boolean;
  json?: boolean;
}

export function list(command: Command): void {
  command
    .option('--names', 'print only their names')
    .option('--paused', 'only those that are paused')
    .option('-q, --queue <name>', 'only those for this queue')
    .option('--tag <tag>', 'only those with this tag')
    .addOption(choiceOption('--outcome <outcome>', 'only those whose last run went like this', LAST_OUTCOMES))
    .addOption(choiceOption('--sort <order>', 'by name unless set; failing puts failed ones first', SCHEDULE_ORDERS))
    .addOption(wideOption())
    .addOption(jsonOption())
    .action(({ names, json, paused, queue, tag, outcome, sort }: ListFlags) =>
      withStore(command, async (store) => {
        const { schedules, invalid } = await listSchedules(store, { paused, queue, tag });
        const namesAlone = names && !outcome && !sort;
        const found = namesAlone ? [] : arrangeStatuses(await statusOfAll(store, schedules), { outcome, sort });
        const named = namesAlone ? schedules : found.map(({ stored }) => stored);
        if (names) (json ? printJson : print)(named.map(({ record }) => record.name));
        else if (json) printJson(found.map(asJson));
        else if (found.length === 0) print('No scheduled tasks found');
        else printTable(`${found.length} Scheduled Task(s)`, COLUMNS, found.map(asRow), command.opts());
        for (const entry of invalid) note(masked(command, invalidSchedule(entry).message), 'warning');
      }),
    );
  examples(command, 'ajc cron list --sort failing', 'ajc cron list --paused --tag billing --json');
}

function asJson({ stored, state, next: [next], last }: ScheduleStatus): object {
  return {
    ...stored.record,
    state,
    next_run: next === undefined ? null : formatInstant(next),
    last_outcome: last ? outcomeOf(last, (task) => task.state) : null,
    last_run: last ? runAsJson(last) : null,
  };
}

function asRow({ stored: { record }, state, next: [next], last }: ScheduleStatus): Cell[] {
  const whyNone = state === 'active' ? 'after its task' : state;
  return [
    record.name,
    { text: record.schedule, brief: record.schedule.replace(/^(?:CRON_)?TZ=(\S+) (.*)/, '$2 $1') },
    queueOf(record),
    record.task_type,
    timeCell(record.created_at),
    next === undefined ? whyNone : record.paused_until ? pauseCell(record.paused_until) : timeCell(next),
    last && outcomeOf(last),
  ];
}

function pauseCell(until: string): Cell {
  const { text, brief } = timeCell(until);
  return { text: `paused until ${text}`, brief: `paused to ${brief}` };
}
