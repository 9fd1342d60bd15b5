/** `cron pause` and `resume`. */

import type { Command } from 'commander';
import { AjcError } from '../../../base/errors.js';
import { bulkJson, type SchedulesOutcome } from '../../../client/schedules/each.js';
import {
  type PauseOptions,
  pauseSchedule,
  pauseSchedules,
  readPause,
  resumeSchedules,
  type ScheduleSelection,
} from '../../../client/schedules/pause.js';
import { statusOf } from '../../../client/schedules/read.js';
import { updateSchedule } from '../../../client/schedules/write.js';
import { formatTime } from '../../../cron/time.js';
import type { Store } from '../../../store/store.js';
import { usageError } from '../../errors.js';
import { jsonOption } from '../../options.js';
import { note, print, printJson } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { timeIn } from './view.js';

const MOST_NAMED = 10;

interface Flags extends ScheduleSelection, PauseOptions {
  all?: boolean;
  json?: boolean;
}

export function pause(command: Command): void {
  addSelection(command)
    .description('Stop schedules from firing. Runs that fall due meanwhile are not made up later.')
    .option('--until <time>', 'resume by itself at this time, such as "2027-01-05 09:00" or "in 2h"')
    .option('--timezone <zone>', "where --until is read (default: the schedule's zone, or UTC for many)")
    .option('--note <text>', 'why, for whoever finds it paused')
    .action((name: string | undefined, flags: Flags) => {
      const selection = selectionOf(name, flags);
      const options = { until: flags.until, timezone: flags.timezone, note: flags.note };
      return withStore(command, async (store) => {
        if (name !== undefined) return pauseOne(store, name, options, flags.json);
        const { until } = readPause(options, 'UTC', store.clock.now());
        const outcome = await pauseSchedules(store, { ...selection, ...options, until });
        if (outcome.changed.length + outcome.keptPaused.length + outcome.failures.length === 0)
          note('no schedule matches', 'warning');
        const end = until ? ` until ${formatTime(Date.parse(until), flags.timezone ?? 'UTC')}` : '';
        report(outcome, `Paused ${outcome.changed.length} schedule(s)${end}`, 'Paused already', flags.json);
      });
    });
  examples(
    command,
    'ajc cron pause nightly --note "database migration"',
    'ajc cron pause --tag billing --until "in 2h"',
    'ajc cron pause --all',
  );
}

export function resume(command: Command): void {
  addSelection(command)
    .description(
      'Let schedules fire from now. With --all, --tag or --queue it undoes a pause made with those flags, and what was paused before stays paused.',
    )
    .action((name: string | undefined, flags: Flags) => {
      const selection = selectionOf(name, flags);
      return withStore(command, async (store) => {
        if (name !== undefined) return resumeOne(store, name, flags.json);
        const outcome = await resumeSchedules(store, selection);
        report(
          outcome,
          `Resumed ${outcome.changed.length} schedule(s)`,
          'Still paused, for another reason',
          flags.json,
        );
      });
    });
  examples(command, 'ajc cron resume nightly', 'ajc cron resume --all');
}

function addSelection(command: Command): Command {
  return command
    .argument('[name]', 'name of the schedule')
    .option('--all', 'every schedule')
    .option('--tag <tag>', 'those with this tag')
    .option('-q, --queue <name>', 'those for this queue')
    .addOption(jsonOption());
}

function selectionOf(name: string | undefined, { all, tag, queue }: Flags): ScheduleSelection {
  const many = all === true || (tag ?? queue) !== undefined;
  if (many === (name !== undefined)) throw usageError('give either the name of a schedule, or --all, --tag or --queue');
  return { tag, queue };
}

async function pauseOne(store: Store, name: string, options: PauseOptions, json?: boolean): Promise<void> {
  const { action, stored } = await pauseSchedule(store, name, options);
  const { record } = stored;
  if (json) return printJson(record);
  const end = record.paused_until ? ` until ${timeIn(record, record.paused_until)}` : '';
  print((action === 'unchanged' ? `Scheduled Task ${name} is already paused` : `Paused Scheduled Task ${name}`) + end);
}

async function resumeOne(store: Store, name: string, json?: boolean): Promise<void> {
  const { action, stored } = await updateSchedule(store, name, { paused: false });
  if (json) return printJson(stored.record);
  const { state, next } = await statusOf(store, stored);
  print(action === 'unchanged' ? `Scheduled Task ${name} is not paused` : `Resumed Scheduled Task ${name}`);
  print(state === 'finished' ? 'It has no run left' : next.map((time) => `Next run: ${timeIn(stored.record, time)}`));
}

function report(outcome: SchedulesOutcome, done: string, kept: string, json?: boolean): void {
  const listed = (heading: string, names: string[]): string => {
    const rest = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
    return names.length > 0 ? `${heading}: ${names.slice(0, MOST_NAMED).join(', ')}${rest}` : heading;
  };
  const { changed, kept_paused: keptPaused, failures: failed } = bulkJson(outcome);
  if (json) printJson(bulkJson(outcome));
  else print([listed(done, changed), ...(keptPaused.length > 0 ? [listed(kept, keptPaused)] : [])]);
  for (const { name, error } of failed.slice(0, MOST_NAMED)) note(`${name} was not changed: ${error}`, 'warning');
  if (failed.length > 0) throw new AjcError('conflict', `${failed.length} schedule(s) could not be changed`);
}
