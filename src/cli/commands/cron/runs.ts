/** How the commands show a run. */
import type { RunWithTask } from '../../../client/schedules/read.js';
import { finishedAt } from '../../../model/task.js';

/** In a word: for a slot that fired, the state of its task while that is kept. */
export function outcomeOf({ run, task }: RunWithTask): string {
  return run.outcome === 'fired' && task ? task.state : run.outcome;
}

/** Why it did not fire, or why its task failed. */
export function detailOf(entry: RunWithTask): string | undefined {
  return entry.run.reason ?? errorOf(entry);
}

function errorOf({ task }: RunWithTask): string | undefined {
  return task?.state === 'complete' ? undefined : task?.last_err;
}

/** Milliseconds that the last try of a finished task took. */
export function durationOf({ task }: RunWithTask): number | undefined {
  const finished = task && finishedAt(task);
  return finished && task.tried ? Math.max(0, Date.parse(finished) - Date.parse(task.tried)) : undefined;
}

export function runAsJson(entry: RunWithTask): object {
  const { slot, outcome, time, late, reason, count, first_slot, manual, task } = entry.run;
  return {
    slot,
    outcome,
    time,
    late_ms: late,
    reason,
    count,
    first_slot,
    manual,
    task,
    workflow: entry.task?.workflow,
    task_state: entry.task?.state,
    duration_ms: durationOf(entry),
    error: errorOf(entry),
  };
}
