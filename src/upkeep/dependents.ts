import TinyQueue from 'tinyqueue';
import { SECOND } from '../base/duration.js';
import { LogThrottle } from '../base/log-throttle.js';
import type { TroubleLog } from '../base/trouble.js';
import type { Store } from '../store/store.js';
import { FOLLOW_UPS, type WaitingEntry } from '../store/waiting.js';
import { type Listener, TaskWatcher } from './task-watcher.js';
import { type Awaited, type Freed, unblock } from './unblock.js';

const AT_ONCE = 32;

interface Dependent {
  entry: WaitingEntry;
  stopListening?: () => void;
}

/** The waiting entries that depend on other tasks. Each is looked at when it comes, and when those tasks finish. */
export class Dependents {
  private readonly known = new Map<string, Dependent>();
  /** To be looked at. The urgent go first, so that a new leader's backlog delays no step. */
  private readonly line = new TinyQueue<{ dependent: Dependent; urgent: boolean; turn: number }>(
    [],
    (a, b) => Number(b.urgent) - Number(a.urgent) || a.turn - b.turn,
  );
  private turns = 0;
  private readonly failed = new Set<Dependent>();
  private readonly watcher: TaskWatcher;
  private readonly trouble: TroubleLog;
  private readonly lines: LogThrottle;
  private busy = 0;

  constructor(
    private readonly store: Store,
    /** Takes an entry that now waits only for its time. */
    private readonly onFree: (entry: WaitingEntry & Freed) => void,
  ) {
    this.watcher = new TaskWatcher(store);
    this.lines = new LogThrottle(store.clock);
    this.trouble = store.broker.health.track('release the tasks that wait for others', { partial: true });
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
    // The task of a new follow-up entry has yet to run.
    this.enlist(dependent, entry.queue !== FOLLOW_UPS && this.store.clock.now() - entry.time < 5 * SECOND);
  }

  /** Forgets whatever entry that task had before. */
  drop(entry: WaitingEntry): void {
    this.known.get(keyOf(entry))?.stopListening?.();
    this.known.delete(keyOf(entry));
  }

  clear(): void {
    for (const each of [this.known, this.failed, this.watcher]) each.clear();
  }

  /** Makes up for events that were lost, and for looks that failed. */
  round(): void {
    for (const dependent of this.failed) this.enlist(dependent, false);
    this.failed.clear();
    this.watcher.round().catch(this.trouble.report);
  }

  private enlist(dependent: Dependent, urgent: boolean): void {
    this.line.push({ dependent, urgent, turn: this.turns++ });
    this.work();
  }

  private work(): void {
    while (this.busy < AT_ONCE) {
      const { dependent } = this.line.pop() ?? {};
      if (!dependent) return;
      if (this.isCurrent(dependent)) void this.look(dependent);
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
      if (this.failed.size === 0) this.trouble.clear();
      if (next && 'after' in next) return this.await(dependent, next);
      this.drop(entry);
      if (next) this.onFree({ ...entry, ...next });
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
        this.watcher.leave(id, listener);
        if (pending.size > 0 && (state === 'complete' || !mustComplete.has(id))) return;
        dependent.stopListening?.();
        this.enlist(dependent, true);
      },
    };
    dependent.stopListening = () => {
      for (const id of watched) this.watcher.leave(id, listener);
    };
    for (const id of watched) this.watcher.listen(id, listener);
  }
}

function keyOf({ queue, taskId }: WaitingEntry): string {
  return `${queue}.${taskId}`;
}
