import { fromNanoseconds, MINUTE } from '../base/duration.js';
import type { DueSlot, Position, Timeline } from '../cron/timeline.js';
import type { ScheduleRecord } from '../model/schedule.js';

/** A slot up to this late simply fires. */
const GRACE = MINUTE;
const MOST_CAUGHT_UP = 1000;

export interface Missed {
  first: number;
  last: number;
  count: number;
  reason: string;
}

function deadlineCutoff(schedule: ScheduleRecord, now: number): number {
  return schedule.deadline ? now - fromNanoseconds(schedule.deadline) - 1 : -Infinity;
}

/** Whether a slot is so late that a policy has a say in whether it fires. */
export function isLate(schedule: ScheduleRecord, { due }: DueSlot, now: number): boolean {
  return due < now - GRACE || due <= deadlineCutoff(schedule, now);
}

/** The slots that are not to fire. They are always the oldest, and are counted without being walked. */
export function missedSlots(timeline: Timeline, position: Position, now: number): Missed | undefined {
  const schedule = timeline.stored.record;
  const next = timeline.next(position);
  if (!next || !isLate(schedule, next, now)) return undefined;

  const catchup = schedule.catchup ?? 'latest';
  const old = timeline.newest(position, now - GRACE - 1, catchup === 'all' ? MOST_CAUGHT_UP + 1 : 2);
  const recentFires = timeline.newest(position, now, 1)[0] !== old.at(-1);
  const kept = catchup === 'all' ? MOST_CAUGHT_UP : catchup === 'latest' && !recentFires ? 1 : 0;
  const byPolicy = old.at(-kept - 1) ?? -Infinity;
  const byDeadline = timeline.newest(position, deadlineCutoff(schedule, now), 1)[0] ?? -Infinity;
  // Whoever pauses a schedule wants it to stop, and not to fire all that it has missed.
  const byPause = timeline.newest(position, Math.min(now, timeline.pausedAt) - GRACE - 1, 1)[0] ?? -Infinity;

  const last = Math.max(byPolicy, byDeadline, byPause);
  if (last === -Infinity) return undefined;
  const late = last === byDeadline ? 'past the deadline' : 'more than a minute late when the schedule was paused';
  const reason = last === byPolicy ? `more than a minute late, and catchup is ${catchup}` : late;
  return { first: next.slot, last, count: timeline.count(position, last), reason };
}
