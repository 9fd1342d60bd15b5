/** A task's state as people are told it. The stored `expired` is the Go tool's one word for three different ends. */
import { isFinished, TASK_STATES, type TaskRecord, type TaskState } from './task.js';

/** What a filter takes besides the stored states. */
export const STATE_GROUPS = ['failed', 'cancelled', 'past_deadline'] as const;
export const STATE_FILTERS = [...TASK_STATES, ...STATE_GROUPS] as const;
/** A stored state, or one of three groups. `failed` is every task that ended without completing or being cancelled. */
export type StateFilter = (typeof STATE_FILTERS)[number];

export type Standing = Exclude<TaskState, 'expired'> | 'failed' | 'cancelled' | 'past its deadline';

type Ending = Pick<TaskRecord, 'state' | 'cancelled' | 'last_err' | 'tries'>;

export function standingOf({ state, cancelled, last_err, tries }: Ending): Standing {
  if (state !== 'expired') return state;
  if (cancelled) return 'cancelled';
  // A Go worker gives no reason, but only a deadline makes it end a task that it has not tried.
  return (last_err ? last_err.startsWith('its deadline passed') : tries === 0) ? 'past its deadline' : 'failed';
}

/** For an event of release 0.1.0, where only the error shows that a task was cancelled. */
export function saysCancelled(error = ''): boolean {
  return /^(cancelled|deleted|replaced)\b/.test(error);
}

export function isInState(task: Ending, wanted: StateFilter): boolean {
  if (wanted === 'failed') return isFinished(task.state) && task.state !== 'complete' && !task.cancelled;
  if (wanted === 'cancelled') return standingOf(task) === 'cancelled';
  return wanted === 'past_deadline' ? standingOf(task) === 'past its deadline' : task.state === wanted;
}
