import type { RunRecord } from '../model/run.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import type { Store } from '../store/store.js';

/** Bounds an entry's size when tasks pile up. The oldest are kept, as they are the ones about to finish. */
const MOST_OPEN = 100;

/** How a schedule's tasks stand. */
export interface TaskTally {
  /** Its unfinished tasks, oldest first. */
  open: string[];
  /** How many have failed in a row. */
  failures: number;
  /** When the last of those that were open finished, if their records tell. */
  finishedAt?: number;
}

/**
 * The count of failures in a row after one more finished task. A cancelled task neither fails nor succeeds. One whose
 * record is gone counts as a success, or a worker that discards complete tasks would make all failures consecutive.
 */
export function countFailure(failures: number, task: TaskRecord | undefined): number {
  if (!task || task.state === 'complete') return 0;
  return task.cancelled ? failures : failures + 1;
}

/** Brings the tally noted in a run up to date. Failures count only for runs after `since`. */
export async function tallyAfter(store: Store, run: RunRecord | undefined, since: number): Promise<TaskTally> {
  if (!run) return { open: [], failures: 0 };
  const ids = [...(run.open ?? []).slice(0, MOST_OPEN), ...(run.task ? [run.task] : [])];
  const tally: TaskTally = { open: [], failures: run.failures ?? 0 };
  for (const task of await Promise.all(ids.map((id) => store.tasks.find(id)))) {
    if (task && !isFinished(task.record.state)) tally.open.push(task.record.id);
    else {
      tally.failures = countFailure(tally.failures, task?.record);
      if (task) tally.finishedAt = Math.max(tally.finishedAt ?? 0, task.time);
    }
  }
  return Date.parse(run.slot) > since ? tally : { ...tally, failures: 0 };
}
