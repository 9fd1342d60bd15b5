import { prepareTask } from '../client/tasks/enqueue.js';
import type { TaskInput } from '../client/types.js';
import { parseBackoff } from '../model/backoff.js';
import { formatInstant, systemClock } from '../model/clock.js';
import { invalid } from '../model/errors.js';
import type { Handler } from '../model/handler.js';
import { type Logger, silentLogger } from '../model/logger.js';
import { defaultLimits } from '../model/queue.js';
import type { TaskRecord } from '../model/task.js';
import { claimed } from '../model/task-changes.js';
import { type Task, toTask } from '../model/task-view.js';
import { outcomeOf } from '../worker/outcome.js';
import { type Handlers, type Middleware, Router } from '../worker/router.js';
import { Try, type TryStore } from '../worker/try.js';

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

  const store: TryStore = {
    clock: systemClock,
    log,
    broker: { request: () => Promise.reject(invalid('a request-reply handler needs a server: run it in a worker')) },
  };
  const claim = {
    record,
    write: async (written: TaskRecord) => ({ record: written, sequence: 0, time: systemClock.now() }),
    successor: async () => undefined,
  };
  const attempt = new Try(store, claim, { keep() {} }, runTime);
  const interrupt = (): void => attempt.interrupt('shutdown', 'the worker is stopping');
  signal?.addEventListener('abort', interrupt);
  const ending = await attempt.run(() => router.run(toTask(record), attempt));
  signal?.removeEventListener('abort', interrupt);

  const rules = { backoff, queueMaxTries: maxTries, sizeLimit: SIZE_LIMIT };
  return toTask(outcomeOf({ ...record, ...attempt.notes }, ending, rules, systemClock.now())) as Task<Payload>;
}

function claimedRecord(input: Partial<TaskInput>, options: RunHandlerOptions): TaskRecord {
  const { try: number = 1, progress, dependencyResults } = options;
  if (!Number.isInteger(number) || number < 1) throw invalid('try must be a whole number from 1', { field: 'try' });
  const now = systemClock.now();
  const record = prepareTask({ clock: systemClock, tasks: { checkRoom() {} } }, { type: 'test', ...input });
  const completed = formatInstant(now);
  const results = Object.entries(dependencyResults ?? {}).map(([id, payload]) => [id, { payload, completed }]);
  const earlier = { tries: number - 1, progress, dependency_results: dependencyResults && Object.fromEntries(results) };
  return claimed({ ...record, ...earlier }, 'test', now);
}
