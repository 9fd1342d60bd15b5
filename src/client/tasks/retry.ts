import { inParallel } from '../../base/async.js';
import { AjcError, hasCode, hasReason, invalid } from '../../base/errors.js';
import { findPlaces } from '../../lifecycle/cancel.js';
import { requeue } from '../../lifecycle/dispatch.js';
import { lacksWorkflow } from '../../lifecycle/schedule-task.js';
import { isItemHeld } from '../../lifecycle/succession.js';
import { signatureFault } from '../../model/signature.js';
import { isFinished, type TaskRecord } from '../../model/task.js';
import { restarted } from '../../model/task-changes.js';
import { isWorkflowRun } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import { requireQueue } from '../queues/read.js';
import type { TaskFilter } from '../types.js';
import { getTask } from './read.js';
import { replaceWithRetry, signedAgain } from './restart.js';
import { retryRun } from './retry-run.js';
import { type SearchProgress, TaskSearch } from './search.js';

export interface RetryOutcome {
  retried: number;
  /** The tasks that could not be retried, and why. */
  failures: { id: string; error: AjcError }[];
}

/**
 * Runs a task again now, from its first try, optionally in another queue. A running task is refused.
 * For a workflow's run, or a failed step of one, it resumes that run.
 */
export async function retryTask(store: Store, id: string, { queue }: { queue?: string } = {}): Promise<TaskRecord> {
  for (;;) {
    const record = await restart(store, await getTask(store, id), queue);
    if (record) return record;
  }
}

/** Retries every task that matches, oldest first; without a `state`, those that failed and were not cancelled. */
export async function retryTasks(store: Store, filter: TaskFilter = {}): Promise<RetryOutcome> {
  const outcome: RetryOutcome = { retried: 0, failures: [] };
  /** One retry of a run takes all its failed steps. */
  const resumed = new Map<string, Promise<boolean>>();
  // A run that completed has ignored the failure of its step.
  const ignored = (error: unknown): Promise<never> | false =>
    !hasReason(error, 'nothing_to_retry') && Promise.reject(error);
  const retry = (task: StoredTask): Promise<unknown> => {
    const run = runToResume(task.record);
    if (run === undefined) return restart(store, task);
    const retried = resumed.get(run) ?? retryRun(store, run).then(Boolean, ignored);
    resumed.set(run, retried);
    return retried;
  };
  await inParallel(candidates(store, filter), 32, async (task) => {
    try {
      const fault = signatureFault(task.record, store.verifyingKey);
      if (fault) throw fault;
      // A task that has changed since it matched is left as it now is.
      if (await retry(task)) outcome.retried++;
    } catch (error) {
      if (!(error instanceof AjcError) || hasCode(error, 'unavailable')) throw error;
      outcome.failures.push({ id: task.record.id, error });
    }
  });
  return outcome;
}

/** How many tasks `retryTasks` would take. */
export async function countRetryable(store: Store, filter: TaskFilter, onProgress?: SearchProgress): Promise<number> {
  let count = 0;
  for await (const _task of candidates(store, filter, onProgress)) count++;
  return count;
}

async function* candidates(store: Store, filter: TaskFilter, onProgress?: SearchProgress): AsyncGenerator<StoredTask> {
  const byState = [filter.state ?? []].flat().length > 0;
  const search = new TaskSearch(store, byState ? filter : { ...filter, state: 'failed' }, onProgress);
  let left = filter.limit ?? Infinity;
  // Only what is stored now is read, or a task that fails again would be retried again.
  for await (const task of search.inOrder()) {
    yield task;
    if (--left <= 0) return;
  }
}

/** A failed step cannot be retried alone, since the steps after it have ended too. */
function runToResume(task: TaskRecord): string | undefined {
  if (isWorkflowRun(task)) return task.id;
  return isFinished(task.state) && task.state !== 'complete' ? task.workflow_run : undefined;
}

/** Returns undefined when the task has changed since it was read. */
async function restart(store: Store, task: StoredTask, queue = task.record.queue): Promise<TaskRecord | undefined> {
  const { record: before } = task;
  const run = runToResume(before);
  if (run !== undefined) {
    if (queue !== before.queue)
      throw invalid(`task ${before.id} belongs to a workflow, so it cannot move to another queue`, { field: 'queue' });
    const resumed = await retryRun(store, run);
    return run === before.id ? resumed : restarted(before, store.clock.now());
  }
  if (lacksWorkflow(before)) {
    const fault = `task ${before.id} has no steps to retry, as its workflow was missing`;
    throw new AjcError('conflict', `${fault}; delete the task and backfill its slot`);
  }
  if (before.state === 'active') {
    throw new AjcError('conflict', `task ${before.id} is running; cancel it first, or wait`);
  }
  // A task that failed resumes from its progress. One that completed would find nothing left to do.
  const progress = before.state === 'complete' ? undefined : before.progress;
  const record = signedAgain(store, before, { ...restarted(before, store.clock.now()), queue, progress });
  await requireQueue(store, queue);
  const vacate = await findPlaces(store, before);
  if (!(await replaceWithRetry(store, task, record))) return undefined;
  if (!(await isItemHeld(store, before))) await requeue(store, record);
  await vacate();
  return record;
}
