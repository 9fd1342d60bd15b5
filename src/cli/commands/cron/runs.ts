/** How the commands show a run, and where it goes. */

import type { RunWithTask } from '../../../client/schedules/read.js';
import { DEFAULT_QUEUE } from '../../../model/names.js';
import type { ScheduleRecord } from '../../../model/schedule.js';
import { finishedAt } from '../../../model/task.js';
import { stateText } from '../../state.js';

/** A schedule with the default queue leaves the choice to its workflow. */
export function queueOf({ queue, workflow }: ScheduleRecord): string {
  return workflow !== undefined && queue === DEFAULT_QUEUE ? "the workflow's" : queue;
}

/** In a word: for a slot that fired, the state of its task while that is kept. */
export function outcomeOf({ run, task }: RunWithTask, wordFor = stateText): string {
  return run.outcome === 'fired' && task ? wordFor(task) : run.outcome;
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
  const { slot, outcome, time, late, reason, calendar, count, first_slot, manual, task } = entry.run;
  return {
    slot,
    outcome,
    time,
    late_ms: late,
    reason,
    calendar,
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
