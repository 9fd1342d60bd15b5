/** Runs work that cannot be trusted to end, without keeping the rest of the process from its leases and timers. */

import { setImmediate } from 'node:timers/promises';
import { runInNewContext } from 'node:vm';

/** The event loop gets a turn after this many milliseconds of work. */
const SLICE = 20;
/** A slice whose last step is still running then is ended. It is well below a scheduler's lease. */
const STALL = 500;

/**
 * Runs a generator, which yields between its steps, to its result. Undefined when one step stalls, or when all of them
 * take over `limit` milliseconds. The work must have no effects, because it may be started again.
 */
export async function runInSlices<T>(start: () => Generator<void, T>, limit: number): Promise<T | undefined> {
  const end = performance.now() + limit;
  let [work, timeout] = [start(), STALL];
  const slice = (): IteratorResult<void, T> => {
    const until = performance.now() + SLICE;
    for (;;) {
      const step = work.next();
      if (step.done || performance.now() >= until) return step;
    }
  };
  while (performance.now() < end) {
    await setImmediate();
    const before = process.cpuUsage();
    try {
      const step: IteratorResult<void, T> = runInNewContext('slice()', { slice }, { timeout });
      if (step.done) return step.value;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      // On a host that is paused or overloaded, a sound step may not have had the processor for long enough.
      if (process.cpuUsage(before).user / 1000 > (STALL * 2) / 3) break;
      [work, timeout] = [start(), timeout + STALL];
    }
  }
  return undefined;
}
