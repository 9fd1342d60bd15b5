/** Why an unfinished task has no item, and so whether it is to get a new one. */
import { formatDuration, HOUR, SECOND } from '../base/duration.js';
import type { LaneStatus } from '../store/queues.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';

/** A task without a place for longer than this was most likely purged on purpose, and is not run by surprise. */
const REVIVAL_LIMIT = HOUR;

/**
 * The reason to end a task that has no place, or undefined when it is to be enqueued. `lane` is its own, or else its
 * queue's normal one. `wasPlaced` says that it has been seen with a place since its record was last written.
 */
export async function reasonToEnd(
  store: Store,
  task: StoredTask,
  lane: LaneStatus | undefined,
  wasPlaced: boolean,
): Promise<string | undefined> {
  const { queue, schedule, step, follows, not_before } = task.record;
  const placed = Math.max(task.time, not_before === undefined ? 0 : Date.parse(not_before));
  const age = store.clock.now() - placed;
  // The scheduler and upkeep create a missing queue, so their tasks may be ahead of it.
  if (!lane)
    return (schedule ?? step ?? follows) && age < REVIVAL_LIMIT ? undefined : `queue ${queue} no longer exists`;

  const { limits, stream } = lane;
  if (limits.maxAge && age >= limits.maxAge) {
    return `it was in queue ${queue} for longer than the queue's age limit of ${formatDuration(limits.maxAge)}`;
  }
  const fromBroker = (time: number): number => store.clock.fromBroker(time);
  const isNewer = fromBroker(Date.parse(stream.created)) > task.time + SECOND;
  const neverHeldIt = isNewer || !(fromBroker(stream.lastTime) >= task.time - SECOND);
  // A restart has emptied it.
  if (limits.memory && neverHeldIt) return undefined;
  if (limits.discardOld && (limits.maxEntries || stream.maxBytes))
    return `newer tasks pushed it out of queue ${queue}, which discards old ones`;
  if (!neverHeldIt && (await wasPurged(store, task, lane, wasPlaced))) return `queue ${queue} was purged`;
  return age >= REVIVAL_LIMIT ? `its item was removed from queue ${queue}, as by a purge` : undefined;
}

/** The Go tool purges a queue's stream and leaves the records, which then look like those of a producer that died. */
async function wasPurged(store: Store, task: StoredTask, status: LaneStatus, wasPlaced: boolean): Promise<boolean> {
  const { record, time } = task;
  const { lane, stream, hasSkipped } = status;
  if (lane.stream !== store.layout.laneOfTask(record).stream) return false;
  const oldest = await store.items.next(lane, 0);
  if (oldest && oldest.time < time - SECOND) return false;
  if (wasPlaced) return true;
  // These get their first item in other ways, and rely on the sweep after a crash.
  if (record.state !== 'new' || (record.step ?? record.follows ?? record.not_before) !== undefined) return false;
  if (store.clock.now() - time > stream.duplicateWindow - 5 * SECOND) return hasSkipped;
  // The server still remembers whether it was sent a first item.
  return hasSkipped && !(await store.items.add(lane, task)) && !(await store.items.find(lane, record.id));
}
