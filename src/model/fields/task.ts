import { DAY, type Duration, SECOND } from '../../base/duration.js';
import { parseBackoff } from '../backoff.js';
import { DEFAULT_QUEUE } from '../names.js';
import { DEFAULT_MAX_TRIES, type FollowUps, PRIORITIES, type Priority } from '../task.js';
import type { RowsFor, Time } from './row.js';
import { Table } from './table.js';

/** How a task is run. A task, a schedule, a workflow, its run and its step each take these. */
export interface TaskOptions {
  /** Default: `DEFAULT`. */
  queue?: string;
  /** Default: 10. For a task 0 is unlimited; for a schedule it means the default. The queue's limit caps both. */
  maxTries?: number;
  /** How long one try may run. `context.heartbeat()` restarts it. Default: the queue's run time. */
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
  /**
   * How long its worker may be silent before the task is taken back, from 5s to 1d. Default: its queue's, or else 10s;
   * 60s under an overlap policy, with a key, on its last try, or when it is exclusive.
   */
  rescueAfter?: Duration;
  /** A worker that is cut off stops the handler before the task can be taken back, so that no second copy runs beside it. */
  exclusive?: boolean;
  /** A try that is interrupted, by a shutdown too, ends the task and is never repeated. */
  atMostOnce?: boolean;
  /** Of the tasks that have this key, only `concurrencyLimit` run at once, over all workers. The rest wait in order. */
  concurrencyKey?: string;
  /** Default: 1. */
  concurrencyLimit?: number;
}

export const TASK_FIELDS = new Table({
  queue: {
    kind: 'name',
    of: 'queue name',
    default: DEFAULT_QUEUE,
    flag: '-q, --queue <name>',
    help: 'queue for the task',
  },
  maxTries: {
    kind: 'count',
    default: DEFAULT_MAX_TRIES,
    flag: '--tries <count>',
    label: 'Tries',
    help: 'most tries of the task',
  },
  timeout: { kind: 'duration', min: 1, help: "how long one try may run; the queue's run time unless set" },
  priority: {
    kind: 'choice',
    choices: PRIORITIES,
    default: 'normal',
    flag: '--priority <priority>',
    help: 'place in the queue',
  },
  backoff: {
    kind: 'text',
    check: parseBackoff,
    flag: '--backoff <policy>',
    help: 'retry policy: 1m, 10m, 1h, fixed:30s or exponential:1s,max=10m',
  },
  tags: { kind: 'tags', flag: '--tag <tag>', help: 'labels to filter by' },
  onSuccess: {
    kind: 'name',
    of: 'task type',
    inFollowUps: ({ success }: FollowUps) => success?.type,
    help: 'once it completes, enqueue a task of this type that carries the outcome',
  },
  onFailure: {
    kind: 'name',
    of: 'task type',
    inFollowUps: ({ failure }: FollowUps) => failure?.type,
    help: 'once it has failed for good, enqueue a task of this type that carries the outcome',
  },
  followUpQueue: {
    kind: 'name',
    of: 'queue name',
    inFollowUps: ({ queue }: FollowUps) => queue,
    flag: '--follow-up-queue <name>',
    label: 'Follow-up queue',
    help: 'queue for the task that carries the outcome; the same queue unless set',
  },
  rescueAfter: {
    kind: 'duration',
    min: 5 * SECOND,
    max: DAY,
    help: 'take the task back once its worker has been silent for this long',
  },
  exclusive: { kind: 'flag', help: 'a worker that is cut off stops the task before another may start it' },
  atMostOnce: { kind: 'flag', help: 'end the task when a try is interrupted, rather than run it again' },
  concurrencyKey: {
    kind: 'text',
    min: 1,
    max: 500,
    flag: '--concurrency-key <key>',
    help: 'limit how many tasks with this key run at once',
  },
  concurrencyLimit: {
    kind: 'count',
    min: 1,
    max: 1000,
    help: 'how many tasks with that key may run at once; 1 unless set',
  },
} as const satisfies RowsFor<TaskOptions>);

/** What a task that is enqueued directly, or a workflow's run, takes besides. */
export interface StartOptions {
  /** No try starts after this: a time, or a duration counted from when the task is due. */
  deadline?: Time | Duration;
  /** At most one unfinished task has this key. */
  key?: string;
  /**
   * What to do when one does: `dedupe` (the default) keeps it and stores nothing, `replace` cancels it in favour of
   * this one, and `keep-time` does so too but keeps its start time. `queue` replaces a task that is waiting, but leaves
   * a running one alone and starts this one after it.
   */
  keyMode?: 'dedupe' | 'replace' | 'keep-time' | 'queue';
}

export const START_FIELDS = new Table({
  deadline: { kind: 'timeOrDuration', stored: null, help: 'start no try later than this after the task is due' },
  key: { kind: 'text', min: 1, max: 500, flag: '--key <key>', help: 'allow one unfinished task with this key' },
  keyMode: {
    kind: 'choice',
    choices: ['dedupe', 'replace', 'keep-time', 'queue'],
    default: 'dedupe',
    stored: null,
    flag: '--key-mode <mode>',
    help: 'what to do when an unfinished task has the key',
  },
} as const satisfies RowsFor<StartOptions>);

/** What a task that is enqueued directly may wait for. */
export interface WaitOptions {
  /** Not before this time. Text without an offset is read as UTC. */
  runAt?: Time;
  /** Not before this long from now. */
  delay?: Duration;
  /** Ids of tasks that must complete first. */
  dependencies?: readonly string[];
  /** Hand their results to the handler, as `task.dependencyResults`. */
  loadDependencies?: boolean;
  /** Start even if these of them fail, or with `true` any of them. Their errors are in `task.dependencyErrors`. */
  ignoreFailures?: boolean | readonly string[];
}

export const WAIT_FIELDS = new Table({
  runAt: {
    kind: 'time',
    stored: null,
    flag: '--at <time>',
    help: 'start no sooner than this time, which is UTC unless it has an offset',
  },
  delay: { kind: 'duration', stored: null, flag: '--in <duration>', help: 'start no sooner than this from now' },
  dependencies: {
    kind: 'names',
    of: 'task id',
    stored: null,
    flag: '--depends <id>',
    help: 'tasks that must complete first',
  },
  loadDependencies: { kind: 'flag', stored: null, flag: '--load', help: "hand those tasks' results to the handler" },
  ignoreFailures: {
    kind: 'flagOrNames',
    of: 'task id',
    stored: null,
    help: 'start even if those tasks fail, and hand their errors to the handler',
  },
} as const satisfies RowsFor<WaitOptions>);
