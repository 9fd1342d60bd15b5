import type { Priority } from '../model/task.js';

/** The stream that holds one priority of a queue. The normal lane is the Go tool's queue; it sees no other. */
export interface Lane {
  queue: string;
  priority: Priority;
  stream: string;
  /** An item's subject is this and its task's id. */
  prefix: string;
}

export const CONSUMER = 'WORKERS';

export const NO_STREAM_OR_CONSUMER = [10059, 10014];
