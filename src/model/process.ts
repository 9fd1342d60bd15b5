import { amount, flag, instant, listOf, oneOf, optional, Shape, text } from '../base/shape.js';
import { isName } from './names.js';

/** A scheduler's or a worker's heartbeat, as stored. */
export interface ProcessRecord {
  id: string;
  role: 'scheduler' | 'worker';
  name: string;
  host: string;
  pid: number;
  version: string;
  started: string;
  /** What it can do that release 0.1.0 cannot. */
  features?: string[];
  /** Of a scheduler. */
  leader?: boolean;
  schedules?: number;
  /** Of a worker. */
  queues?: string[];
  types?: string[];
  concurrency?: number;
  /** The tasks whose items it holds. Upkeep takes back any held item that no heartbeat lists. */
  running?: string[];
  /** Those of its queues in which it starts a task only when it holds a seat. */
  seated?: string[];
}

/** The features of this release. */
export const FEATURES = ['rescue-options', 'schedule-format-2', 'concurrency-keys'];

/** Whether it knows a task's `rescue_after`, `exclusive`, `at_most_once` and `stopping`. */
export function obeysRescueOptions({ features = [] }: ProcessRecord): boolean {
  return features.includes('rescue-options');
}

/** Whether it knows concurrency keys and the key mode `queue`. */
export function obeysConcurrencyKeys({ features = [] }: ProcessRecord): boolean {
  return features.includes('concurrency-keys');
}

/** Whether it can fire a schedule of the extended format. */
export function readsExtendedFormat({ features = [] }: ProcessRecord): boolean {
  return features.includes('schedule-format-2');
}

export const processShape = new Shape<ProcessRecord>({
  id: isName,
  role: oneOf(['scheduler', 'worker']),
  name: text,
  host: text,
  pid: amount,
  version: text,
  started: instant,
  features: optional(listOf(text)),
  leader: optional(flag),
  schedules: optional(amount),
  queues: optional(listOf(text)),
  types: optional(listOf(text)),
  concurrency: optional(amount),
  running: optional(listOf(text)),
  seated: optional(listOf(text)),
});
