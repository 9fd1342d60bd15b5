import { fromNanoseconds } from '../base/duration.js';
import { parsed, writeJson } from '../base/json-text.js';
import type { ReadBack } from './fields/row.js';
import { START_FIELDS, type StartOptions, TASK_FIELDS, type TaskOptions } from './fields/task.js';
import { finishedAt, type Priority, parentsOf, type ResultRecord, type TaskRecord, type TaskState } from './task.js';

/** What a step knows of its run. */
export interface TaskWorkflow {
  readonly name: string;
  /** The id of the run. */
  readonly run: string;
  /** Undefined on the run's own task. */
  readonly step?: string;
  /** The run's payload, which is also the task's unless the step has its own. */
  readonly payload: unknown;
  /** By name, once the step has started: the results of the steps that it needs, and the errors that it ignores. */
  readonly results: Readonly<Record<string, unknown>>;
  readonly errors: Readonly<Record<string, string>>;
  /** The same results as JSON text, in which every number has all its digits. */
  readonly resultTexts?: Readonly<Record<string, string>>;
}

/** Where and when one try ran. */
export interface TaskTry {
  /** From 1. A retry by hand starts again from there. */
  readonly try: number;
  readonly host: string;
  /** The worker's id. */
  readonly worker: string;
  readonly startedAt: Date;
  /** Milliseconds. Undefined while it runs, and when its worker died or it was cancelled. */
  readonly duration?: number;
  /** Of the error that the handler threw, and of its causes. The last three tries keep it. */
  readonly stack?: string;
}

/** A task as the library gives it. Durations are milliseconds. */
export interface Task<Payload = unknown>
  extends Readonly<ReadBack<TaskOptions>>,
    Readonly<ReadBack<Omit<StartOptions, 'keyMode'>>> {
  readonly id: string;
  readonly type: string;
  readonly queue: string;
  readonly state: TaskState;
  /** The payload parsed as JSON; its bytes when it is not JSON; null when there is none. */
  readonly payload: Payload;
  readonly payloadBytes: Uint8Array;
  /** Tries started so far. Inside a handler this is the number of the current try, from 1. */
  readonly tries: number;
  /** 0 is unlimited. */
  readonly maxTries: number;
  readonly priority: Priority;
  readonly tags: readonly string[];
  readonly createdAt: Date;
  readonly triedAt?: Date;
  readonly finishedAt?: Date;
  /** The earliest start: of a delayed task, or of the next try. */
  readonly runAt?: Date;
  /** The schedule that made it, and for which slot. */
  readonly schedule?: string;
  readonly scheduledFor?: Date;
  /** The schedule's slot before that one, whether or not it fired. */
  readonly previousSlot?: Date;
  /** The schedule's zone, such as `Europe/Berlin` or `UTC`. */
  readonly timezone?: string;
  /** The last value given to `progress()`, on this try or an earlier one. */
  readonly progress?: unknown;
  readonly result?: unknown;
  /** The result as JSON text, in which every number has all its digits. */
  readonly resultText?: string;
  /** True when a command or an endpoint said more than the result holds. */
  readonly resultCut?: boolean;
  /** `base64` when what a command or an endpoint said was not text, and the result is its bytes. */
  readonly resultEncoding?: 'utf8' | 'base64';
  readonly lastError?: string;
  /** Whether it is `expired` because it was cancelled. */
  readonly cancelled: boolean;
  readonly errors: readonly { try: number; at: Date; message: string }[];
  /** Its last ten tries, oldest first. Undefined before the first. */
  readonly tryRecords?: readonly TaskTry[];
  readonly output?: { text: string; exitCode?: number; status?: number };
  readonly dependencies: readonly string[];
  /** The results of the dependencies by task id, when the task asked for them. */
  readonly dependencyResults?: Readonly<Record<string, unknown>>;
  /** The same results as JSON text. */
  readonly dependencyResultTexts?: Readonly<Record<string, string>>;
  /** By task id: why each dependency failed whose failure the task ignores. */
  readonly dependencyErrors?: Readonly<Record<string, string>>;
  /** Set on a workflow's run and on its steps. */
  readonly workflow?: TaskWorkflow;
  /** Of a follow-up: the id of the task whose outcome is its payload. */
  readonly follows?: string;
}

export function optionalDate(text: string | undefined): Date | undefined {
  return text === undefined ? undefined : new Date(text);
}

const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Stored bytes as a value: parsed JSON, else the bytes themselves, or null for none. */
export function payloadValue(bytes: Uint8Array): unknown {
  if (bytes.length === 0) return null;
  try {
    return JSON.parse(utf8.decode(bytes));
  } catch {
    return bytes;
  }
}

export function toTask(record: TaskRecord): Task {
  const payloadBytes = Buffer.from(record.payload ?? '', 'base64');
  const { output, dependency_results: results } = record;
  return {
    id: record.id,
    type: record.type,
    state: record.state,
    payload: payloadValue(payloadBytes),
    payloadBytes,
    tries: record.tries,
    createdAt: new Date(record.created),
    triedAt: optionalDate(record.tried),
    finishedAt: optionalDate(finishedAt(record)),
    runAt: optionalDate(record.not_before),
    deadline: optionalDate(record.deadline),
    schedule: record.schedule,
    scheduledFor: optionalDate(record.scheduled_for),
    previousSlot: optionalDate(record.previous_slot),
    timezone: record.timezone,
    progress: record.progress,
    result: parsed(record.result?.payload),
    resultText: record.result && resultText(record.result),
    resultCut: record.result?.cut,
    resultEncoding: record.result?.encoding,
    lastError: record.last_err,
    cancelled: record.cancelled === true,
    errors: record.errors?.map((entry) => ({ try: entry.try, at: new Date(entry.time), message: entry.error })) ?? [],
    tryRecords: record.try_records?.map(({ started, duration, logged, ...rest }) => ({
      ...rest,
      startedAt: new Date(started),
      duration: duration === undefined ? undefined : fromNanoseconds(duration),
    })),
    output: output && { text: output.text, exitCode: output.exit_code, status: output.status },
    dependencies: parentsOf(record),
    dependencyResults: results && eachResult(Object.entries(results), resultValue),
    dependencyResultTexts: results && eachResult(Object.entries(results), resultText),
    dependencyErrors: record.dependency_errors,
    workflow: record.workflow === undefined ? undefined : workflowOf(record, record.workflow),
    follows: record.follows,
    // These come last because V8 adds whatever follows a spread one property at a time, for every try.
    ...TASK_FIELDS.toView(record),
    ...START_FIELDS.toView(record),
  };
}

const resultValue = (result: ResultRecord | null): unknown => parsed(result?.payload);
const resultText = (result: ResultRecord | null): string => writeJson(result?.payload ?? null);

function eachResult<T>(results: [string, ResultRecord][], read: (result: ResultRecord) => T): Record<string, T> {
  return Object.fromEntries(results.map(([name, result]) => [name, read(result)]));
}

function workflowOf(record: TaskRecord, name: string): TaskWorkflow {
  const byStep = <T>(values: Record<string, T> = {}): [string, T][] =>
    Object.entries(record.needs ?? {}).flatMap(([step, id]) => (id in values ? [[step, values[id] as T]] : []));
  return {
    name,
    run: record.workflow_run ?? record.id,
    step: record.step,
    payload: payloadValue(Buffer.from(record.run_payload ?? record.payload ?? '', 'base64')),
    results: eachResult(byStep(record.dependency_results), resultValue),
    resultTexts: eachResult(byStep(record.dependency_results), resultText),
    errors: Object.fromEntries(byStep(record.dependency_errors)),
  };
}
