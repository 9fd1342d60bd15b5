import { inParallel } from '../../base/async.js';
import { AjcError, hasReason, messageOf } from '../../base/errors.js';
import type { Store } from '../../store/store.js';
import type { TaskInput } from '../types.js';
import { type Enqueued, enqueueTask } from './enqueue.js';

const IN_FLIGHT = 256;
/** A batch costs the server about the same however many writes it holds. */
const IN_FLIGHT_BATCHED = 512;
export const KEPT_FAILURES = 1000;

export interface BulkOutcome {
  /** How many tasks were stored. */
  stored: number;
  /** How many were not, because their key had an unfinished task or their idempotency key had been used. */
  duplicates: number;
  /** How many inputs failed. */
  failed: number;
  /** Up to 1,000 of those, in order, each by its position from 0. */
  failures: { index: number; error: AjcError }[];
  /** How many inputs were taken. Those that follow were not looked at. */
  taken: number;
  /** Whether it stopped before the end of the inputs: at the signal, a full queue, or a failure of the broker or source. */
  stopped: boolean;
}

export interface BulkOptions {
  /** Called for each input once its task is accepted. */
  onEnqueued?(enqueued: Enqueued, index: number): void;
  /** Called for each input that fails. */
  onFailed?(error: AjcError, index: number): void;
  /** Stops taking inputs. Those under way are finished. */
  signal?: AbortSignal;
}

/**
 * Enqueues any number of tasks in bounded memory, many at a time. A bad input is noted and the rest go on; a failure
 * of the broker, or of the source of the inputs, stops the taking. An input that is an error counts as a bad one.
 */
export async function enqueueAll(
  store: Store,
  inputs: Iterable<TaskInput | AjcError> | AsyncIterable<TaskInput | AjcError>,
  { onEnqueued, onFailed, signal }: BulkOptions = {},
): Promise<BulkOutcome> {
  const outcome: BulkOutcome = { stored: 0, duplicates: 0, failed: 0, failures: [], taken: 0, stopped: false };
  /** Inputs with one key go one after another, so that the last in the list is the one that stands. */
  const lastWithKey = new Map<unknown, Promise<unknown>>();
  const halt = new Error('the inputs that follow cannot succeed');
  const note = (index: number, cause: unknown): AjcError => {
    const error = cause instanceof AjcError ? cause : new AjcError('internal', messageOf(cause), { cause });
    if (outcome.failed++ < KEPT_FAILURES) outcome.failures.push({ index, error });
    onFailed?.(error, index);
    return error;
  };

  const enqueue = async (input: TaskInput | AjcError, index: number): Promise<void> => {
    try {
      if (input instanceof AjcError) throw input;
      const enqueued = await enqueueTask(store, input);
      outcome[enqueued.duplicate ? 'duplicates' : 'stored']++;
      onEnqueued?.(enqueued, index);
    } catch (cause) {
      if (hasReason(cause, 'task_removed')) return void outcome.duplicates++;
      const { code, reason } = note(index, cause);
      if (reason === 'idempotency_key_reused') return;
      if (code !== 'invalid_argument' && code !== 'payload_too_large' && code !== 'not_found') throw halt;
    }
  };
  const width = store.streams.lastSeen(store.layout.tasks.name)?.status.batches ? IN_FLIGHT_BATCHED : IN_FLIGHT;
  try {
    await inParallel(inputs, width, (input) => {
      if (signal?.aborted) return Promise.reject(halt);
      const index = outcome.taken++;
      const key = input instanceof AjcError ? undefined : input?.key;
      if (key === undefined) return enqueue(input, index);
      const run = (): Promise<void> => enqueue(input, index);
      const done = (lastWithKey.get(key) ?? Promise.resolve()).then(run, run).finally(() => {
        if (lastWithKey.get(key) === done) lastWithKey.delete(key);
      });
      lastWithKey.set(key, done);
      return done;
    });
  } catch (cause) {
    outcome.stopped = true;
    if (cause !== halt) note(outcome.taken, cause);
  }
  outcome.failures.sort((a, b) => a.index - b.index);
  return outcome;
}
