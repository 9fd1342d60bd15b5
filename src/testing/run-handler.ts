import { formatInstant, systemClock } from '../base/clock.js';
import { invalid } from '../base/errors.js';
import { type Logger, silentLogger } from '../base/logger.js';
import { prepareTask } from '../client/tasks/enqueue.js';
import type { TaskInput } from '../client/types.js';
import { checkZone, readTime } from '../cron/time.js';
import { parseBackoff } from '../model/backoff.js';
import type { Handler } from '../model/handler.js';
import { derivedId, randomId } from '../model/id.js';
import { encodePayload } from '../model/payload.js';
import { defaultLimits } from '../model/queue.js';
import type { TaskRecord } from '../model/task.js';
import { claimed } from '../model/task-changes.js';
import { type Task, type TaskWorkflow, toTask } from '../model/task-view.js';
import { detachedTry } from '../worker/detached-try.js';
import { asTried, outcomeOf } from '../worker/outcome.js';
import { type Handlers, type Middleware, Router } from '../worker/router.js';

/** A server's default `max_payload`. */
const SIZE_LIMIT = 1024 * 1024;

export interface RunHandlerOptions {
  middleware?: readonly Middleware[];
  /** The worker's retry policy, for a task that has none of its own. */
  backoff?: string;
  /** Which try this is, from 1. */
  try?: number;
  /** What an earlier try left with `progress()`. */
  progress?: unknown;
  /** The results of the task's dependencies, by task id. */
  dependencyResults?: Record<string, unknown>;
  /** Why dependencies failed whose failure the task ignores, by task id. */
  dependencyErrors?: Record<string, string>;
  /** Makes the task a step, with this as `task.workflow`. What is left out gets a value of its own. */
  workflow?: Partial<TaskWorkflow>;
  /** The name of the schedule that made the task. Default: `test`, if any of the next three is given. */
  schedule?: string;
  /** The task's slot. A time without an offset is read in `timezone`. */
  scheduledFor?: Date | string;
  /** The schedule's slot before that one. */
  previousSlot?: Date | string;
  /** The schedule's zone. Default: `UTC`. */
  timezone?: string;
  /** Aborting it interrupts the try as the end of a worker's grace does. */
  signal?: AbortSignal;
  /** Becomes `context.log`. Default: nothing is logged. */
  logger?: Logger;
}

/**
 * Runs one try as a worker would, with no server, and returns the task as it would then be stored. A handler that
 * throws does not make this reject: the task's `state` and `lastError` say what became of it.
 */
export async function runHandler<Payload>(
  handlers: Handler<Payload> | Handlers,
  input: Partial<TaskInput<Payload>> = {},
  options: RunHandlerOptions = {},
): Promise<Task<Payload>> {
  const { signal, logger: log = silentLogger } = options;
  signal?.throwIfAborted();
  const router = new Router(typeof handlers === 'function' ? { '': handlers } : handlers, options.middleware);
  const backoff = parseBackoff(options.backoff ?? 'default');
  const record = claimedRecord(input, options);
  const { runTime, maxTries } = defaultLimits(record.queue);

  const attempt = detachedTry(record, runTime, { clock: systemClock, log });
  const interrupt = (): void => attempt.interrupt('shutdown', 'the worker is stopping');
  signal?.addEventListener('abort', interrupt);
  const began = systemClock.monotonic();
  const ending = await attempt.run(() => router.run(toTask(record), attempt));
  signal?.removeEventListener('abort', interrupt);

  const tried = asTried(attempt, ending, systemClock.monotonic() - began);
  const rules = { backoff, queueMaxTries: maxTries, sizeLimit: SIZE_LIMIT };
  return toTask(outcomeOf(tried, ending, rules, systemClock.now())) as Task<Payload>;
}

function claimedRecord(input: Partial<TaskInput>, options: RunHandlerOptions): TaskRecord {
  const { try: number = 1, progress } = options;
  if (!Number.isInteger(number) || number < 1) throw invalid('try must be a whole number from 1', { field: 'try' });
  const now = systemClock.now();
  const record = prepareTask({ clock: systemClock, tasks: { checkRoom() {} } }, { type: 'test', ...input });
  const step = options.workflow && asStep(record, options.workflow, now);
  const byId = <T>(given?: Record<string, T>, byStep?: Record<string, T>): Record<string, T> | undefined => {
    const ofSteps = Object.entries(byStep ?? {}).map(([name, value]) => [step?.needs?.[name], value]);
    return (given ?? byStep) && { ...given, ...Object.fromEntries(ofSteps) };
  };
  const dependencyResults = byId(options.dependencyResults, options.workflow?.results);
  const completed = formatInstant(now);
  const results = Object.entries(dependencyResults ?? {}).map(([id, payload]) => [id, { payload, completed }]);
  const earlier = { tries: number - 1, progress, dependency_results: dependencyResults && Object.fromEntries(results) };
  const errors = byId(options.dependencyErrors, options.workflow?.errors);
  return claimed(
    { ...(step ?? record), ...scheduleFields(options, now), ...earlier, dependency_errors: errors },
    'test',
    now,
  );
}

function scheduleFields(options: RunHandlerOptions, now: number): Partial<TaskRecord> {
  const { schedule, scheduledFor, previousSlot, timezone } = options;
  if ((schedule ?? scheduledFor ?? previousSlot ?? timezone) === undefined) return {};
  const zone = checkZone(timezone ?? 'UTC');
  const slot = (time: Date | string | undefined, field: string): string | undefined =>
    time === undefined ? undefined : formatInstant(readTime(time, { zone, now, field }));
  return {
    schedule: schedule ?? 'test',
    scheduled_for: slot(scheduledFor, 'scheduledFor'),
    previous_slot: slot(previousSlot, 'previousSlot'),
    timezone: zone,
  };
}

function asStep(record: TaskRecord, workflow: Partial<TaskWorkflow>, now: number): TaskRecord {
  const { name = 'test', run = randomId(now), step = record.type, payload, results, errors } = workflow;
  const names = Object.keys({ ...results, ...errors });
  const runPayload = encodePayload(payload);
  return {
    ...record,
    payload: record.payload ?? runPayload,
    workflow: name,
    workflow_run: run,
    step,
    needs: Object.fromEntries(names.map((need) => [need, derivedId(record.id, need)])),
    run_payload: runPayload ?? undefined,
  };
}
