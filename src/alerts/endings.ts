import { isInState, saysCancelled } from '../model/standing.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import type { TaskEventRecord } from '../store/events.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';

const MOST_REMEMBERED = 20_000;

/** Finds the tasks that have finished: in their stream, and for those that a worker discards at once, by their events. */
export class Endings {
  /** By id: how each task that failed lately did so. A finished record can be written again, and must not count twice. */
  private readonly seen = new Map<string, string | undefined>();
  private heard: TaskEventRecord[] = [];

  constructor(private readonly store: Store) {}

  listen(): { close(): void } {
    return this.store.events.onTask('*', (event) => {
      const failed = isFinished(event.state) && event.state !== 'complete' && !saysCancelled(event.last_error);
      if (failed && this.heard.length < MOST_REMEMBERED) this.heard.push(event);
    });
  }

  /** Those written in a stretch of sequences, oldest first, without their payloads. A step is told through its run. */
  async read(after: number, until: number, stored: number): Promise<StoredTask[]> {
    const found: StoredTask[] = [];
    for await (const batch of this.store.tasks.scanUnordered(after, until, stored)) {
      for (const { record, sequence, time } of batch) {
        if (!isFinished(record.state) || !this.isNews(record) || record.step !== undefined) continue;
        found.push({ record: { ...record, payload: null, result: undefined }, sequence, time });
      }
    }
    return found.sort((a, b) => a.sequence - b.sequence);
  }

  /** Call it before reading the stream, and what it returns afterwards: that gives the failures whose records were gone. */
  takeHeard(): () => Promise<StoredTask[]> {
    const { heard } = this;
    this.heard = [];
    return async () => {
      const unseen = heard.filter(({ task_id }) => !this.seen.has(task_id));
      const found = await Promise.all(unseen.map(({ task_id }) => this.store.tasks.find(task_id)));
      return unseen.filter((_, index) => !found[index]).map(asTask);
    };
  }

  /** For a pass that failed, and so will read the same records again. */
  forget(): void {
    this.seen.clear();
  }

  private isNews(task: TaskRecord): boolean {
    if (task.state === 'complete') return true;
    if (this.seen.has(task.id) && this.seen.get(task.id) === task.ended && isInState(task, 'failed')) return false;
    this.seen.set(task.id, task.ended);
    if (this.seen.size > MOST_REMEMBERED) this.seen.delete(this.seen.keys().next().value ?? '');
    return true;
  }
}

function asTask({ task_id, task_type, queue = '', state, tries, last_error, timestamp }: TaskEventRecord): StoredTask {
  const record = { id: task_id, type: task_type, queue, state, tries, last_err: last_error, created: timestamp };
  return { record: { ...record, payload: null, max_tries: 0 }, sequence: Infinity, time: Date.parse(timestamp) };
}
