import { HOUR, SECOND } from '../base/duration.js';
import type { QueueLimits } from '../model/queue.js';
import { isWorkflowRun } from '../model/workflow.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { waitingRoomOf } from '../store/waiting.js';
import { isRunning } from './running-task.js';

/** A record younger than this may be between its writer's two writes. */
export const SETTLING = 10 * SECOND;

/** An unfinished task with no item, no waiting entry and no worker. `limits` are its queue's, if that exists. */
interface Stray {
  limits: QueueLimits | undefined;
}

/** Undefined when the task has a place, or has changed since it was read. */
export async function asStray(store: Store, task: StoredTask): Promise<Stray | undefined> {
  const { record } = task;
  // A task gets its next place before it leaves the last, so looking at one of them twice cannot miss a move.
  const hasItem = async (): Promise<boolean> =>
    (await store.items.find(store.layout.laneOfTask(record), record.id)) !== undefined;
  if ((await hasItem()) || (await store.waiting.find(waitingRoomOf(record), record.id)) || (await hasItem()))
    return undefined;

  const limits = (await store.queues.status(store.layout.lane(record.queue)))?.limits;
  if (!isWorkflowRun(record) && (await isRunning(store, task, limits?.runTime ?? HOUR))) return undefined;
  if ((await store.tasks.find(record.id))?.sequence !== task.sequence) return undefined;
  return { limits };
}
