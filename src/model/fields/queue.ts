import { type Duration, HOUR } from '../../base/duration.js';
import { parseRate } from '../rate.js';
import type { RowsFor } from './row.js';
import { Table } from './table.js';
import { TASK_FIELDS } from './task.js';

/** What a queue's stream and consumer hold. A limit of 0 is none. */
export interface QueueLimitOptions {
  /** A task that has been in the queue for this long is dropped, and ends as `expired`. */
  maxAge?: Duration;
  /** For each priority. */
  maxEntries?: number;
  /** When it is full, drop the oldest task rather than refuse the new one. */
  discardOld?: boolean;
  maxTries?: number;
  /** How long one try may run, for tasks without a timeout of their own. Default: 1h. */
  runTime?: Duration;
  /** How many of its tasks run at once, over all workers. Default: 100. */
  concurrency?: number;
  /** Keep its items in the broker's memory rather than on its disk. */
  memory?: boolean;
  /** Default: 3 where the cluster can hold them, else 1. */
  replicas?: number;
}

export const QUEUE_LIMIT_FIELDS = new Table({
  maxAge: {
    kind: 'duration',
    default: 0,
    flag: '--age <duration>',
    help: 'expire tasks that have been in it for this long, 0 for never',
  },
  maxEntries: { kind: 'count', flag: '--entries <count>', help: 'most tasks that it holds, 0 for no limit' },
  discardOld: { kind: 'flag', help: 'when it is full, expire the oldest task rather than refuse a new one' },
  maxTries: { kind: 'count', flag: '--tries <count>', help: 'most tries of any task, 0 for no limit' },
  runTime: { kind: 'duration', min: 1, default: HOUR, stored: 'max_runtime', help: 'how long one try may run' },
  concurrency: {
    kind: 'count',
    default: 100,
    stored: 'max_concurrent',
    flag: '--concurrent <count>',
    help: 'most tasks running over all workers, 0 for no limit',
  },
  memory: { kind: 'flag', help: "keep the queue in the NATS server's memory; fixed once the queue exists" },
  replicas: { kind: 'count', min: 1, max: 5, help: 'copies to keep; 3 unless set, or 1 where there is no cluster' },
} as const satisfies RowsFor<QueueLimitOptions>);

/** What JetStream has no place for, and only ajc's workers obey. Null removes one. */
export interface QueueControlOptions {
  /** How many of its tasks start, over all workers, such as `100/m`. */
  rate?: string | null;
  /** The `rescueAfter` of its tasks that have none of their own. */
  rescueAfter?: Duration | null;
}

export const QUEUE_CONTROL_FIELDS = new Table({
  rate: {
    kind: 'text',
    check: parseRate,
    flag: '--rate <rate>',
    help: 'most tasks starting over all workers, such as 100/m, or none',
  },
  rescueAfter: {
    ...TASK_FIELDS.rows.rescueAfter,
    help: 'take a task back once its worker has been silent for this long, unless the task says otherwise',
  },
} as const satisfies RowsFor<QueueControlOptions>);
