import { formatInstant } from '../base/clock.js';
import { shorten } from '../base/text.js';
import type { TaskRecord, TaskState } from './task.js';
import { withTryStarted } from './try-record.js';

const KEPT_ERRORS = 10;
const MAX_ERROR_LENGTH = 500;

/** The most tries a task gets: its own limit or its queue's, whichever is lower. 0 means no limit for both. */
export function triesAllowed(task: TaskRecord, queueLimit: number): number {
  return Math.min(task.max_tries > 0 ? task.max_tries : Infinity, queueLimit > 0 ? queueLimit : Infinity);
}

/** Whether a handler that was told to stop may still be running. */
export function isStopping({ stopping }: TaskRecord, now: number): boolean {
  return stopping !== undefined && now < Date.parse(stopping.until);
}

/** The record as a worker claims it, with the try counted. */
export function claimed(task: TaskRecord, worker: string, now: number): TaskRecord {
  const [tries, tried] = [task.tries + 1, formatInstant(now)];
  const claim = { tries, tried, worker, try_records: withTryStarted(task.try_records, tries, worker, tried) };
  return { ...task, state: 'active', ...claim, not_before: undefined, output: undefined, lease: undefined };
}

/** The record in a final state other than `complete`. */
export function ended(task: TaskRecord, state: TaskState, reason: string, now: number): TaskRecord {
  const last_err = shorten(reason, MAX_ERROR_LENGTH);
  return { ...task, state, last_err, ended: formatInstant(now), worker: undefined, not_before: undefined };
}

/** The record of a task that is too late to start, or undefined if it is not. */
export function pastDeadline(task: TaskRecord, now: number): TaskRecord | undefined {
  if (task.deadline === undefined || task.detached || now <= Date.parse(task.deadline)) return undefined;
  return ended(
    task,
    'expired',
    `its deadline passed before it could start${task.last_err ? `: ${task.last_err}` : ''}`,
    now,
  );
}

/** Go workers know no cancelled state and would run it, so a cancelled task is an expired one. */
export function cancelled(task: TaskRecord, reason: string, now: number): TaskRecord {
  return { ...ended(task, 'expired', reason, now), cancelled: true };
}

export interface Failure {
  error: string;
  /** Milliseconds until the next try; undefined ends the task as `terminated`. */
  delay: number | undefined;
}

/** The record with an error noted for its current try. */
export function withError(task: TaskRecord, message: string, now: number): TaskRecord {
  const error = shorten(message, MAX_ERROR_LENGTH);
  const errors = [...(task.errors ?? []), { try: task.tries, time: formatInstant(now), error }].slice(-KEPT_ERRORS);
  return { ...task, errors, last_err: error };
}

/** The record after its current try failed: waiting for the next, or ended when there can be none. */
export function failed(task: TaskRecord, failure: Failure, queueLimit: number, now: number): TaskRecord {
  const { error } = failure;
  const tried = withError(task, error, now);
  if (failure.delay === undefined) return ended(tried, 'terminated', error, now);
  if (task.tries >= triesAllowed(task, queueLimit)) return ended(tried, 'expired', error, now);
  const due = now + Math.round(failure.delay);
  if (task.deadline !== undefined && due > Date.parse(task.deadline)) {
    return ended(tried, 'expired', `the deadline comes before the next try: ${error}`, now);
  }
  return { ...tried, state: 'retry', not_before: formatInstant(due), worker: undefined };
}

/** The record as it was before its current try was claimed, keeping any progress. */
export function handedBack(task: TaskRecord, now: number): TaskRecord {
  const tries = Math.max(0, task.tries - 1);
  return { ...task, state: tries === 0 ? 'new' : 'retry', tries, not_before: formatInstant(now), worker: undefined };
}

/** The record of a task that its handler has put off until `due`. */
export function postponed(task: TaskRecord, due: number, now: number): TaskRecord {
  if (task.deadline === undefined || due <= Date.parse(task.deadline)) return handedBack(task, due);
  return ended(task, 'expired', 'its handler postponed it beyond its deadline', now);
}

/** The record ready to run again from its first try. A deadline that has passed is dropped. */
export function restarted(task: TaskRecord, now: number): TaskRecord {
  const { result, ended: _ended, cancelled: _cancelled, discard, waits_for, worker, deadline, ...kept } = task;
  const { suspect, companions, detached, ...fresh } = kept;
  const open = deadline !== undefined && Date.parse(deadline) > now;
  return { ...fresh, ...(open && { deadline }), state: 'retry', tries: 0, not_before: formatInstant(now) };
}
