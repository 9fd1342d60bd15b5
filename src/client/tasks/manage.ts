import { inParallel } from '../../base/async.js';
import { AjcError } from '../../base/errors.js';
import { cancelTask, findPlaces } from '../../lifecycle/cancel.js';
import { leaveRemains } from '../../lifecycle/succession.js';
import type { TaskRecord } from '../../model/task.js';
import { isWorkflowRun, runStateOf } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { itemsInFlight } from '../../upkeep/running-task.js';
import { unknownTask } from './read.js';

/** Ends an unfinished task as `expired`, aborting its handler if it is running. */
export async function cancelTaskById(store: Store, id: string, reason?: string): Promise<TaskRecord> {
  const outcome = await cancelTask(store, id, reason ? `cancelled: ${reason}` : 'cancelled');
  if (!outcome) throw unknownTask(id);
  const { record } = outcome.task;
  if (outcome.changed || record.cancelled) return record;
  const [what, state] = isWorkflowRun(record) ? ['run', runStateOf(record)] : ['task', record.state];
  throw new AjcError('conflict', `${what} ${id} has already finished: it is ${state}`);
}

/** Removes a task's record, item, waiting entry and logs. A workflow's run is cancelled first, so that its steps stop. */
export async function deleteTask(store: Store, id: string): Promise<void> {
  await deleteRecord(store, id);
  await store.logs.forget(id);
}

async function deleteRecord(store: Store, id: string): Promise<void> {
  const found = await store.tasks.find(id);
  const task = found && isWorkflowRun(found.record) ? (await cancelTask(store, id, 'deleted'))?.task : found;
  const vacate = task && (await findPlaces(store, task.record));
  if (task && (await leaveRemains(store, task.record))) {
    if (await store.tasks.remove(task.sequence)) return vacate?.();
    // Its handler may have ended meanwhile, and would then never report on the remains.
    const { sequence } = await store.remains.get(id);
    if (sequence > 0) await store.remains.remove(sequence);
    return deleteRecord(store, id);
  }
  if (!(await store.tasks.erase(id))) throw unknownTask(id);
  await vacate?.();
}

/** Removes every task, finished or not, with their places in the queues, and aborts those running. Returns how many. */
export async function purgeTasks(store: Store): Promise<number> {
  const lanes = await store.queues.occupiedLanes();
  for (const lane of lanes) {
    const items = await itemsInFlight(store, lane, (await store.queues.status(lane))?.delivered ?? 0);
    await inParallel(items, 32, async ({ taskId }) => {
      const task = await store.tasks.find(taskId);
      if (task) await leaveRemains(store, task.record);
    });
  }
  // Places go first: a task enqueued meanwhile then either keeps both its writes or leaves an item that is dropped.
  for (const lane of lanes) await store.streams.purge(lane.stream);
  await store.streams.purge(store.layout.waiting.name);
  const purged = await store.streams.purge(store.layout.tasks.name);
  await store.logs.forget('*');
  for (const { process } of await store.processes.list()) store.notices.send(`worker.${process.id}`);
  return purged;
}
