import { fromNanoseconds, MINUTE, SECOND } from '../base/duration.js';
import type { TaskRecord } from './task.js';
import { triesAllowed } from './task-changes.js';

/** How long an ordinary task may go without a heartbeat that lists it. */
export const SILENCE = 10 * SECOND;
/** The same for a task to which a second copy, or the loss of a try, would do more harm than the wait. */
const LONG_SILENCE = MINUTE;
/** Heartbeats come every two seconds, and one may be late. */
export const LEAST_RESCUE_AFTER = 5 * SECOND;

export interface RescueRules {
  /** The queue's own `rescue_after`, in milliseconds. */
  rescueAfter?: number;
  /** The queue's limit on tries. Give it when the current try is at stake, so that a last one gets longer. */
  maxTries?: number;
}

/** For how many milliseconds a task's handler is taken to be running when nothing says that it has ended. */
export function rescueTime(task: TaskRecord, { rescueAfter, maxTries }: RescueRules): number {
  // The queue's setting may have been shortened since the worker read it.
  if (task.lease && task.worker !== undefined) return fromNanoseconds(task.lease);
  const chosen = fromNanoseconds(task.rescue_after ?? 0) || rescueAfter;
  if (chosen) return Math.max(LEAST_RESCUE_AFTER, chosen);
  const oneAtATime = task.exclusive || (task.overlap ?? task.key ?? task.concurrency_key) !== undefined;
  const lastTry = maxTries !== undefined && (task.at_most_once || task.tries >= triesAllowed(task, maxTries));
  return oneAtATime || lastTry ? LONG_SILENCE : SILENCE;
}
