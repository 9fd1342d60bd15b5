/** A task's record can be finished while its handler is still cleaning up. What follows it waits for the handler. */

import { inParallel } from '../base/async.js';
import { formatInstant } from '../base/clock.js';
import { fromNanoseconds, SECOND } from '../base/duration.js';
import { hasCode } from '../base/errors.js';
import type { IsAbandoned } from '../model/handler.js';
import { isName } from '../model/names.js';
import { obeysRescueOptions } from '../model/process.js';
import { rescueTime } from '../model/rescue-time.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { cancelled, isStopping } from '../model/task-changes.js';
import { isWorkflowRun, stepId } from '../model/workflow.js';
import type { Store } from '../store/store.js';
import { aheadInLine, findOrRemains } from './blockers.js';

/** A 0.1.0 worker never reports the end of a handler, but has killed a command by this time. */
const UNREPORTED_WIND_DOWN = 3 * SECOND;

/** A queue's `rescue_after`, in milliseconds. */
export async function rescueAfterOf(store: Store, queue: string): Promise<number | undefined> {
  return fromNanoseconds((await store.queueControls.get(queue)).value?.rescue_after ?? 0) || undefined;
}

/** The `stopping` to store with a task that is taken from its worker now. */
export async function stoppingOf(store: Store, task: TaskRecord): Promise<TaskRecord['stopping']> {
  const { worker } = task;
  if (task.state !== 'active' || worker === undefined) return task.stopping;
  const [process, rescueAfter] = await Promise.all([store.processes.find(worker), rescueAfterOf(store, task.queue)]);
  const wait = process && !obeysRescueOptions(process) ? UNREPORTED_WIND_DOWN : rescueTime(task, { rescueAfter });
  return { worker, until: formatInstant(store.clock.now() + wait) };
}

/**
 * Call it before deleting a task, so that what follows it still waits for its handler, and its Job can still be found. Says
 * whether that was needed.
 */
export async function leaveRemains(store: Store, task: TaskRecord): Promise<boolean> {
  const now = store.clock.now();
  const { id, type, queue, created, tries, max_tries, tried, waits_for, succeeds, workflow, steps } = task;
  const stopping = await stoppingOf(store, task);
  const kept = { id, type, queue, created, tries, max_tries, tried, waits_for, succeeds, workflow, steps, stopping };
  const detached = task.detached && { ...task.detached, log: undefined };
  const remains = cancelled({ ...kept, detached, payload: null, state: task.state }, 'deleted', now);
  const isNeeded = detached !== undefined || (!isFinished(task.state) && waits_for !== undefined);
  if (!isNeeded && !(await isWindingDown(store, remains)) && (await stillRunning(store, succeeds ?? [])).length === 0)
    return false;
  // Deleting is a way to make room.
  await store.remains
    .put(id, remains)
    .catch((error: unknown) => hasCode(error, 'storage_full') || Promise.reject(error));
  return true;
}

/** Only a record that names the work counts, because work whose task is not found may belong to another installation. */
export function abandonedIn(store: Store): IsAbandoned {
  return async (id, name) => {
    if (!isName(id)) return false;
    const task = (await store.tasks.find(id))?.record;
    if (task?.detached?.name === name) return isFinished(task.state);
    return (await store.remains.get(id)).value?.detached?.name === name;
  };
}

/** A worker's report that its handler of a task has ended. */
export async function reportStopped(store: Store, id: string, worker: string): Promise<void> {
  for (;;) {
    const task = await store.tasks.find(id);
    const remains = task ? undefined : await store.remains.get(id);
    if (remains?.value?.stopping?.worker === worker) {
      const { value, sequence } = remains;
      if (value.detached) await store.remains.put(id, { ...value, stopping: undefined }, { expected: sequence });
      else await store.remains.remove(sequence);
    }
    if (task?.record.stopping?.worker !== worker) return;
    if (await store.tasks.amend(task.sequence, { ...task.record, stopping: undefined })) return;
  }
}

/**
 * Whether a handler of a task that was cut short, or of a step of such a run, has yet to end. A run is cancelled before its
 * steps are, so a step that is still waiting counts too: it could start in between.
 */
export async function isWindingDown(store: Store, task: TaskRecord): Promise<boolean> {
  if (!isWorkflowRun(task)) return isStopping(task, store.clock.now());
  if (!isFinished(task.state)) return false;
  const steps = task.steps.map(({ name }) => stepId(task, name));
  return (await select(store, steps, (step) => isUnderWay(store, step))).length > 0;
}

/** Whether a task is unfinished, or has been cut short and its handler has yet to end. */
export async function isUnderWay(store: Store, task: TaskRecord): Promise<boolean> {
  return !isFinished(task.state) || isWindingDown(store, task);
}

/** Those of these tasks that may have a handler running. */
export function stillRunning(store: Store, ids: readonly string[]): Promise<string[]> {
  return select(store, ids, async (task) => task.state === 'active' || isWindingDown(store, task));
}

async function select(
  store: Store,
  ids: readonly string[],
  fits: (task: TaskRecord) => Promise<boolean>,
): Promise<string[]> {
  const chosen = new Set<string>();
  await inParallel(ids, 64, async (id) => {
    const task = await findOrRemains(store, id);
    if (task && (await fits(task))) chosen.add(id);
  });
  return ids.filter((id) => chosen.has(id));
}

/** Whether a task has to wait for a handler: of its own last try, or of a task that it comes after. */
export async function awaitsHandler(store: Store, task: TaskRecord): Promise<boolean> {
  const ahead = await aheadInLine(store, task);
  const before = [...(task.succeeds ?? []), ...(ahead === undefined ? [] : [ahead])];
  return isStopping(task, store.clock.now()) || (await stillRunning(store, before)).length > 0;
}

/** A new task's record, made to wait for a finished one's handler, and for any that this one was still waiting for. */
export async function succeeding(store: Store, task: TaskRecord, last: TaskRecord | undefined): Promise<TaskRecord> {
  if (!last) return task;
  const succeeds = await stillRunning(store, last.succeeds ?? []);
  if (await isWindingDown(store, last)) succeeds.push(last.id);
  return succeeds.length > 0 ? { ...task, succeeds } : task;
}

/** Whether the worker of a task's last try still holds its item. That worker, or a rescue, gives it its next place. */
export async function isItemHeld(store: Store, task: TaskRecord): Promise<boolean> {
  if (!isStopping(task, store.clock.now())) return false;
  return (await store.items.find(store.layout.laneOfTask(task), task.id)) !== undefined;
}
