import { formatInstant } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import type { TaskRecord } from './task.js';
import { failed, handedBack, withError } from './task-changes.js';

/** Every error about a lost try begins with this. */
const SILENT = 'its worker stopped sending heartbeats';
const STALLED = `${SILENT} but stayed connected: its event loop was blocked, or it was frozen or cut off. For a handler that blocks for this long, raise rescueAfter (--rescue-after)`;
const GUILTY = `${SILENT} while it ran this task alone, and an earlier worker had died with it too, so the task probably killed it`;

/** Tasks that cannot be told apart, as on workers that do not run a suspect alone, must still come to an end. */
const MOST_EXCUSES = 4;
/** A random part of this spreads the suspects of one crash over the workers. */
export const SUSPECT_DELAY = 2 * SECOND;

/** What is known of how a worker fell silent. */
export interface Loss {
  /** The broker still had its connection. */
  connected?: boolean;
}

/** The record after its worker fell silent: ready for the next try, or ended when there can be none. */
export function abandoned(claim: TaskRecord, queueLimit: number, now: number, loss: Loss = {}): TaskRecord {
  // A Go worker counts a try only when it ends.
  const task = { ...claim, tries: claim.tries + (claim.worker ? 0 : 1), companions: undefined };
  const { suspect, companions } = claim;
  const error = loss.connected ? STALLED : suspect !== undefined && !companions ? GUILTY : SILENT;
  if (task.detached) return handedBack(task, now);
  if (task.at_most_once) return notRepeated(task, error, now);
  if (!companions || (suspect ?? 0) >= MOST_EXCUSES) return failed(task, { error, delay: 0 }, queueLimit, now);

  const excused = withError(task, `${error}; it was running other tasks too, so no try was spent`, now);
  const not_before = formatInstant(now + Math.random() * SUSPECT_DELAY);
  // Most workers die of something other than a task, and running tasks alone idles a worker. So that waits for a second loss.
  const level = suspect === undefined ? 0 : suspect + 1;
  return { ...handedBack(excused, now), state: 'retry', not_before, suspect: level };
}

/** The record of an `at_most_once` task whose try was interrupted. */
export function notRepeated(task: TaskRecord, cause: string, now: number): TaskRecord {
  return failed(
    task,
    { error: `${cause}; the task runs at most once, so it is not tried again`, delay: undefined },
    0,
    now,
  );
}

/** Whether a task was put back after a lost try by a process that does not know `at_most_once`. */
export function isForbiddenRepeat({ at_most_once, tries, last_err }: TaskRecord): boolean {
  return at_most_once === true && tries > 0 && last_err === SILENT;
}
