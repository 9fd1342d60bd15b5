/** Work that a kind of handler needs done for as long as a worker has it, whether or not a task is running. */
import { sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { abandonedIn } from '../lifecycle/succession.js';
import type { Handler, IsAbandoned } from '../model/handler.js';
import type { Store } from '../store/store.js';

const INTERVAL = 5 * SECOND;
// A handler module may import another copy of ajc than the one that runs it.
const CHORE = Symbol.for('ajc.chore');

export interface Chore {
  /** Completes "Could not …". */
  attempt: string;
  run(isAbandoned: IsAbandoned, signal: AbortSignal): Promise<void>;
}

export function withChore(chore: Chore, handler: Handler): Handler {
  return Object.assign(handler, { [CHORE]: chore });
}

/** Repeats the chores of these handlers until `signal` aborts. */
export function startChores(store: Store, handlers: object[], signal: AbortSignal): void {
  const repeat = async (chore: Chore): Promise<void> => {
    const trouble = store.broker.health.track(chore.attempt);
    while (!signal.aborted) {
      try {
        await chore.run(abandonedIn(store), signal);
        trouble.clear();
      } catch (error) {
        if (!signal.aborted) trouble.report(error);
      }
      await sleep(store.clock, INTERVAL, signal);
    }
    trouble.drop();
  };
  const chores = new Set(handlers.flatMap((handler) => (CHORE in handler ? (handler[CHORE] as Chore) : [])));
  for (const chore of chores) void repeat(chore);
}
