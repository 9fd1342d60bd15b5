import { SECOND } from '../base/duration.js';
import { checkBlockers } from '../lifecycle/blockers.js';
import { waitOf } from '../lifecycle/dispatch.js';
import type { QueueLimits } from '../model/queue.js';
import { signatureFault } from '../model/signature.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { abandoned, claimed, ended, triesAllowed } from '../model/task-changes.js';
import { isWorkflowRun } from '../model/workflow.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import type { Wait } from '../store/waiting.js';
import { isRunning } from '../upkeep/running-task.js';

/** How soon to look again at a task that a worker seems to be running. */
const RECHECK = 3 * SECOND;

/** What to do with a task whose item has arrived. */
export type Admission =
  | { action: 'drop' }
  | { action: 'wait'; wait: Wait }
  | { action: 'end'; record: TaskRecord; metric?: 'deadline' | 'tries' | 'dependencies' }
  | { action: 'run'; record: TaskRecord };

export interface Claimant {
  workerId: string;
  /** Whether this worker is claiming or running the task already, from another item. */
  hasTwin: boolean;
}

/** Decides whether a task may start now. It only reads: the caller's conditional write proves that `task` is current. */
export async function admit(store: Store, task: StoredTask, limits: QueueLimits, by: Claimant): Promise<Admission> {
  let { record } = task;
  const now = store.clock.now();
  if (isFinished(record.state)) return { action: 'drop' };
  if (isWorkflowRun(record)) return { action: 'wait', wait: { due: 0 } };
  if (
    by.hasTwin ||
    (record.state === 'active' && record.worker !== by.workerId && (await isRunning(store, task, limits.runTime)))
  ) {
    return { action: 'wait', wait: { due: now + RECHECK } };
  }

  if (record.state === 'active') {
    record = abandoned(record, limits.maxTries, now);
    if (isFinished(record.state)) return { action: 'end', record };
  }

  const fault = signatureFault(record, store.verifyingKey);
  if (fault) return { action: 'end', record: ended(record, 'terminated', fault.message, now) };
  if (record.deadline !== undefined && now > Date.parse(record.deadline)) {
    const reason = `its deadline passed before it could start${record.last_err ? `: ${record.last_err}` : ''}`;
    return { action: 'end', record: ended(record, 'expired', reason, now), metric: 'deadline' };
  }
  if (record.tries >= triesAllowed(record, limits.maxTries)) {
    const reason = record.last_err ?? 'it has no tries left';
    return { action: 'end', record: ended(record, 'expired', reason, now), metric: 'tries' };
  }

  if (record.dependencies?.length || record.optional_dependencies || record.waits_for) {
    const blockers = await checkBlockers(store, record, true);
    if (blockers.state === 'pending') return { action: 'wait', wait: { due: 0, after: blockers.after } };
    // A task that has started once got past its dependencies then, though they may have been pruned since.
    if (blockers.state === 'failed' && record.tries === 0) {
      return { action: 'end', record: ended(record, 'unreachable', blockers.reason, now), metric: 'dependencies' };
    }
    if (blockers.state === 'clear') record = { ...record, ...blockers.loaded };
  }
  const due = waitOf(record, now)?.due ?? 0;
  if (due > now) return { action: 'wait', wait: { due } };

  return { action: 'run', record: claimed(record, by.workerId, now) };
}
