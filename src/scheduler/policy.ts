import { formatInstant } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import type { DueSkip, Timeline } from '../cron/timeline.js';
import type { RunRecord } from '../model/run.js';
import type { ScheduleRecord } from '../model/schedule.js';
import type { TaskTally } from './task-tally.js';

/** A task that is younger than this when the next slot falls due has not had its chance to start. */
const CHANCE_TO_START = SECOND / 2;
/** A takeover puts a scheduler behind by less than this. */
const FAR_BEHIND = 5 * SECOND;

/** Whether a schedule acts when one of its tasks finishes, and not only at its slots. */
export function watchesTasks(timeline: Timeline): boolean {
  return timeline.followsTasks || (timeline.stored.record.pause_after_failures ?? 0) > 0;
}

/** Whether a slot's fate depends on earlier runs, so that the decision must be stored before it is acted on. */
export function needsDecision(timeline: Timeline): boolean {
  const { overlap = 'allow', skip_if_waiting } = timeline.stored.record;
  if (overlap !== 'allow' || skip_if_waiting) return true;
  return watchesTasks(timeline) || timeline.timings.some(({ limit }) => limit !== undefined);
}

/** The note to pause a schedule with, if too many of its tasks have failed in a row. */
export function reasonToPause(schedule: ScheduleRecord, { failures }: TaskTally): string | undefined {
  const most = schedule.pause_after_failures;
  return most && failures >= most
    ? `paused after ${failures} failed ${failures === 1 ? 'task' : 'tasks'} in a row`
    : undefined;
}

/** Whether its pause is the one that `reasonToPause` asked for. */
export function pausedByFailures({ paused, note = '' }: ScheduleRecord): boolean {
  return paused === true && /^paused after \d+ failed tasks? in a row$/.test(note);
}

/** Whether a slot is one of a backlog that is caught up in full: it fell due before the slot before it was fired. */
export function isBacklog({ catchup }: ScheduleRecord, previous: RunRecord | undefined, due: number): boolean {
  const goesOn = previous?.outcome === 'fired' || previous?.calendar !== undefined;
  return catchup === 'all' && goesOn && Date.parse(previous.time) >= due;
}

/** How a due slot stands among the others. */
export interface Turn {
  due: number;
  now: number;
  previous: RunRecord | undefined;
  /** Whether the slot after it is due too. */
  isOvertaken(): boolean;
}

/** Why a slot would add to a pile of tasks, under `skipIfWaiting`. The other overlap policies allow no pile. */
export function reasonNotToPile(schedule: ScheduleRecord, { waiting }: TaskTally, turn: Turn): string | undefined {
  const { skip_if_waiting, overlap = 'allow', catchup } = schedule;
  if (!skip_if_waiting || overlap !== 'allow') return undefined;
  if (waiting && waiting.since < turn.due - CHANCE_TO_START) return `task ${waiting.task} has not started`;
  const isBehind = turn.now - turn.due > FAR_BEHIND || turn.previous?.outcome === 'skipped';
  return catchup !== 'all' && isBehind && turn.isOvertaken() ? 'a later slot is due already' : undefined;
}

/** Why a slot is not to fire, if it is not. */
export function reasonToSkip(schedule: ScheduleRecord, tally: TaskTally, backlog = false): string | undefined {
  const [running, waiting] = tally.open;
  if (schedule.overlap === 'skip' && running) return `task ${running} has not finished`;
  if (schedule.overlap === 'queue' && waiting && !backlog) return `task ${waiting} is already waiting its turn`;
  return reasonToPause(schedule, tally);
}

/** Why a slot that a calendar excludes does not fire. */
export function reasonOfCalendar({ calendar, more, end }: DueSkip, { on_except = 'skip' }: ScheduleRecord): string {
  const reason = `excluded by the calendar ${calendar}`;
  if (more > 0)
    return `${reason}, as are the ${more} slot(s) after it until ${formatInstant(end)}, unless it is edited`;
  return on_except === 'skip' ? reason : `${reason}, with no day left to move it to`;
}
