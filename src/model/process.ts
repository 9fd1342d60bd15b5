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
  /** Of a scheduler. */
  leader?: boolean;
  schedules?: number;
  /** Of a worker. */
  queues?: string[];
  types?: string[];
  concurrency?: number;
  /** The tasks whose items it holds. Upkeep takes back any held item that no heartbeat lists. */
  running?: string[];
}

export const processShape = new Shape<ProcessRecord>({
  id: isName,
  role: oneOf(['scheduler', 'worker']),
  name: text,
  host: text,
  pid: amount,
  version: text,
  started: instant,
  leader: optional(flag),
  schedules: optional(amount),
  queues: optional(listOf(text)),
  types: optional(listOf(text)),
  concurrency: optional(amount),
  running: optional(listOf(text)),
});
