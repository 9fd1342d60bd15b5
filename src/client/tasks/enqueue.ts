import type { KeyObject } from 'node:crypto';
import { inParallel } from '../../base/async.js';
import { type Clock, formatInstant } from '../../base/clock.js';
import { AjcError, hasCode, invalid } from '../../base/errors.js';
import { isObject } from '../../base/shape.js';
import { readTime } from '../../cron/time.js';
import { dispatch, isStranded } from '../../lifecycle/dispatch.js';
import { warnOfIgnoredOptions } from '../../lifecycle/ignored-options.js';
import { traceSending } from '../../lifecycle/tracing.js';
import { START_FIELDS, TASK_FIELDS, WAIT_FIELDS } from '../../model/fields/task.js';
import { randomId } from '../../model/id.js';
import { idempotencyInput, parseInput, taskInput } from '../../model/input.js';
import { DEFAULT_QUEUE } from '../../model/names.js';
import { encodePayload } from '../../model/payload.js';
import { signTask } from '../../model/signature.js';
import { DEFAULT_MAX_TRIES, type TaskRecord } from '../../model/task.js';
import { checkPayload, hasPayloadSchema } from '../../model/task-check.js';
import { queuesOf, runType, withId } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import type { StoredTask, Tasks } from '../../store/tasks.js';
import { requireQueue } from '../queues/read.js';
import { storedFollowUps } from '../task-fields.js';
import type { TaskInput, Time } from '../types.js';
import { createUnderKey } from './keys.js';
import { type Submission, submitOnce } from './once.js';

export interface Enqueued {
  record: TaskRecord;
  /** True when its key had an unfinished task, or its idempotency key any task, which `record` then is, and nothing was stored. */
  duplicate: boolean;
}

/** As much of a store as it takes to prepare a task, so that `ajc/testing` can do so with no server. */
interface Preparer {
  clock: Clock;
  signingKey?: KeyObject;
  tasks: Pick<Tasks, 'checkRoom'>;
}

/** Checks a task and returns its record, signed if the store has a key. It stores nothing. */
export function prepareTask(store: Preparer, input: TaskInput): TaskRecord {
  const {
    runAt,
    delay,
    deadline: latest,
    keyMode,
    dependencies: parents,
    loadDependencies,
    ignoreFailures,
    ...given
  } = parseInput(taskInput, input);
  const now = store.clock.now();
  if (runAt !== undefined && delay !== undefined) {
    throw invalid('give either a time to run at or a delay, not both', { field: 'runAt' });
  }
  if (keyMode !== undefined && given.key === undefined) throw invalid('a key mode needs a key', { field: 'keyMode' });
  if (
    given.concurrencyLimit !== undefined &&
    given.concurrencyKey === undefined &&
    !given.type.startsWith(runType(''))
  ) {
    throw invalid('a concurrency limit needs a concurrency key', { field: 'concurrencyLimit' });
  }
  const read = (time: Time, field: string): number => readTime(time, { zone: 'UTC', now, field });
  const due = runAt === undefined ? now + (delay ?? 0) : read(runAt, 'runAt');
  const deadline =
    typeof latest === 'number' ? Math.max(now, due) + latest : latest ? read(latest, 'deadline') : undefined;
  if (deadline !== undefined && deadline < due && due > now) {
    throw invalid('the deadline is before the time to run at, so the task could never start', { field: 'deadline' });
  }
  const { dependencies, optional_dependencies } = splitDependencies(parents, ignoreFailures);
  const blocked = (dependencies ?? optional_dependencies) !== undefined;
  const { queue = DEFAULT_QUEUE, max_tries = DEFAULT_MAX_TRIES, ...options } = TASK_FIELDS.toStored(given);

  const record = signTask(
    {
      id: randomId(now),
      type: given.type,
      queue,
      dependencies,
      load_dependencies: (blocked && loadDependencies) || undefined,
      payload: encodePayload(given.payload),
      deadline: deadline === undefined ? undefined : formatInstant(deadline),
      max_tries,
      state: blocked ? 'blocked' : 'new',
      created: formatInstant(now),
      tries: 0,
      not_before: due > now ? formatInstant(due) : undefined,
      ...options,
      ...START_FIELDS.toStored(given),
      ...WAIT_FIELDS.toStored(given),
      spares_running: keyMode === 'queue' || undefined,
      optional_dependencies,
      follow_ups: storedFollowUps(given),
    },
    store.signingKey,
  );
  store.tasks.checkRoom(record);
  return record;
}

