import type { Timeline } from '../cron/timeline.js';
import type { RunRecord } from '../model/run.js';
import type { ScheduleRecord } from '../model/schedule.js';
import type { TaskTally } from './task-tally.js';

/** Whether a schedule acts when one of its tasks finishes, and not only at its slots. */
export function watchesTasks(timeline: Timeline): boolean {
  return timeline.followsTasks || (timeline.stored.record.pause_after_failures ?? 0) > 0;
}

/** Whether a slot's fate depends on earlier runs, so that the decision must be stored before it is acted on. */
export function needsDecision(timeline: Timeline): boolean {
  const { overlap = 'allow' } = timeline.stored.record;
  return overlap !== 'allow' || watchesTasks(timeline) || timeline.timings.some(({ limit }) => limit !== undefined);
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
  return catchup === 'all' && previous?.outcome === 'fired' && Date.parse(previous.time) >= due;
}

/** Why a slot is not to fire, if it is not. */
export function reasonToSkip(schedule: ScheduleRecord, tally: TaskTally, backlog = false): string | undefined {
  const [running, waiting] = tally.open;
  if (schedule.overlap === 'skip' && running) return `task ${running} has not finished`;
  if (schedule.overlap === 'queue' && waiting && !backlog) return `task ${waiting} is already waiting its turn`;
  return reasonToPause(schedule, tally);
}
