import { setImmediate as yieldTurn } from 'node:timers/promises';
import type { Alarm, Clock } from '../base/clock.js';

/** A timer wakes up to two milliseconds late, so one is set for this long before the time. */
export const RUN_UP = 3;
/** The rest passes in naps of this many milliseconds, which is less than any timer can wait. */
const STEP = 0.1;
const never = new Int32Array(new SharedArrayBuffer(4));

/** Sleeps until `time` to a fraction of a millisecond. Like any sleep, it ends sooner if the alarm rings. */
export async function sleepExactly(clock: Clock, alarm: Alarm, time: number, signal: AbortSignal): Promise<void> {
  const wait = time - clock.now();
  if (wait > RUN_UP) await alarm.sleep(wait - RUN_UP, signal);
  if (time - clock.now() > 2 * RUN_UP) return;
  // In real time, because the given clock may stand still.
  const limit = performance.now() + 2 * RUN_UP;
  while (clock.now() < time && performance.now() < limit) {
    Atomics.wait(never, 0, 0, STEP);
    await yieldTurn();
  }
}