function splitDependencies(
  dependencies: TaskInput['dependencies'],
  ignoreFailures: TaskInput['ignoreFailures'],
): Pick<TaskRecord, 'dependencies' | 'optional_dependencies'> {
  if (!dependencies?.length && !ignoreFailures) return {};
  const required = new Set(dependencies);
  const ignored = [...new Set(ignoreFailures === true ? required : ignoreFailures || [])];
  const stranger = ignored.find((id) => !required.delete(id));
  if (stranger !== undefined) {
    throw invalid(`cannot ignore the failure of task ${stranger}, which is not a dependency`, {
      field: 'ignoreFailures',
    });
  }
  return {
    dependencies: required.size > 0 ? [...required] : undefined,
    optional_dependencies: ignored.length > 0 ? ignored : undefined,
  };
}

/**
 * Once this resolves the task is accepted: it will run, or end in a state that says why not. `onStored` is called
 * with its id before it enters its queue.
 */
export async function enqueueTask(store: Store, input: TaskInput, onStored?: (id: string) => void): Promise<Enqueued> {
  if (hasPayloadSchema(input)) await checkPayload(input);
  if (!isObject(input) || !('idempotencyKey' in input))
    return enqueueRecord(store, prepareTask(store, input), input, onStored);
  const { idempotencyKey, ...fields }: TaskInput = input;
  if (idempotencyKey !== undefined) parseInput(idempotencyInput, { idempotencyKey });
  const record = prepareTask(store, fields);
  const submission: Submission = {
    fields: { ...fields, queue: record.queue, payload: record.payload },
    id: record.id,
    check: () => requireQueues(store, record),
    enqueue: (id) => enqueueRecord(store, withId(record, id, store.signingKey), input, onStored),
  };
  return submitOnce(store, submission, idempotencyKey);
}

function requireQueues(store: Store, record: TaskRecord): Promise<void> {
  if (!record.follow_ups && !record.steps) return requireQueue(store, record.queue);
  return inParallel(queuesOf(record), 16, (queue) => requireQueue(store, queue));
}

/** Like `enqueueTask`, for a task that has been prepared from `input`. */
export function enqueueRecord(
  store: Store,
  prepared: TaskRecord,
  input: Pick<TaskInput, 'keyMode'>,
  onStored?: (id: string) => void,
): Promise<Enqueued> {
  return traceSending(store, prepared, () => send(store, prepared, input, onStored));
}

async function send(
  store: Store,
  prepared: TaskRecord,
  input: Pick<TaskInput, 'keyMode'>,
  onStored?: (id: string) => void,
): Promise<Enqueued> {
  let record = prepared;
  await requireQueues(store, record);
  try {
    const { task, duplicate } =
      record.key === undefined
        ? { task: await create(store, record), duplicate: false }
        : await createUnderKey(store, record, record.key, input.keyMode ?? 'dedupe');
    record = task.record;
    onStored?.(record.id);
    const refusal = duplicate && !(await isStranded(store, record)) ? undefined : await place(store, task);
    if (
      record.steps ??
      record.follow_ups ??
      record.rescue_after ??
      record.exclusive ??
      record.at_most_once ??
      record.concurrency_key ??
      record.spares_running
    )
      await warnOfIgnoredOptions(store, record);
    if (!refusal) return { record, duplicate };
    throw new AjcError(
      'queue_full',
      `${refusal.message}; task ${record.id} is stored as queue_error and can be retried`,
    );
  } catch (error) {
    if (!hasCode(error, 'unavailable')) throw error;
    const message = `${error.message}; task ${record.id} may have been stored, and would then still run`;
    throw new AjcError('unavailable', message, { reason: error.reason, cause: error });
  }
}

/** Returns its queue's refusal, if any. */
async function place(store: Store, task: StoredTask): Promise<AjcError | undefined> {
  try {
    return (await dispatch(store, task)).refusal;
  } catch (error) {
    // The record took the last of the room. The sweep will enqueue it, so to refuse it would invite a second task.
    if (hasCode(error, 'storage_full')) return undefined;
    throw error;
  }
}

async function create(store: Store, record: TaskRecord): Promise<StoredTask> {
  // The id is random, so a record that is already there is this one, from a write whose answer was lost.
  const task = (await store.tasks.create(record)) ?? (await store.tasks.find(record.id));
  if (!task) throw new AjcError('conflict', `task ${record.id} was removed while it was being stored`);
  return task;
}
