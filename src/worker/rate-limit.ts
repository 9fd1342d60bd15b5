import { sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { hasCode } from '../base/errors.js';
import { allowStarts } from '../model/rate.js';
import type { Store } from '../store/store.js';

export interface Permit {
  granted: number;
  /** Milliseconds until the rate allows another start. */
  wait: number;
  /**
   * Gives back the starts that found no task, unless another worker has taken later ones since. It outlasts an
   * outage unless `signal` aborts, and never rejects.
   */
  settle(used: number, signal: AbortSignal): Promise<void>;
}

/** Takes up to `wanted` starts from a queue's rate, which all workers share through one conditional write. */
export async function takeStarts(
  store: Store,
  queue: string,
  spacing: number,
  wanted: number,
  worker: string,
): Promise<Permit> {
  for (;;) {
    const { value, sequence } = await store.rates.get(queue);
    const now = store.clock.now();
    // A faster rate applies at once, and a step back of the clock does not stall the queue.
    const tooFar = (value?.free ?? 0) > now + spacing + 1000;
    const { granted, from } = allowStarts(tooFar ? now : (value?.free ?? 0), spacing, now, wanted);
    const free = (used: number): { free: number; by: string } => ({ free: from + used * spacing, by: worker });
    const wait = free(granted).free - now;
    if (granted === 0) return { granted, wait, settle: async () => {} };
    const taken = await store.rates.put(queue, free(granted), { expected: sequence });
    if (taken === undefined) continue;
    const settle = async (used: number, signal: AbortSignal): Promise<void> => {
      const giveBack = (): Promise<unknown> => store.rates.put(queue, free(used), { expected: taken });
      while (
        used < granted &&
        (await giveBack().then(
          () => false,
          (error: unknown) => hasCode(error, 'unavailable'),
        ))
      ) {
        if (signal.aborted || store.broker.closed) return;
        await sleep(store.clock, SECOND / 4, signal);
      }
    };
    return { granted, wait, settle };
  }
}
