import { inParallel } from '../base/async.js';
import { fromNanoseconds, MINUTE, SECOND } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { ENTRY_OVERHEAD } from '../store/bounded-jetstream.js';
import type { Evict, Reach } from '../store/headroom.js';
import { EARLY } from '../store/leases.js';
import type { Store } from '../store/store.js';
import type { Load } from '../store/stream-status.js';
import { BELATED } from '../store/tasks.js';
import { removeUnlessNeeded } from './removal.js';

/** Whoever waits for a task has this long to read its outcome, before it may give way to a new one. */
const READING_TIME = MINUTE;

/** Returns a test of whether a finished record may go. A slot's must outlast any replay, which would fire it again. */
export async function removable(store: Store): Promise<(task: TaskRecord) => boolean> {
  const mark = (await store.marks.get('scheduler')).value;
  const settled = mark ? Math.min(Date.parse(mark.time), store.clock.now() - BELATED - EARLY - 2 * SECOND) : Infinity;
  return (task) => task.scheduled_for === undefined || Date.parse(task.created) < settled;
}

/** Removes finished tasks, oldest first. It only reads and deletes, which a full store allows, and needs no lease. */
export class Pruner {
  /** Records up to this sequence are removed or unfinished, and one that finishes gets a new sequence. */
  private prunedUpTo = 0;
  private epoch = 0;

  constructor(private readonly store: Store) {}

  /** Removes those that finished before a time, until `enough` says so. Returns what it removed. */
  async prune(before: number, enough: (removed: Load) => boolean): Promise<Load> {
    const { store } = this;
    if (store.epoch !== this.epoch) [this.epoch, this.prunedUpTo] = [store.epoch, 0];
    const mayRemove = await removable(store);
    const removed: Load = { bytes: 0, messages: 0 };
    const count = (record: TaskRecord, sign: number): void => {
      removed.bytes += sign * (JSON.stringify(record).length + ENTRY_OVERHEAD);
      removed.messages += sign;
    };
    let firstKept = Infinity;
    for await (const batch of before > 0 ? store.tasks.scan(this.prunedUpTo) : []) {
      const old = batch.filter(({ time }) => time < before);
      const finished = old.filter(({ record }) => isFinished(record.state));
      await inParallel(finished, 32, async (task) => {
        if (mayRemove(task.record) && !enough(removed)) {
          // Counted beforehand, so that those that go side by side do not overshoot.
          count(task.record, 1);
          if (await removeUnlessNeeded(store, task)) return store.meter.add('task_pruned_count', {});
          count(task.record, -1);
        }
        firstKept = Math.min(firstKept, task.sequence);
      });
      this.prunedUpTo = Math.min(firstKept - 1, old.at(-1)?.sequence ?? this.prunedUpTo);
      if (old.length < batch.length || enough(removed)) break;
    }
    return removed;
  }
}

/** Makes room at the cost of the oldest finished tasks. Where it cannot, as for want of a permission, it removes none. */
export function evictorOf(store: Store): Evict {
  const pruner = new Pruner(store);
  let told = false;
  const finishedBefore = async (reach: Reach): Promise<number> => {
    if (reach !== 'retention') return reach === 'any' ? Infinity : store.clock.now() - READING_TIME;
    const retention = await retentionOf(store);
    // With no heartbeat stored, this process may not know the broker's time, and its own clock may be fast.
    return retention > 0 ? (await store.streams.time()) - retention : -Infinity;
  };
  return async (reach, enough) => {
    try {
      const removed = await pruner.prune(await finishedBefore(reach), enough);
      if (removed.messages > 0 && reach !== 'retention' && !told) {
        told = true;
        const effect = 'the oldest finished tasks are removed to make room, whatever the retention';
        store.log.warn({}, `Stream ${store.layout.tasks.name} is near its size limit, so ${effect}`);
      }
      return removed;
    } catch (error) {
      if (!(error instanceof AjcError)) throw error;
      store.log.debug({}, `Could not make room by pruning: ${error.message}`);
      return { bytes: 0, messages: 0 };
    }
  };
}

/** In milliseconds; 0 is for ever. */
export async function retentionOf(store: Store): Promise<number> {
  return fromNanoseconds((await store.settings.get('tasks')).value?.retention ?? 0);
}
