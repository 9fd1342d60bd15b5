import { inParallel } from '../model/async.js';
import { isName } from '../model/names.js';
import { isFinished, type TaskState } from '../model/task.js';
import type { Subscription } from '../store/broker.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';

/** How many records one round reads again. */
const ROUND = 1000;

/** Hears that a task seems to have finished. `state` is undefined when it has no record. */
export interface Listener {
  /** When set, a record that is missing or no newer than this sequence is news only to a round. */
  since?: number;
  finished(id: string, state: TaskState | undefined): void;
}

/**
 * Watches any number of tasks for their end, with one subscription each however many listen. Events make it prompt.
 * They can be lost, so a task is also read when somebody starts to listen, and again in rounds.
 */
export class Lookout {
  /** In the order in which rounds are to read them. */
  private readonly watched = new Map<string, { events: Subscription; listeners: Set<Listener> }>();
  private readonly unread = new Set<string>();
  private reading = false;

  constructor(private readonly store: Store) {}

  listen(id: string, listener: Listener): void {
    if (!isName(id)) return;
    let watch = this.watched.get(id);
    if (!watch) {
      const listeners = new Set<Listener>();
      const events = this.store.events.onTask(id, ({ state }) => {
        if (isFinished(state)) for (const each of [...listeners]) each.finished(id, state);
      });
      watch = { events, listeners };
      this.watched.set(id, watch);
    }
    watch.listeners.add(listener);
    this.unread.add(id);
    if (!this.reading) void this.readUnread();
  }

  leave(id: string, listener: Listener): void {
    const watch = this.watched.get(id);
    if (!watch?.listeners.delete(listener) || watch.listeners.size > 0) return;
    watch.events.close();
    this.watched.delete(id);
  }

  /** Reads those that were read longest ago. */
  async round(): Promise<void> {
    const due: string[] = [];
    for (const [id, watch] of this.watched) {
      if (due.length >= Math.min(ROUND, this.watched.size)) break;
      due.push(id);
      this.watched.delete(id);
      this.watched.set(id, watch);
    }
    await inParallel(due, 32, (id) => this.read(id, () => true));
  }

  clear(): void {
    for (const { events } of this.watched.values()) events.close();
    this.watched.clear();
    this.unread.clear();
  }

  private async readUnread(): Promise<void> {
    this.reading = true;
    // Listeners that come in the same turn share one read.
    await Promise.resolve();
    while (this.unread.size > 0) {
      const ids = [...this.unread];
      this.unread.clear();
      const isNews = (task: StoredTask | undefined, { since = -1 }: Listener): boolean => (task?.sequence ?? 0) > since;
      // What cannot be read now is left to a round.
      await inParallel(ids, 64, (id) => this.read(id, isNews).catch(() => {}));
    }
    this.reading = false;
  }

  private async read(id: string, isNews: (task: StoredTask | undefined, to: Listener) => boolean): Promise<void> {
    if (!this.watched.has(id)) return;
    const task = await this.store.tasks.find(id);
    if (task && !isFinished(task.record.state)) return;
    for (const listener of [...(this.watched.get(id)?.listeners ?? [])]) {
      if (isNews(task, listener)) listener.finished(id, task?.record.state);
    }
  }
}
