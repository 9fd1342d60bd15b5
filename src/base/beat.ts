import type { Clock } from './clock.js';

/** The time between two renewals of the default lease, which is the quickest loop of a leader at rest. */
const BEAT = 375;
/** A loop that wakes on one beat asks for its next sleep a little before or after it. */
const SLACK = 5;

/**
 * Shortens the pause of a loop so that it ends on a beat that the whole process shares. Waking from rest costs more
 * than what most loops then do, so they wake together, and their requests go out in one write.
 */
export function onBeat(clock: Pick<Clock, 'monotonic'>, pause: number): number {
  if (pause + SLACK < BEAT) return pause;
  const now = clock.monotonic();
  return Math.floor((now + pause + SLACK) / BEAT) * BEAT - now;
}
