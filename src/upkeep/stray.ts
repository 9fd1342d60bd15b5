import { HOUR, SECOND } from '../base/duration.js';
import { isWorkflowRun } from '../model/workflow.js';
import type { LaneStatus } from '../store/queues.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { waitingRoomOf } from '../store/waiting.js';
import { isRunning } from './running-task.js';

/** A record younger than this may be between its writer's two writes. */
export const SETTLING = 10 * SECOND;

/** An unfinished task with no item, no waiting entry and no worker. `lane` is its own, or else its queue's normal one. */
interface Stray {
  lane: LaneStatus | undefined;
}

/** Undefined when the task has a place, or has changed since it was read. */
export async function asStray(store: Store, task: StoredTask): Promise<Stray | undefined> {
  const { record } = task;
  // A task gets its next place before it leaves the last, so looking at one of them twice cannot miss a move.
  const hasItem = async (): Promise<boolean> =>
    (await store.items.find(store.layout.laneOfTask(record), record.id)) !== undefined;
  if ((await hasItem()) || (await store.waiting.find(waitingRoomOf(record), record.id)) || (await hasItem()))
    return undefined;

  const { queues, layout } = store;
  const normal = await queues.status(layout.lane(record.queue));
  const lane = (normal && record.priority && (await queues.status(layout.laneOfTask(record)))) || normal;
  if (!isWorkflowRun(record) && (await isRunning(store, task, lane?.limits.runTime ?? HOUR))) return undefined;
  if ((await store.tasks.find(record.id))?.sequence !== task.sequence) return undefined;
  return { lane };
}
