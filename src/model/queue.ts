import { HOUR, MINUTE } from '../base/duration.js';
import { flag, isObject, listOf, optional, Shape, text } from '../base/shape.js';
import { DEFAULT_QUEUE } from './names.js';

/** The limits that live in a queue's stream and consumer. Durations are milliseconds, and 0 is unlimited. */
export interface QueueLimits {
  maxAge: number;
  maxEntries: number;
  discardOld: boolean;
  maxTries: number;
  runTime: number;
  concurrency: number;
  memory: boolean;
  replicas: number;
}

/** Limits to create a queue with. Without `replicas` it gets 3 where the cluster can hold them. */
export type NewQueueLimits = Omit<QueueLimits, 'replicas'> & { replicas?: number };

export function defaultLimits(queue: string): NewQueueLimits {
  const onDemand = queue === DEFAULT_QUEUE;
  return {
    maxAge: 0,
    maxEntries: 0,
    discardOld: false,
    maxTries: onDemand ? 100 : 0,
    runTime: onDemand ? MINUTE : HOUR,
    concurrency: 100,
    memory: false,
  };
}

/** What JetStream has no place for. Only ajc's workers obey it. */
export interface QueueControls {
  paused?: boolean;
  /** A file made the pause, and so may lift it. */
  paused_by_file?: boolean;
  rate?: string;
  /** Nanoseconds, for its tasks that have no `rescue_after` of their own. */
  rescue_after?: number;
  /** By the name of each file that has declared the queue, the settings that it gave. */
  declared?: Record<string, string[]>;
}

export const queueControlsShape = new Shape<QueueControls>({
  paused: optional(flag),
  rate: optional(text),
  declared: optional((files) => isObject(files) && Object.values(files).every(listOf(text))),
});
