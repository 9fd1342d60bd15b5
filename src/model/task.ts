import type { Stored } from './fields/row.js';
import type { STEP_FIELDS } from './fields/step.js';
import type { START_FIELDS, TASK_FIELDS } from './fields/task.js';
import type { TryRecord } from './try-record.js';

export const TASK_STATES = [
  'new',
  'active',
  'retry',
  'blocked',
  'complete',
  'expired',
  'terminated',
  'queue_error',
  'unreachable',
] as const;
export type TaskState = (typeof TASK_STATES)[number];

export const PRIORITIES = ['high', 'normal', 'low'] as const;
export type Priority = (typeof PRIORITIES)[number];

export const DEFAULT_MAX_TRIES = 10;

/** What a command or an HTTP endpoint said on the latest try. */
export interface OutputRecord {
  text: string;
  exit_code?: number;
  status?: number;
}

/** Work of a try that goes on without its worker: a Kubernetes Job. */
export interface Detached {
  name: string;
  namespace: string;
  /** Without it, the worker may have died before it created the Job. */
  created?: boolean;
  /** By pod and container: the time of the last line that was stored. */
  log?: Record<string, string>;
}

export interface ResultRecord {
  /** A `JsonText` where parsing would change it, so records are written with `writeJson`. */
  payload: unknown;
  completed: string;
  /** Set when the payload is an endpoint's answer or a command's stdout: as text, or as the base64 of other bytes. */
  encoding?: 'utf8' | 'base64';
  /** Part of the output or the answer is missing from it. */
  cut?: boolean;
}

/** The task to enqueue after each outcome. Its signature is made beforehand, since upkeep holds no key. */
export interface FollowUps {
  success?: { type: string; signature?: string };
  failure?: { type: string; signature?: string };
  /** Absent for the queue of the task that they follow. */
  queue?: string;
}

/** What a workflow, its run and its step may each say of a task. The step has the last word. */
export interface TaskDefaults extends Stored<typeof TASK_FIELDS.rows> {
  /** Base64. */
  payload?: string | null;
  follow_ups?: FollowUps;
}

/** One step, in a workflow's record and in that of each of its runs. Durations are nanoseconds. */
export interface StepRecord extends TaskDefaults, Stored<typeof STEP_FIELDS.rows> {
  name: string;
  type: string;
  /** Those of its needs whose failure does not stop it. */
  ignores?: string[];
  signature?: string;
}

/** A task as stored. Fields up to `signature` are the Go tool's; a Go worker drops the rest when it writes. */
export interface TaskRecord extends TaskDefaults, Stored<typeof START_FIELDS.rows> {
  id: string;
  type: string;
  queue: string;
  /** Base64. */
  payload: string | null;
  /** 0 is unlimited. */
  max_tries: number;
  state: TaskState;
  created: string;
  tries: number;
  deadline?: string;
  tried?: string;
  last_err?: string;
  result?: ResultRecord;
  dependencies?: string[];
  load_dependencies?: boolean;
  dependency_results?: Record<string, ResultRecord>;
  signature?: string;

  schedule?: string;
  scheduled_for?: string;
  /** The schedule's slot before that one, and its zone. */
  previous_slot?: string;
  timezone?: string;
  /** The earliest time at which a worker may claim it. */
  not_before?: string;
  /** A task that must finish first, with any outcome. */
  waits_for?: string;
  /** It was enqueued with the key mode `queue`, and so does not replace a task that is running. */
  spares_running?: boolean;
  /** The id of the process that holds the claim, while `active`. */
  worker?: string;
  /** Its handler was told to stop and has not ended. That worker removes this when it has; `until` bounds the wait. */
  stopping?: { worker: string; until: string };
  /** Tasks whose handlers must have ended before this one starts. */
  succeeds?: string[];
  /** The overlap policy that it was made under, unless that is `allow`. */
  overlap?: string;
  /** While an exclusive task is `active`: the nanoseconds of silence within which its worker stops it. */
  lease?: number;
  /** Set once it was lost together with other tasks, which spends no try. From 1 on, a worker runs it alone. */
  suspect?: number;
  /** While `active`: its worker has fallen silent with this many other tasks too. */
  companions?: number;
  /** The context of the trace that stored it, as the headers that would carry it. */
  trace?: Record<string, string>;
  progress?: unknown;
  /** Until its try has an outcome. The next worker goes on with that try, so the loss of this one costs none. */
  detached?: Detached;
  /** The most recent failed tries, oldest first. */
  errors?: { try: number; time: string; error: string }[];
  /** The most recent tries, oldest first. */
  try_records?: TryRecord[];
  output?: OutputRecord;
  /** When it reached a final state other than `complete`, which has `result.completed`. */
  ended?: string;
  /** Set beside `expired` when somebody stopped it on purpose. */
  cancelled?: boolean;
  /** The worker asked for it to be removed, which has to wait until the mark has passed its slot. */
  discard?: boolean;
  /** Dependencies that only have to finish. They are not among `dependencies`, where a Go worker would mind a failure. */
  optional_dependencies?: string[];
  /** By id: why those of them that failed did so. */
  dependency_errors?: Record<string, string>;
  /** Of a follow-up: the task whose outcome it carries. */
  follows?: string;

  /** Of a workflow's run and of its steps: the workflow's name, and how often the run had been retried. */
  workflow?: string;
  round?: number;
  /** Of a run. */
  steps?: StepRecord[];
  /** Of a step: its name, its run's id, and the ids of its needs by their names. */
  step?: string;
  workflow_run?: string;
  needs?: Record<string, string>;
  /** Of a step with a payload of its own: its run's. */
  run_payload?: string;
  /** Of a step: nanoseconds between the end of its last need and its start. */
  delay?: number;
}

const UNFINISHED: ReadonlySet<TaskState> = new Set(['new', 'active', 'retry', 'blocked']);

export function isFinished(state: TaskState): boolean {
  return !UNFINISHED.has(state);
}

/** Whether a run has a step for a retry to resume from. */
export function hasFailedStep(steps: readonly { readonly state: TaskState | 'removed' }[]): boolean {
  return steps.some(({ state }) => state === 'removed' || (isFinished(state) && state !== 'complete'));
}

export function finishedAt(record: TaskRecord): string | undefined {
  return isFinished(record.state) ? (record.result?.completed ?? record.ended ?? record.tried) : undefined;
}

/** Its dependencies, whether or not it minds their failure. */
export function parentsOf({ dependencies = [], optional_dependencies = [] }: TaskRecord): string[] {
  return [...dependencies, ...optional_dependencies];
}
