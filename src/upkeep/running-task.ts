import { HOUR } from '../base/duration.js';
import { checkBlockers } from '../lifecycle/blockers.js';
import { SILENCE } from '../model/rescue-time.js';
import { triesAllowed } from '../model/task-changes.js';
import type { Item } from '../store/items.js';
import type { Lane } from '../store/lanes.js';
import type { LaneStatus } from '../store/queues.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';

/** Longer than the longest delay that a Go worker naks an item with. */
const GO_RETRY_LIMIT = 2 * HOUR;

/** Whether some worker is running a task. A worker that is alive may still have given this one up. */
export async function isRunning(store: Store, { record, time }: StoredTask, runTime: number): Promise<boolean> {
  if (record.state !== 'active') return false;
  const age = store.clock.now() - time;
  // A Go worker leaves no id, and gives up at the queue's run time.
  if (!record.worker) return age < runTime;
  const worker = await store.processes.find(record.worker);
  return worker !== undefined && (age < SILENCE || worker.running?.includes(record.id) === true);
}

/** The items that a lane has given out, up to a sequence, and that nobody has acked. */
export async function itemsInFlight(store: Store, lane: Lane, until: number): Promise<Item[]> {
  const items: Item[] = [];
  for (let item = await store.items.next(lane, 0); item && item.sequence <= until; ) {
    items.push(item);
    item = await store.items.next(lane, item.sequence);
  }
  return items;
}

/**
 * Whether an item in flight is to be left to JetStream. Go workers send no heartbeats, and keep an item in flight while
 * it runs, for as long as the handler asks, and also while it waits for a retry or for its dependencies.
 */
export async function isWithGoWorker(store: Store, task: StoredTask, item: Item, lane: LaneStatus): Promise<boolean> {
  const { record, time } = task;
  const { maxTries, runTime } = lane.limits;
  const now = store.clock.now();
  // Past its last delivery the consumer has given the item up, and it would stay in the stream for ever.
  const isSpent = lane.running === 0 || item.sequence <= lane.ackFloor;
  if (record.state === 'active') return !record.worker && (!isSpent || now - time < runTime + SILENCE);
  if (record.state === 'retry') {
    return !record.not_before && record.tries < triesAllowed(record, maxTries) && now - time < GO_RETRY_LIMIT;
  }
  if (record.state !== 'blocked' || isSpent) return false;
  // A Go worker looks at a blocked task every five seconds. If it stays blocked after that, it was one of ours that died.
  const blockers = await checkBlockers(store, record);
  return blockers.state === 'pending' || (blockers.state === 'clear' && now - blockers.time < SILENCE);
}
