import { inParallel } from '../base/async.js';
import { MINUTE, SECOND } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import { ENDINGS, type Ending, endingOf, type Retention, retentionIn } from '../model/retention.js';
import type { TaskRecord } from '../model/task.js';
import { ENTRY_OVERHEAD } from '../store/bounded-jetstream.js';
import type { Evict, Reach } from '../store/headroom.js';
import { EARLY } from '../store/leases.js';
import type { Store } from '../store/store.js';
import type { Load } from '../store/stream-status.js';
import { BELATED, type StoredTask } from '../store/tasks.js';
import { removeUnlessNeeded, surveyFor } from './removal.js';

/** Whoever waits for a task has this long to read its outcome, before it may give way to a new one. */
const READING_TIME = MINUTE;

/** Returns a test of whether a finished record may go. A slot's must outlast any replay, which would fire it again. */
export async function removable(store: Store): Promise<(task: TaskRecord) => boolean> {
  const mark = (await store.marks.get('scheduler')).value;
  const settled = mark ? Math.min(Date.parse(mark.time), store.clock.now() - BELATED - EARLY - 2 * SECOND) : Infinity;
  return (task) => task.scheduled_for === undefined || Date.parse(task.created) < settled;
}

/** Removing is one request for each task, and this many keep a broker busy. */
const IN_FLIGHT = 128;
/** Beyond a few, each spared task puts off the next look at them all by this many milliseconds. */
const FEW_SPARED = 100;
const PAUSE_PER_SPARED = 20;

/** By ending, the time before which a task must have finished to be removed. */
export type Cutoffs = Record<Ending, number>;

export function cutoffsOf({ completed, failed }: Retention, now: number): Cutoffs {
  return { completed: completed.age && now - completed.age, failed: failed.age && now - failed.age };
}

/** Removes finished tasks, oldest first. It only reads and deletes, which a full store allows, and needs no lease. */
export class Pruner {
  /** By ending: its records up to this sequence are removed or spared. One that finishes gets a new sequence. */
  private prunedUpTo: Record<Ending, number> = { completed: 0, failed: 0 };
  /** The sequences of those that were still needed. */
  private spared = new Set<number>();
  private sparedReadAt = 0;
  private epoch = 0;

  constructor(private readonly store: Store) {}

  /**
   * Removes those that finished before their cutoff, until `enough` says so. Those up to their ending's sequence in
   * `surplus` go too, once there has been time to read them. Returns what it removed.
   */
  async prune(cutoffs: Cutoffs, enough: (removed: Load) => boolean, surplus?: Record<Ending, number>): Promise<Load> {
    const { store } = this;
    if (store.epoch !== this.epoch) {
      [this.epoch, this.prunedUpTo, this.spared] = [store.epoch, { completed: 0, failed: 0 }, new Set()];
    }
    const removed: Load = { bytes: 0, messages: 0 };
    const mayRemove = await removable(store);
    const readBy = store.clock.now() - READING_TIME;
    const isDue = ({ time, sequence }: StoredTask, ending: Ending | undefined): boolean =>
      ending !== undefined && (time < cutoffs[ending] || (time < readBy && sequence <= (surplus?.[ending] ?? 0)));
    const count = (record: TaskRecord, sign: number): void => {
      removed.bytes += sign * (JSON.stringify(record).length + ENTRY_OVERHEAD);
      removed.messages += sign;
    };
    /** Returns the first sequence that it left because enough had gone. */
    const remove = async (tasks: StoredTask[]): Promise<number> => {
      const survey = await surveyFor(store, tasks.length);
      let firstLeft = Infinity;
      await inParallel(tasks, IN_FLIGHT, async (task) => {
        if (enough(removed)) {
          firstLeft = Math.min(firstLeft, task.sequence);
          return;
        }
        // Counted beforehand, so that those that go side by side do not overshoot.
        count(task.record, 1);
        if (mayRemove(task.record) && (await removeUnlessNeeded(store, task, survey))) {
          this.spared.delete(task.sequence);
          return store.meter.add('task_pruned_count', {});
        }
        count(task.record, -1);
        this.spared.add(task.sequence);
      });
      return firstLeft;
    };

    for await (const batch of this.readSpared()) {
      await remove(batch.filter((task) => isDue(task, endingOf(task.record.state))));
      if (enough(removed)) return removed;
    }
    const alike = cutoffs.completed === cutoffs.failed && !surplus;
    for (const endings of alike ? [[...ENDINGS]] : ENDINGS.map((ending) => [ending])) {
      const [ending = 'completed'] = endings;
      if (enough(removed) || !(cutoffs[ending] > 0 || surplus?.[ending])) continue;
      for await (const batch of store.tasks.scan(Math.min(...endings.map((each) => this.prunedUpTo[each])))) {
        const young = batch.findIndex((task) => !isDue(task, ending));
        const old = young < 0 ? batch : batch.slice(0, young);
        const firstLeft = await remove(old.filter(({ record }) => endings.some((e) => e === endingOf(record.state))));
        const reached = Math.min(firstLeft - 1, old.at(-1)?.sequence ?? 0);
        for (const each of endings) this.prunedUpTo[each] = Math.max(this.prunedUpTo[each], reached);
        if (young >= 0 || enough(removed)) break;
      }
    }
    return removed;
  }

  /** Once it has read them all, it forgets those that have gone. */
  private async *readSpared(): AsyncGenerator<StoredTask[]> {
    const now = this.store.clock.monotonic();
    if (now < this.sparedReadAt + (this.spared.size - FEW_SPARED) * PAUSE_PER_SPARED) return;
    const gone = new Set(this.spared);
    for await (const batch of this.store.tasks.scanAt([...gone].sort((a, b) => a - b))) {
      for (const { sequence } of batch) gone.delete(sequence);
      yield batch;
    }
    for (const sequence of gone) this.spared.delete(sequence);
    this.sparedReadAt = now;
  }
}

/** Makes room at the cost of the oldest finished tasks. Where it cannot, as for want of a permission, it removes none. */
export function evictorOf(store: Store): Evict {
  const pruner = new Pruner(store);
  let told = false;
  const finishedBefore = async (reach: Reach): Promise<Cutoffs> => {
    // With no heartbeat stored, this process may not know the broker's time, and its own clock may be fast.
    if (reach === 'retention') return cutoffsOf(await retentionOf(store), await store.streams.time());
    const before = reach === 'any' ? Infinity : store.clock.now() - READING_TIME;
    return { completed: before, failed: before };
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

export async function retentionOf(store: Store): Promise<Retention> {
  return retentionIn((await store.settings.get('tasks')).value);
}
