import { isDeepStrictEqual } from 'node:util';
import type { AlertHistory } from './alerts.js';
/** A message of a stream, with the broker's sequence and timestamp. */
export interface Stored {
  /** The schedule's name or the task's id. */
  key: string;
  sequence: number;
  time: number;
  /** When a task's write was announced. With no quorum that is long after its timestamp, and nobody can read it meanwhile. */
  heard?: number;
  value: any;
}

/**
 * A line of a handler's or a command's own log. A command also says ten times a second that it is `alive`. `aborted` is
 * its worker's word that it was told to stop, and `stored` that the try's outcome was stored as `state`.
 */
export interface TryLine {
  at: number;
  event: 'started' | 'alive' | 'exited' | 'aborted' | 'stored';
  task: string;
  try: number;
  /** How often its workflow's run had been retried. */
  round?: number;
  /** The same on all the lines of one start. */
  token?: string;
  state?: string;
  reason?: string;
  outcome?: 'succeeded' | 'failed' | 'aborted';
  /** On a start: the id of the worker's process, when that claimed the task, and what the handler will do to it. */
  worker?: string;
  claimed?: string;
  harm?: 'crash' | 'block';
  command?: boolean;
}

/** All that is known of a run that has ended with every schedule paused. Nothing in this folder uses product code. */
export interface History {
  /** Every definition of every schedule, oldest first. A deletion has no value. */
  revisions: Stored[];
  /** The same of every calendar, under the key `calendar/NAME`. */
  calendars?: Stored[];
  runs: Stored[];
  alerts?: AlertHistory;
  /** The record of every task at the end. */
  records: Stored[];
  /** Records as they were written on the way. A few may be missing. */
  writes: Stored[];
  tries: TryLine[];
  /** Each stored heartbeat of a worker's process, with the broker's timestamp and the time at which it was announced. */
  heartbeats: { worker: string; name: string; time: number; heard: number }[];
  /** Marks of the scheduler, whose runs had all been read while the definitions were still at `revision`. */
  marks: { time: number; revision: number }[];
  queues: Record<string, { concurrency: number; rescueAfter?: number }>;
  /** The tasks and the edits that the library said it had stored. */
  accepted: string[];
  edits: { schedule: string; tag: string }[];
  /** By stream: how many items or waiting entries are left. */
  backlog: Record<string, number>;
}

export interface ScheduleHistory {
  revisions: Stored[];
  runs: Stored[];
  /** The records of its tasks at the end. */
  tasks: Stored[];
  /** A deletion drops the slots that are still open and removes the runs, so only those up to `settled` are known. */
  deleted?: { time: number; settled: number };
}

export const iso = (time: number) => new Date(time).toISOString();

export const slotOfTask = ({ value }: Stored) => Date.parse(value.scheduled_for);

/** A host's clock is not corrected while it is within this many milliseconds of the broker's. */
export const CLOCK_TOLERANCE = 1000;

export function isFinal(state: string): boolean {
  return ['complete', 'expired', 'terminated', 'queue_error', 'unreachable'].includes(state);
}

export function groupBy<T, Key>(items: T[], keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

/** By task: each known write of its record, oldest first. */
export function livesOf({ writes, records }: History): Map<string, Stored[]> {
  const distinct = new Map([...writes, ...records].map((write) => [`${write.key} ${write.sequence}`, write]));
  const lives = groupBy(
    [...distinct.values()].sort((a, b) => a.sequence - b.sequence),
    ({ key }) => key,
  );
  // A worker's report that a handler has ended changes nothing else, and is no new outcome.
  const isReport = ({ value }: Stored, before?: Stored) => {
    const { stopping, ...rest } = before?.value ?? {};
    return stopping !== undefined && isFinal(value.state) && isDeepStrictEqual(value, rest);
  };
  for (const [id, life] of lives)
    lives.set(
      id,
      life.filter((write, index) => !isReport(write, life[index - 1])),
    );
  return lives;
}
