/** What users give to the library. `model/input.ts` checks each of these. */
import type { Duration } from '../base/duration.js';
import type { Catchup, Overlap } from '../model/schedule.js';
import type { Priority, TaskState } from '../model/task.js';

/** A `Date`, or text: RFC 3339, `2027-01-05 09:00`, a date, or relative such as `+10m`. */
export type Time = Date | string;

/** What a task is and how it is run, whether it is enqueued directly or by a schedule. */
export interface TaskSpec<Payload = unknown> {
  /** Chooses the handler. */
  type: string;
  /** Default: `DEFAULT`. */
  queue?: string;
  /** Stored as JSON; a `Uint8Array` is stored as it is. */
  payload?: Payload;
  /** Default: 10. For a task 0 is unlimited; for a schedule it means the default. The queue's limit caps both. */
  maxTries?: number;
  /** How long one try may run without a heartbeat. Default: the queue's run time. */
  timeout?: Duration;
  priority?: Priority;
  /** A retry policy, such as `1m`, `fixed:30s` or `exponential:1s,max=10m,jitter=0.2`. Default: the worker's. */
  backoff?: string;
  tags?: readonly string[];
  /** The type of a task to enqueue once this one completes. Its payload is an `Outcome`. */
  onSuccess?: string;
  /** The same, for when this one has failed for good. Being cancelled is no failure. */
  onFailure?: string;
  /** The queue of those two. Default: this task's. */
  followUpQueue?: string;
}

export interface TaskInput<Payload = unknown> extends TaskSpec<Payload> {
  /** No try starts after this: a time, or a duration counted from when the task is due. */
  deadline?: Time | Duration;
  /** Not before this time. Text without an offset is read as UTC. */
  runAt?: Time;
  /** Not before this long from now. */
  delay?: Duration;
  /** At most one unfinished task has this key. */
  key?: string;
  /**
   * What to do when one does: `dedupe` (the default) keeps it and stores nothing, `replace` cancels it in favour of
   * this one, and `keep-time` does so too but keeps its start time.
   */
  keyMode?: 'dedupe' | 'replace' | 'keep-time';
  /** Ids of tasks that must complete first. */
  dependencies?: readonly string[];
  /** Hand their results to the handler, as `task.dependencyResults`. */
  loadDependencies?: boolean;
  /** Start even if these of them fail, or with `true` any of them. Their errors are in `task.dependencyErrors`. */
  ignoreFailures?: boolean | readonly string[];
}

export interface ScheduleInput<Payload = unknown> extends Omit<TaskSpec<Payload>, 'type'> {
  name: string;
  /** The type of its tasks. Give either this or `workflow`. */
  type?: string;
  /** The stored workflow that each slot starts. The schedule's task options are then defaults for its steps. */
  workflow?: string;
  /** A cron expression, a shortcut such as `@daily`, `@every 10m`, `@at <time>` or `@after 10m`. */
  schedule: string;
  /** An IANA zone such as `Europe/Berlin`. Default: UTC, never the host's. */
  timezone?: string;
  /** A task that has not started this long after it was due never does. */
  deadline?: Duration;
  /** Default: `latest`. */
  catchup?: Catchup;
  /** Default: `allow`. */
  overlap?: Overlap;
  /** Delays each slot by a fixed share of this, derived from the name and the slot. */
  jitter?: Duration;
  /** No slot before or after these. Text without an offset is read in the schedule's zone. */
  start?: Time;
  end?: Time;
  /** Finish after this many tasks in all. */
  limit?: number;
  pauseAfterFailures?: number;
  paused?: boolean;
  /** Why it is paused. */
  note?: string;
}

/** Only the fields given change, and null returns one to its default. */
export type ScheduleChanges = Partial<Pick<ScheduleInput, 'schedule' | 'type' | 'workflow'>> & {
  [Field in Exclude<keyof ScheduleInput, 'name' | 'schedule' | 'type' | 'workflow'>]?: ScheduleInput[Field] | null;
};

export interface ScheduleFilter {
  paused?: boolean;
  queue?: string;
  tag?: string;
}

export interface TaskFilter {
  state?: TaskState | readonly TaskState[];
  queue?: string;
  type?: string;
  schedule?: string;
  tag?: string;
  createdSince?: Date;
  /** The most tasks to take. */
  limit?: number;
}

/** A limit of 0 is none. The limits apply to each priority of the queue separately; the rate to all together. */
export interface QueueChanges {
  /** A task that has been in the queue for this long is dropped, and ends as `expired`. */
  maxAge?: Duration;
  maxEntries?: number;
  /** When it is full, drop the oldest task rather than refuse the new one. */
  discardOld?: boolean;
  maxTries?: number;
  /** How long one try may run, for tasks without a timeout of their own. Default: 1h. */
  runTime?: Duration;
  /** How many of its tasks run at once, over all workers. Default: 100. */
  concurrency?: number;
  /** How many of its tasks start, over all workers, such as `100/m`. Null removes it. */
  rate?: string | null;
  /** Default: 3 where the cluster can hold them, else 1. */
  replicas?: number;
}

export interface QueueInput extends QueueChanges {
  name: string;
  /** Keep its items in the broker's memory rather than on its disk. */
  memory?: boolean;
}

export interface StorageOptions {
  /** How long finished tasks are kept, 0 being for ever. Default: 30d on storage that ajc creates. */
  retention?: Duration;
  /** Default: 3 where the cluster can hold them, else 1. */
  replicas?: number;
  memory?: boolean;
}
