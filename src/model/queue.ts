import { MINUTE } from '../base/duration.js';
import { flag, isObject, listOf, optional, Shape, text } from '../base/shape.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS, type QueueLimitOptions } from './fields/queue.js';
import type { ReadBack, Stored } from './fields/row.js';
import { DEFAULT_QUEUE } from './names.js';
import type { Placement } from './storage.js';

/** The limits that live in a queue's stream and consumer. Durations are milliseconds, and 0 is unlimited. */
export type QueueLimits = Required<ReadBack<QueueLimitOptions>>;

/** Limits to create a queue with. Without `replicas` it gets 3 where the cluster can hold them. */
export type NewQueueLimits = Omit<QueueLimits, 'replicas'> & Omit<Placement, 'memory'>;

export function defaultLimits(queue: string): NewQueueLimits {
  const onDemand = queue === DEFAULT_QUEUE;
  return {
    maxAge: 0,
    maxEntries: 0,
    discardOld: false,
    maxTries: onDemand ? 100 : 0,
    runTime: onDemand ? MINUTE : QUEUE_LIMIT_FIELDS.rows.runTime.default,
    concurrency: QUEUE_LIMIT_FIELDS.rows.concurrency.default,
    memory: false,
  };
}

/** What JetStream has no place for. Only ajc's workers obey it. */
export interface QueueControls extends Stored<typeof QUEUE_CONTROL_FIELDS.rows> {
  paused?: boolean;
  /** A file made the pause, and so may lift it. */
  paused_by_file?: boolean;
  /** By the name of each file that has declared the queue, the settings that it gave. */
  declared?: Record<string, string[]>;
}

export const queueControlsShape = new Shape<QueueControls>({
  paused: optional(flag),
  ...QUEUE_CONTROL_FIELDS.checks(),
  declared: optional((files) => isObject(files) && Object.values(files).every(listOf(text))),
});
