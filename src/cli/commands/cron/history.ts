import type { Command } from 'commander';
import { formatDuration } from '../../../base/duration.js';
import { getSchedule, type RunWithTask, scheduleHistory } from '../../../client/schedules/read.js';
import type { RunRecord } from '../../../model/run.js';
import { integerOption, jsonOption, wideOption } from '../../options.js';
import { hint, masked, print, printJson } from '../../output.js';
import { errorCell, stateCell } from '../../state.js';
import { examples } from '../../subcommands.js';
import { type Cell, printTable } from '../../table.js';
import { withStore } from '../../with-store.js';
import { detailOf, durationOf, runAsJson } from './runs.js';
import { timeIn } from './view.js';

const COLUMNS = [
  'Slot',
  { title: 'Late', drop: 1 },
  'Outcome',
  { title: 'Task', drop: 2 },
  'State',
  { title: 'Duration', drop: 3 },
  { title: 'Reason or Error', drop: 4, least: 24 },
];
const LONGEST_DETAIL = 80;

export function history(command: Command): void {
  command
    .argument('<name>', 'name of the schedule')
    .addOption(integerOption('--limit <count>', 'only the newest so many', { min: 1 }))
    .addOption(wideOption())
    .addOption(jsonOption())
    .action((name: string, { limit, json }: { limit?: number; json?: boolean }) =>
      withStore(command, async (store) => {
        const [{ record }, runs] = await Promise.all([getSchedule(store, name), scheduleHistory(store, name, limit)]);
        const asRow = (entry: RunWithTask): Cell[] => [
          slotCell(timeIn(record, entry.run.slot)),
          lengthOf(entry.run.late),
          describeOutcome(entry.run),
          entry.run.task,
          entry.task && stateCell(entry.task),
          lengthOf(durationOf(entry)),
          errorCell(masked(command, detailOf(entry) ?? ''), LONGEST_DETAIL),
        ];
        if (json) printJson(runs.map(runAsJson));
        else if (runs.length === 0) print(`Scheduled Task ${name} has not run yet`);
        else printTable(`${runs.length} Run(s) of ${name}`, COLUMNS, runs.map(asRow), command.opts());
        const latest = json ? undefined : runs.find(({ task }) => task?.workflow)?.task;
        if (latest)
          print(hint(`Each task is a run of a workflow; see its steps as in "ajc workflow view ${latest.id}"`));
      }),
    );
  examples(command, 'ajc cron history nightly --limit 10');
}

/** In brief it has no year, and no name of a zone beside its offset. */
function slotCell(text: string): Cell {
  return { text, brief: text.slice(5).replace(/ \(.*/, '') };
}

function describeOutcome({ outcome, manual, count = 1 }: RunRecord): Cell {
  if (manual) return { text: `${outcome} (${manual})`, brief: outcome === 'fired' ? manual : outcome };
  return count > 1 ? { text: `${outcome} (${count} slots)`, brief: `${count} ${outcome}` } : outcome;
}

function lengthOf(milliseconds: number | undefined): string | undefined {
  return milliseconds === undefined ? undefined : formatDuration(milliseconds);
}
