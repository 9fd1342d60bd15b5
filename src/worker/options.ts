import { type Duration, parseDuration, SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { readCandidate } from '../election/election.js';
import { type Backoff, parseBackoff } from '../model/backoff.js';
import { checkName, DEFAULT_QUEUE } from '../model/names.js';
import type { TaskState } from '../model/task.js';
import { checkHooks, type WorkerHooks } from './hooks.js';
import { type Handlers, type Middleware, Router } from './router.js';

/** Each heartbeat lists the running tasks, and must fit in a message. */
export const MAX_CONCURRENCY = 10_000;
const DISCARDABLE = ['complete', 'expired', 'terminated'] as const;

export interface WorkerOptions {
  handlers: Handlers;
  /** Default: `DEFAULT`. One that does not exist is created with the default limits. */
  queues?: readonly string[];
  /** How many tasks run at once, over all its queues together. Default: 10. */
  concurrency?: number;
  /** The retry policy for tasks that have none of their own, such as `1m` or `exponential:1s,max=10m`. */
  backoff?: string;
  middleware?: readonly Middleware[];
  hooks?: WorkerHooks;
  /** Asked before each task is pulled. While it says no, tasks stay in their queues for other workers. */
  canTakeWork?(): boolean | Promise<boolean>;
  /** How long `close()` lets running tasks finish before it aborts them and hands them back. Default: 30s. */
  grace?: Duration;
  /** Stop by itself once nothing is running and nothing is ready. */
  drain?: boolean;
  /** Remove the records of tasks that it leaves in these states. */
  discard?: readonly (typeof DISCARDABLE)[number][];
  /** With a verifying key, also run tasks that have no signature, as those of a Go scheduler. A wrong one is still refused. */
  allowUnsigned?: boolean;
  /** Shown by `ajc workers`. Default: the host's name. */
  name?: string;
  /** Aborting it does what `close()` does. */
  signal?: AbortSignal;
}

export interface WorkerSettings {
  name: string;
  router: Router;
  queues: string[];
  concurrency: number;
  backoff: Backoff;
  grace: number;
  discard: ReadonlySet<TaskState>;
  allowUnsigned: boolean;
}

/** Checks a worker's options and fills in the defaults. */
export function readWorkerOptions(options: WorkerOptions): WorkerSettings {
  const { queues = [DEFAULT_QUEUE], concurrency = 10, discard = [] } = options;
  if (!Array.isArray(queues) || queues.length === 0) {
    throw invalid('queues must be a list of at least one name', { field: 'queues' });
  }
  if (!Number.isInteger(concurrency) || concurrency < 1 || concurrency > MAX_CONCURRENCY) {
    throw invalid(`concurrency ${concurrency} is out of range (1-${MAX_CONCURRENCY})`, { field: 'concurrency' });
  }
  for (const state of discard) {
    if (DISCARDABLE.includes(state)) continue;
    throw invalid(`discard ${quote(String(state))} is not one of ${DISCARDABLE.join(', ')}`, { field: 'discard' });
  }
  if (options.hooks !== undefined) checkHooks(options.hooks);
  if (options.canTakeWork !== undefined && typeof options.canTakeWork !== 'function') {
    throw invalid('canTakeWork must be a function', { field: 'canTakeWork' });
  }
  return {
    name: readCandidate({ name: options.name }).name,
    router: new Router(options.handlers, options.middleware),
    queues: [...new Set(queues.map((queue) => checkName(queue, 'queue name', 'queues')))],
    concurrency,
    backoff: parseBackoff(options.backoff ?? 'default'),
    grace: parseDuration(options.grace ?? 30 * SECOND, 'grace'),
    discard: new Set(discard),
    allowUnsigned: options.allowUnsigned === true,
  };
}
