import { inParallel } from '../base/async.js';
import { isName } from '../model/names.js';
import { isFinished, type TaskState } from '../model/task.js';
import type { TaskEventRecord } from '../store/events.js';
import type { Subscription } from '../store/nats/broker.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';

/** How many records one round reads again. */
const ROUND = 1000;
/** Beyond this many tasks, hearing the events of all costs less than a subscription for each. */
const MANY = 500;
const EVERY_TASK = '*';

/** Hears that a task seems to have finished. `state` is undefined when it has no record. */
export interface Listener {
  /** When set, a record that is missing or no newer than this sequence is news only to a round. */
  since?: number;
  finished(id: string, state: TaskState | undefined): void;
}

/**
 * Watches any number of tasks for their end. Events make it prompt. They can be lost, so a task is also read when
 * somebody starts to listen, and again in rounds.
 */
export class TaskWatcher {
  /** In the order in which rounds are to read them. */
  private readonly watched = new Map<string, Set<Listener>>();
  /** By task; or just one, under `EVERY_TASK`. */
  private subscriptions = new Map<string, Subscription>();
  private readonly unread = new Set<string>();
  private reading = false;

  constructor(private readonly store: Store) {}

  listen(id: string, listener: Listener): void {
    if (!isName(id)) return;
    this.watched.set(id, (this.watched.get(id) ?? new Set()).add(listener));
    if (!this.subscriptions.has(EVERY_TASK) && !this.subscriptions.has(id)) {
      if (this.watched.size > MANY) this.resubscribe([EVERY_TASK]);
      else this.subscriptions.set(id, this.subscribe(id));
    }
    this.check(id);
  }

  leave(id: string, listener: Listener): void {
    const listeners = this.watched.get(id);
    if (!listeners?.delete(listener) || listeners.size > 0) return;
    this.watched.delete(id);
    this.subscriptions.get(id)?.close();
    this.subscriptions.delete(id);
  }

  /** Reads those that were read longest ago. */
  async round(): Promise<void> {
    if (this.subscriptions.has(EVERY_TASK) && this.watched.size < MANY / 2) this.resubscribe([...this.watched.keys()]);
    const due: string[] = [];
    for (const [id, listeners] of this.watched) {
      if (due.length >= Math.min(ROUND, this.watched.size)) break;
      due.push(id);
      this.watched.delete(id);
      this.watched.set(id, listeners);
    }
    await inParallel(due, 32, (id) => this.read(id, () => true));
  }

  clear(): void {
    this.watched.clear();
    this.resubscribe([]);
    this.unread.clear();
  }

  /** An event that is on its way to an old subscription is lost, so what is watched is read again. */
  private resubscribe(ids: string[]): void {
    const old = this.subscriptions;
    this.subscriptions = new Map(ids.map((id) => [id, this.subscribe(id)]));
    for (const subscription of old.values()) subscription.close();
    for (const id of this.watched.keys()) this.check(id);
  }

  private check(id: string): void {
    this.unread.add(id);
    if (!this.reading) void this.readUnread();
  }

  private subscribe(id: string): Subscription {
    const { events } = this.store;
    const hear = ({ task_id, state }: TaskEventRecord): void => {
      if (isFinished(state)) for (const each of [...(this.watched.get(task_id) ?? [])]) each.finished(task_id, state);
    };
    return id === EVERY_TASK ? events.onTasks((task) => this.watched.has(task), hear) : events.onTask(id, hear);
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
    for (const listener of [...(this.watched.get(id) ?? [])]) {
      if (isNews(task, listener)) listener.finished(id, task?.record.state);
    }
  }
}
