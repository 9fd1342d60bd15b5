import { inParallel } from '../base/async.js';
import { layersOf } from '../model/graph.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { cancelled, isStopping } from '../model/task-changes.js';
import { isWorkflowRun, stepId, type WorkflowRunRecord } from '../model/workflow.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { stoppingOf } from './succession.js';

/**
 * Ends an unfinished task, aborting its handler or cancelling its steps. Returns the task as it now is and whether this call
 * ended it, or undefined when there is no such task. With `spare`, a task that it accepts is left alone.
 */
export function cancelTask(
  store: Store,
  id: string,
  reason: string,
  spare?: (task: TaskRecord) => boolean,
): Promise<{ task: StoredTask; changed: boolean } | undefined> {
  return endTask(store, id, (task) => (spare?.(task) ? undefined : cancelled(task, reason, store.clock.now())));
}

/** The same for any way to end. `end` gives the final record, or undefined to leave the task alone. */
export async function endTask(
  store: Store,
  id: string,
  end: (task: TaskRecord) => TaskRecord | undefined,
): Promise<{ task: StoredTask; changed: boolean } | undefined> {
  for (;;) {
    const task = await store.tasks.find(id);
    const record = task && !isFinished(task.record.state) && end(task.record);
    if (!record) return task && { task, changed: false };
    const vacate = await findPlaces(store, task.record);
    const stored = await store.tasks.replace(task.sequence, {
      ...record,
      stopping: await stoppingOf(store, task.record),
    });
    if (!stored) continue;
    await vacate();
    if (isWorkflowRun(stored.record)) await cancelSteps(store, stored.record);
    return { task: stored, changed: true };
  }
}

/** The last steps go first, or one that ignores failures would start when the step before it is cancelled. */
export async function cancelSteps(store: Store, run: WorkflowRunRecord): Promise<void> {
  const ofLaterRetry = ({ round = 0 }: TaskRecord): boolean => round > (run.round ?? 0);
  const reason = run.cancelled ? 'its run was cancelled' : 'its run has ended';
  for (const layer of layersOf(run.steps).reverse()) {
    await inParallel(layer, 64, ({ name }) => cancelTask(store, stepId(run, name), reason, ofLaterRetry));
  }
}

/**
 * Finds a task's item and waiting entry, and returns a function that removes just those and tells the task's worker.
 * Looking before the record is changed means that a place given to it afterwards, by a retry, is never removed.
 * The item of a running handler stays, and with it its place among the queue's running tasks, until its worker acks it.
 * The entry of a run is not among them: it stays until upkeep has seen that no step is left.
 */
export async function findPlaces(store: Store, task: TaskRecord): Promise<() => Promise<void>> {
  const lane = store.layout.laneOfTask(task);
  const isHeld = task.worker !== undefined || isStopping(task, store.clock.now());
  const [item, entry] = await Promise.all([
    isHeld ? undefined : store.items.find(lane, task.id),
    store.waiting.find(task.queue, task.id),
  ]);
  return async () => {
    if (task.worker) store.notices.send(`worker.${task.worker}`);
    await Promise.all([item && store.items.remove(lane, item), entry && store.waiting.remove(entry)]);
  };
}
