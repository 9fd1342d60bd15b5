import TinyQueue from 'tinyqueue';
import { inParallel } from '../base/async.js';
import type { TroubleLog } from '../base/trouble.js';
import { grantPermits, type Permits, readPermits } from '../lifecycle/permits.js';
import { isFinished } from '../model/task.js';
import type { Subscription } from '../store/nats/broker.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import type { WaitingEntry } from '../store/waiting.js';

const AT_ONCE = 32;
/** How many keys one round looks at again. */
const ROUND = 500;
const STOPPING_INTERVAL = 250;

/** The tasks of one concurrency key that wait for nothing but a permit. */
interface KeyLine {
  key: string;
  /** By task. An entry in `order` that is not the one here has left the line. */
  entries: Map<string, WaitingEntry>;
  order: TinyQueue<WaitingEntry>;
  /** By task: the subscriptions to the events of those that hold the key's permits. */
  holders: Map<string, Subscription>;
  busy: boolean;
  /** Something has happened since its look began. */
  stale: boolean;
  cancelTimer?: () => void;
}

/** Who keeps the waiting entries, and hears what becomes of them. */
export interface TurnKeeper {
  isCurrent(entry: WaitingEntry): boolean;
  /** Its task has a permit, and may enter its queue. */
  granted(entry: WaitingEntry, task: StoredTask): void;
  removed(entry: WaitingEntry): void;
}

/** Hands out the permits of each concurrency key in order, so that a task enters its queue only when it can run. */
export class Turns {
  /** In the order in which rounds are to look at them. */
  private readonly lines = new Map<string, KeyLine>();
  private readonly due = new Set<KeyLine>();
  private readonly trouble: TroubleLog;
  private busy = 0;

  constructor(
    private readonly store: Store,
    private readonly keeper: TurnKeeper,
  ) {
    this.trouble = store.broker.health.track('release the tasks that wait under a concurrency key', { partial: true });
  }

  add(key: string, entry: WaitingEntry): void {
    const line = this.lines.get(key) ?? newLine(key);
    this.lines.set(key, line);
    line.entries.set(entry.taskId, entry);
    line.order.push(entry);
    // Behind another that is waiting for a permit, it changes nothing.
    if (line.busy || line.order.peek() === entry || line.holders.has(entry.taskId)) this.wake(line);
  }

  /** Makes up for events that were lost, and for looks that failed. */
  round(): void {
    for (const line of [...this.lines.values()].slice(0, ROUND)) {
      this.lines.delete(line.key);
      this.lines.set(line.key, line);
      this.wake(line);
    }
  }

  clear(): void {
    for (const line of this.lines.values()) this.close(line);
    this.trouble.clear();
  }

  private close(line: KeyLine): void {
    for (const subscription of line.holders.values()) subscription.close();
    line.cancelTimer?.();
    this.lines.delete(line.key);
    this.due.delete(line);
  }

  private isOpen(line: KeyLine): boolean {
    return this.lines.get(line.key) === line;
  }

  private wake(line: KeyLine): void {
    if (line.busy) line.stale = true;
    else if (this.isOpen(line)) this.due.add(line);
    this.work();
  }

  private work(): void {
    for (const line of this.due) {
      if (this.busy >= AT_ONCE) return;
      this.due.delete(line);
      void this.look(line);
    }
  }

  private async look(line: KeyLine): Promise<void> {
    this.busy++;
    line.busy = true;
    line.stale = false;
    const chosen = new Set<WaitingEntry>();
    try {
      const permits = await readPermits(this.store, line.key);
      this.choose(line, permits, chosen);
      if (!(await this.serve(line, permits, chosen))) line.stale = true;
      this.trouble.clear();
    } catch (error) {
      if (this.isOpen(line)) this.trouble.report(error);
      line.stale = false;
    }
    for (const entry of chosen) if (line.entries.get(entry.taskId) === entry) line.order.push(entry);
    this.busy--;
    line.busy = false;
    if (this.isOpen(line) && line.entries.size === 0) this.close(line);
    else if (this.isOpen(line) && line.stale) this.due.add(line);
    this.work();
  }

  /** Chooses those that hold a permit already, and as many from the front of the line as there are permits free. */
  private choose({ entries, order }: KeyLine, { held }: Permits, chosen: Set<WaitingEntry>): void {
    for (const id of held.keys()) {
      const entry = entries.get(id);
      if (entry && this.keeper.isCurrent(entry)) chosen.add(entry);
    }
    let taken = held.size;
    for (let entry = order.peek(); entry; entry = order.peek()) {
      if (entries.get(entry.taskId) === entry && !chosen.has(entry)) {
        if (!this.keeper.isCurrent(entry)) entries.delete(entry.taskId);
        else if (taken++ < (entry.turn?.limit ?? 1)) chosen.add(entry);
        else return;
      }
      order.pop();
    }
  }

  /** Grants the chosen their permits. False when the line needs another look. */
  private async serve(line: KeyLine, permits: Permits, chosen: Set<WaitingEntry>): Promise<boolean> {
    const { store, keeper } = this;
    const leave = (entry: WaitingEntry): unknown =>
      line.entries.get(entry.taskId) === entry && line.entries.delete(entry.taskId);
    const tasks = new Map<WaitingEntry, StoredTask>();
    await inParallel(chosen, 64, async (entry) => {
      const task = await store.tasks.find(entry.taskId);
      if (task && !isFinished(task.record.state)) return tasks.set(entry, task);
      await store.waiting.remove(entry);
      keeper.removed(entry);
      return leave(entry);
    });
    // One that was not listened to may have stopped running since it was read.
    const unheard = [...permits.held.keys()].some((id) => !line.holders.has(id));
    if (!this.isOpen(line) || (tasks.size > 0 && !(await grantPermits(store, permits, [...tasks.values()]))))
      return false;
    if (!this.isOpen(line)) return true;
    this.listen(line, permits);
    for (const entry of chosen) {
      const task = tasks.get(entry);
      if (task && leave(entry) && keeper.isCurrent(entry)) keeper.granted(entry, task);
    }
    return !unheard && tasks.size === chosen.size;
  }

  private listen(line: KeyLine, { held, stopping }: Permits): void {
    const { events, clock } = this.store;
    for (const [id, subscription] of line.holders) if (!held.has(id) && line.holders.delete(id)) subscription.close();
    for (const id of held.keys()) {
      if (line.holders.has(id)) continue;
      line.holders.set(
        id,
        events.onTask(id, ({ state }) => state !== 'active' && this.wake(line)),
      );
    }
    line.cancelTimer?.();
    line.cancelTimer = stopping ? clock.setTimer(STOPPING_INTERVAL, () => this.wake(line)) : undefined;
  }
}

function newLine(key: string): KeyLine {
  const rank = ({ turn }: WaitingEntry): number => (turn?.resumed ? 0 : 1);
  const order = new TinyQueue<WaitingEntry>([], (a, b) => rank(a) - rank(b) || a.sequence - b.sequence);
  return { key, entries: new Map(), order, holders: new Map(), busy: false, stale: false };
}
