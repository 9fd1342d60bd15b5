import { LogThrottle } from '../model/log-throttle.js';
import { TroubleLog } from '../model/trouble.js';
import type { Store } from '../store/store.js';
import type { WaitingEntry } from '../store/waiting.js';
import { type Listener, Lookout } from './lookout.js';
import { type Awaited, unblock } from './unblock.js';

const AT_ONCE = 32;

interface Dependent {
  entry: WaitingEntry;
  stopListening?: () => void;
}

/** The waiting entries that depend on other tasks. Each is looked at when it comes, and when those tasks finish. */
export class Dependents {
  private readonly known = new Map<string, Dependent>();
  /** To be looked at. Those whose tasks have finished go first, so that a new leader's backlog delays no step. */
  private readonly woken = new Set<Dependent>();
  private readonly admitted = new Set<Dependent>();
  private readonly failed = new Set<Dependent>();
  private readonly lookout: Lookout;
  private readonly trouble: TroubleLog;
  private readonly lines: LogThrottle;
  private busy = 0;

  constructor(
    private readonly store: Store,
    /** Takes an entry that now waits only for its time. */
    private readonly onFree: (entry: WaitingEntry) => void,
  ) {
    this.lookout = new Lookout(store);
    this.lines = new LogThrottle(store.clock);
    this.trouble = new TroubleLog(store.log, store.clock, 'release the tasks that wait for others');
  }

  get size(): number {
    return this.known.size;
  }

  has(queue: string, taskId: string): boolean {
    return this.known.has(`${queue}.${taskId}`);
  }

  add(entry: WaitingEntry): void {
    this.drop(entry);
    const dependent = { entry };
    this.known.set(keyOf(entry), dependent);
    this.admitted.add(dependent);
    this.work();
  }

  /** Forgets whatever entry that task had before. */
  drop(entry: WaitingEntry): void {
    this.known.get(keyOf(entry))?.stopListening?.();
    this.known.delete(keyOf(entry));
  }

  clear(): void {
    for (const each of [this.known, this.woken, this.admitted, this.failed, this.lookout]) each.clear();
  }

  /** Makes up for events that were lost, and for looks that failed. */
  round(): void {
    for (const dependent of this.failed) this.admitted.add(dependent);
    this.failed.clear();
    this.work();
    this.lookout.round().catch(this.trouble.report);
  }

  private work(): void {
    for (const line of [this.woken, this.admitted]) {
      for (const dependent of line) {
        if (this.busy >= AT_ONCE) return;
        line.delete(dependent);
        if (this.isCurrent(dependent)) void this.look(dependent);
      }
    }
  }

  private isCurrent(dependent: Dependent): boolean {
    return this.known.get(keyOf(dependent.entry)) === dependent;
  }

  private async look(dependent: Dependent): Promise<void> {
    const { entry } = dependent;
    this.busy++;
    try {
      const next = await unblock(this.store, entry, this.lines);
      if (!this.isCurrent(dependent)) return;
      if (next && 'after' in next) return this.await(dependent, next);
      this.drop(entry);
      if (next) this.onFree({ ...entry, due: next.due });
    } catch (error) {
      if (!this.isCurrent(dependent)) return;
      this.trouble.report(error);
      this.failed.add(dependent);
    } finally {
      this.busy--;
      this.work();
    }
  }

  private await(dependent: Dependent, { after, vital = [], since }: Awaited): void {
    const pending = new Set(after);
    const mustComplete = new Set(vital);
    const watched = new Set([...after, ...vital]);
    const listener: Listener = {
      since,
      finished: (id, state) => {
        pending.delete(id);
        watched.delete(id);
        this.lookout.leave(id, listener);
        if (pending.size > 0 && (state === 'complete' || !mustComplete.has(id))) return;
        dependent.stopListening?.();
        this.woken.add(dependent);
        this.work();
      },
    };
    dependent.stopListening = () => {
      for (const id of watched) this.lookout.leave(id, listener);
    };
    for (const id of watched) this.lookout.listen(id, listener);
  }
}

function keyOf({ queue, taskId }: WaitingEntry): string {
  return `${queue}.${taskId}`;
}
