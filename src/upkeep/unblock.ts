import { fromNanoseconds } from '../base/duration.js';
import type { LogThrottle } from '../base/log-throttle.js';
import { checkBlockers } from '../lifecycle/blockers.js';
import { settleFollowUp } from '../lifecycle/follow-up.js';
import { advanceRun } from '../lifecycle/workflow-run.js';
import { isFinished } from '../model/task.js';
import { ended } from '../model/task-changes.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { FOLLOW_UPS, type WaitingEntry, WORKFLOW_RUNS } from '../store/waiting.js';

/** When to look at an entry again: once all of `after` have finished, or one of `vital` has failed. */
export interface Awaited {
  after: string[];
  vital?: string[];
  /** An outcome stored up to this sequence does not count. */
  since?: number;
}

/** The task now waits only for its time. */
export interface Freed {
  due: number;
  /** Its record as just read, when it is due at once and small enough to ride in its item. */
  task?: StoredTask;
}

/** Whether an entry waits for other tasks, and not just for its time. */
export function dependsOnTasks({ queue, after }: WaitingEntry): boolean {
  return after !== undefined || queue === WORKFLOW_RUNS || queue === FOLLOW_UPS;
}

/**
 * Does for a waiting entry whatever the tasks that it depends on now allow. Returns what it still waits for; or when
 * its task is due in its queue; or nothing, when the entry is gone. It goes by records alone, and is safe to repeat.
 */
export async function unblock(
  store: Store,
  entry: WaitingEntry,
  lines: LogThrottle,
): Promise<Awaited | Freed | undefined> {
  const { queue, taskId } = entry;
  if (queue === FOLLOW_UPS) {
    return (await settleFollowUp(store, taskId)) ? undefined : { after: [taskId], since: entry.follow_up?.since };
  }
  const next =
    queue === WORKFLOW_RUNS ? await unblockRun(store, taskId, lines) : await unblockTask(store, entry, lines);
  if (!next) await store.waiting.remove(entry);
  return next;
}

async function unblockRun(store: Store, id: string, lines: LogThrottle): Promise<Awaited | undefined> {
  const after = await advanceRun(store, id, lines);
  return after && { after, vital: [id] };
}

async function unblockTask(
  store: Store,
  { taskId, due }: WaitingEntry,
  lines: LogThrottle,
): Promise<Awaited | Freed | undefined> {
  for (;;) {
    const task = await store.tasks.find(taskId);
    if (!task || isFinished(task.record.state)) return undefined;
    const { record } = task;
    const blockers = await checkBlockers(store, record);
    if (blockers.state === 'pending') {
      const required = new Set(record.dependencies);
      return { after: blockers.after, vital: blockers.after.filter((id) => required.has(id)) };
    }
    if (blockers.state === 'clear') {
      // The broker's timestamp may be a little ahead of this host's clock, so it counts only for a delay.
      const start = record.delay ? Math.max(due, blockers.time + fromNanoseconds(record.delay)) : due;
      return { due: start, task: task.text && start <= store.clock.now() ? task : undefined };
    }
    // A task that has started once got past its dependencies then.
    if (record.tries > 0) return { due };
    if (await store.tasks.replace(task.sequence, ended(record, 'unreachable', blockers.reason, store.clock.now()))) {
      store.meter.add('task_dependencies_failed', {});
      const fields = { task: taskId, type: record.type, queue: record.queue };
      store.log[lines.level('warn')](fields, `Task is unreachable and was not run: ${blockers.reason}`);
      return undefined;
    }
  }
}
