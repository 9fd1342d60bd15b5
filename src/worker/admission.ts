import { SECOND, toNanoseconds } from '../base/duration.js';
import { checkBlockers } from '../lifecycle/blockers.js';
import { waitOf } from '../lifecycle/dispatch.js';
import { obtainPermit } from '../lifecycle/permits.js';
import { awaitsHandler } from '../lifecycle/succession.js';
import { turnOf } from '../model/concurrency.js';
import { abandoned, isForbiddenRepeat, notRepeated } from '../model/lost-try.js';
import { rescueTime } from '../model/rescue-time.js';
import { signatureFault } from '../model/signature.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { claimed, ended, isStopping, pastDeadline, triesAllowed } from '../model/task-changes.js';
import { isWorkflowRun } from '../model/workflow.js';
import type { HeldItem } from '../store/items.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import type { Wait } from '../store/waiting.js';
import { isRunning } from '../upkeep/running-task.js';
import type { QueueRules } from './workshop.js';

/** How soon to look again at a task that a worker seems to be running. */
const RECHECK = 3 * SECOND;

/** What to do with a task whose item has arrived. */
export type Admission =
  | { action: 'drop' }
  /** Neither ack nor run it: it is the item of a try that may be going on. That worker or a rescue will see to it. */
  | { action: 'leave' }
  /** An earlier handler has yet to end. */
  | { action: 'defer' }
  | { action: 'wait'; wait: Wait }
  | { action: 'end'; record: TaskRecord; metric?: 'deadline' | 'tries' | 'dependencies' }
  | { action: 'run'; record: TaskRecord };

export interface Applicant {
  workerId: string;
  allowUnsigned: boolean;
  item: HeldItem;
  /** The item from which this worker is claiming or running the task already. */
  twin: HeldItem | undefined;
}

/** Decides whether a task may start now. It changes no record: the caller's conditional write proves that `task` is current. */
export async function admit(store: Store, task: StoredTask, queue: QueueRules, by: Applicant): Promise<Admission> {
  const { limits, rescueAfter } = queue;
  let { record } = task;
  const now = store.clock.now();
  const isElsewhere = record.state === 'active' && record.worker !== by.workerId;
  const mayRun = isStopping(record, now) || (isElsewhere && record.worker !== undefined);
  if (by.twin ? isSameItem(by.twin, by.item) : mayRun && predatesClaim(by.item, record)) return { action: 'leave' };
  if (isFinished(record.state)) return { action: 'drop' };
  if (isWorkflowRun(record)) return { action: 'wait', wait: { due: 0 } };
  if (by.twin || (isElsewhere && (await isRunning(store, task, limits.runTime)))) {
    return { action: 'wait', wait: { due: now + RECHECK } };
  }
  // A missing heartbeat does not tell how long the silence has lasted, nor who else was on that worker.
  if (isElsewhere && record.worker !== undefined) return { action: 'leave' };

  if (isForbiddenRepeat(record)) {
    return { action: 'end', record: notRepeated(record, 'its try was interrupted', now) };
  }
  if (record.state === 'active') {
    record = abandoned(record, limits.maxTries, now);
    if (isFinished(record.state)) return { action: 'end', record };
  }

  const fault = by.allowUnsigned && !record.signature ? undefined : signatureFault(record, store.verifyingKey);
  if (fault) return { action: 'end', record: ended(record, 'terminated', fault.message, now) };
  const late = pastDeadline(record, now);
  if (late) return { action: 'end', record: late, metric: 'deadline' };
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

  if (record.stopping ?? record.succeeds ?? record.waits_for) {
    if (await awaitsHandler(store, record)) return { action: 'defer' };
    record = { ...record, stopping: undefined, succeeds: undefined };
  }
  const turn = turnOf(record);
  // The upkeep of release 0.1.0 knows no permits, and would send a task that is due straight back.
  if (turn && !(await obtainPermit(store, task, turn))) return { action: 'wait', wait: { due: now + SECOND } };
  const claim = claimed(record, by.workerId, now);
  if (claim.exclusive) claim.lease = toNanoseconds(rescueTime(claim, { rescueAfter }));
  return { action: 'run', record: claim };
}

function isSameItem(one: HeldItem, other: HeldItem): boolean {
  return one.sequence === other.sequence && one.lane.stream === other.lane.stream;
}

/** A task has one item at a time, so one that is older than the claim is the claim's own, delivered again. */
function predatesClaim({ time }: HeldItem, { tried }: TaskRecord): boolean {
  return tried !== undefined && time <= Date.parse(tried);
}
