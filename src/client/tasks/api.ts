import { EventEmitter, on } from 'node:events';
import type { AjcError } from '../../base/errors.js';
import { checkName } from '../../model/names.js';
import type { TaskState } from '../../model/task.js';
import { type Task, toTask } from '../../model/task-view.js';
import type { TaskEventRecord } from '../../store/events.js';
import type { Store } from '../../store/store.js';
import type { TaskFilter, TaskInput } from '../types.js';
import { type BulkOutcome, enqueueAll } from './bulk.js';
import { enqueueTask } from './enqueue.js';
import { listTasks } from './list.js';
import { type LogLine, type LogOptions, readLogs } from './logs.js';
import { cancelTaskById, deleteTask, purgeTasks } from './manage.js';
import { getTask } from './read.js';
import { type RetryOutcome, retryTask, retryTasks } from './retry.js';
import { enqueueAndWait, waitForTask } from './wait.js';

export interface EnqueuedTask<Payload = unknown> extends Task<Payload> {
  /** True when its key had an unfinished task, or its idempotency key any task, which this then is, and nothing was stored. */
  readonly duplicate: boolean;
}

/** A change of a task's state. */
export interface TaskEvent {
  readonly taskId: string;
  readonly type: string;
  readonly queue?: string;
  readonly state: TaskState;
  readonly tries: number;
  readonly lastError?: string;
  readonly at: Date;
}

export interface EnqueueManyOptions {
  /** Called for each input once its task is accepted. */
  onEnqueued?(taskId: string, index: number): void;
  /** Called for each input that fails. */
  onFailed?(error: AjcError, index: number): void;
  /** Stops taking inputs. Those under way are finished. */
  signal?: AbortSignal;
}

/** `client.tasks`. An id that no task has is an error with the code `not_found`. */
export interface Tasks {
  /** Once this resolves, the task will run at least once or end in a state that says why not. */
  enqueue<Payload>(input: TaskInput<Payload>): Promise<EnqueuedTask<Payload>>;
  /** Enqueues many at a time, in bounded memory. It does not reject: check `failed`. */
  enqueueMany(
    inputs: Iterable<TaskInput> | AsyncIterable<TaskInput>,
    options?: EnqueueManyOptions,
  ): Promise<BulkOutcome>;
  /** Enqueues a task and resolves when it has finished, in any state, even if its worker then discards it. */
  enqueueAndWait(input: TaskInput, options?: { signal?: AbortSignal }): Promise<Task>;
  get(id: string): Promise<Task>;
  /** The newest that match, newest first; 200 unless the filter has a `limit`. */
  list(filter?: TaskFilter): Promise<Task[]>;
  /** Resolves when the task has finished, in any state. */
  wait(id: string, options?: { signal?: AbortSignal }): Promise<Task>;
  /** What it has printed or logged, oldest first. With `follow`, also what it prints until it has finished. */
  logs(id: string, options?: LogOptions): AsyncIterable<LogLine>;
  /** Runs it again now, from its first try. */
  retry(id: string, options?: { queue?: string }): Promise<Task>;
  /** Retries every task that matches; without a `state`, those that failed. */
  retryMany(filter: TaskFilter): Promise<RetryOutcome>;
  /** Ends it as `expired`, aborting its handler if it is running. */
  cancel(id: string, options?: { reason?: string }): Promise<Task>;
  delete(id: string): Promise<void>;
  /** Removes every task, finished or not. Returns how many. */
  purge(): Promise<number>;
  /** Changes of state from now on, of one task or of all, until the loop is left or `signal` aborts. Not stored. */
  watch(options?: { id?: string; signal?: AbortSignal }): AsyncIterable<TaskEvent>;
}

export function tasksOf(store: Store): Tasks {
  return {
    async enqueue<Payload>(input: TaskInput<Payload>) {
      const { record, duplicate } = await enqueueTask(store, input);
      return Object.assign(toTask(record) as Task<Payload>, { duplicate });
    },
    enqueueMany: (inputs, { onEnqueued, onFailed, signal } = {}) =>
      enqueueAll(store, inputs, {
        signal,
        onFailed,
        onEnqueued: ({ record }, index) => onEnqueued?.(record.id, index),
      }),
    enqueueAndWait: async (input, { signal } = {}) => toTask(await enqueueAndWait(store, input, { signal })),
    get: async (id) => toTask((await getTask(store, id)).record),
    list: async (filter) => (await listTasks(store, filter)).map(toTask),
    wait: async (id, { signal } = {}) => toTask(await waitForTask(store, id, signal)),
    logs: (id, options) => readLogs(store, id, options),
    retry: async (id, options) => toTask(await retryTask(store, id, options)),
    retryMany: (filter) => retryTasks(store, filter),
    cancel: async (id, { reason } = {}) => toTask(await cancelTaskById(store, id, reason)),
    delete: (id) => deleteTask(store, id),
    purge: () => purgeTasks(store),
    watch: ({ id, signal } = {}) => watchTasks(store, id, signal),
  };
}

/** Subscribes at once, so that nothing between this call and the start of the loop is missed. */
function watchTasks(store: Store, id: string | undefined, signal: AbortSignal | undefined): AsyncIterable<TaskEvent> {
  const emitter = new EventEmitter();
  const events = on(emitter, 'event', { close: ['close'] }) as AsyncIterable<[TaskEventRecord]>;
  const subject = id === undefined ? '*' : checkName(id, 'task id', 'id');
  const subscription = store.events.onTask(subject, (event) => emitter.emit('event', event));
  const close = (): void => {
    subscription.close();
    stopListening();
    signal?.removeEventListener('abort', close);
    emitter.emit('close');
  };
  const stopListening = store.broker.onChange(() => store.broker.closed && close());
  signal?.addEventListener('abort', close);
  if (signal?.aborted) close();

  return (async function* () {
    try {
      for await (const [{ task_id, task_type, queue, state, tries, last_error, timestamp }] of events) {
        yield { taskId: task_id, type: task_type, queue, state, tries, lastError: last_error, at: new Date(timestamp) };
      }
    } finally {
      close();
    }
  })();
}
