/** How long finished tasks are kept, and how many. */
import { fromNanoseconds, toNanoseconds } from '../base/duration.js';
import { amount, optional, Shape } from '../base/shape.js';
import { isFinished, type TaskState } from './task.js';

/** Every task that finished without completing is kept as a failed one, also one that was cancelled. */
export const ENDINGS = ['completed', 'failed'] as const;
export type Ending = (typeof ENDINGS)[number];

/** Upkeep holds the id of each task that it counts. */
export const MOST_COUNTED = 1_000_000;

/** Milliseconds, and a number of tasks. In both, 0 is no limit. */
export type Retention = Record<Ending, { age: number; count: number }>;

/** In nanoseconds. Release 0.1.0 knows only `retention`, so that is the longer of the two, and it prunes nothing early. */
export interface TaskSettings {
  retention: number;
  completed_retention?: number;
  failed_retention?: number;
  max_completed?: number;
  max_failed?: number;
}

export const settingsShape = new Shape<TaskSettings>({
  retention: amount,
  completed_retention: optional(amount),
  failed_retention: optional(amount),
  max_completed: optional(amount),
  max_failed: optional(amount),
});

/** Durations are in milliseconds. `retention` is for both endings, unless one has its own here. */
export interface RetentionChanges {
  retention?: number;
  completedRetention?: number;
  failedRetention?: number;
  maxCompleted?: number;
  maxFailed?: number;
}

export function endingOf(state: TaskState): Ending | undefined {
  if (!isFinished(state)) return undefined;
  return state === 'complete' ? 'completed' : 'failed';
}

export function retentionIn(settings: TaskSettings = { retention: 0 }): Retention {
  const of = (ending: Ending): Retention[Ending] => {
    const age = Math.min(settings.retention || Infinity, settings[`${ending}_retention`] || Infinity);
    return { age: age < Infinity ? fromNanoseconds(age) : 0, count: settings[`max_${ending}`] ?? 0 };
  };
  return { completed: of('completed'), failed: of('failed') };
}

export function withRetention(settings: TaskSettings | undefined, changes: RetentionChanges): TaskSettings {
  const before = retentionIn(settings);
  const completed = changes.completedRetention ?? changes.retention ?? before.completed.age;
  const failed = changes.failedRetention ?? changes.retention ?? before.failed.age;
  const longer = completed && failed && Math.max(completed, failed);
  return {
    ...settings,
    retention: toNanoseconds(longer),
    completed_retention: completed === longer ? undefined : toNanoseconds(completed),
    failed_retention: failed === longer ? undefined : toNanoseconds(failed),
    max_completed: (changes.maxCompleted ?? before.completed.count) || undefined,
    max_failed: (changes.maxFailed ?? before.failed.count) || undefined,
  };
}
