/** What users give to the library. `model/input.ts` checks each of these. */

import type { Duration } from '../base/duration.js';
import type { QueueControlOptions, QueueLimitOptions } from '../model/fields/queue.js';
import type { ScheduleOptions } from '../model/fields/schedule.js';
import type { StartOptions, TaskOptions, WaitOptions } from '../model/fields/task.js';
import type { StateFilter } from '../model/standing.js';
import type { PlacementOptions } from '../model/storage.js';

export type { Time } from '../model/fields/row.js';

/** What a task is and how it is run, whether it is enqueued directly or by a schedule. */
export interface TaskSpec<Payload = unknown> extends TaskOptions {
  /** Chooses the handler. */
  type: string;
  /** Stored as JSON; a `Uint8Array` is stored as it is. */
  payload?: Payload;
}

export interface TaskInput<Payload = unknown> extends TaskSpec<Payload>, StartOptions, WaitOptions {
  /** For at least a day, a repeat with this key stores nothing and gives the first task, even once that has finished. */
  idempotencyKey?: string;
}

export interface ScheduleInput<Payload = unknown> extends Omit<TaskSpec<Payload>, 'type'>, ScheduleOptions {
  name: string;
  /** The type of its tasks. Give either this or `workflow`. */
  type?: string;
  /** The stored workflow that each slot starts. The schedule's task options are then defaults for its steps. */
  workflow?: string;
  /** A cron expression, a shortcut such as `@daily`, `@every 10m`, `@at <time>` or `@after 10m`. */
  schedule: string;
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
  state?: StateFilter | readonly StateFilter[];
  queue?: string;
  type?: string;
  schedule?: string;
  tag?: string;
  /** A whole id, or the start of one. */
  id?: string;
  createdSince?: Date;
  createdBefore?: Date;
  /** The most tasks to take. */
  limit?: number;
}

export interface QueueChanges
  extends Pick<PlacementOptions, 'maxBytes'>,
    Omit<QueueLimitOptions, 'memory'>,
    QueueControlOptions {}

export interface QueueInput extends QueueLimitOptions, QueueControlOptions, PlacementOptions {
  name: string;
}

export interface StorageOptions extends PlacementOptions {
  /** How long finished tasks are kept, 0 being for ever. Default: 30d on storage that ajc creates. */
  retention?: Duration;
  /** Default: 3 where the cluster can hold them, else 1. */
  replicas?: number;
  memory?: boolean;
}
