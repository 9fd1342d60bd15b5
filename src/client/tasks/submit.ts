/** Tasks from producers in other processes. */
import { inParallel } from '../../base/async.js';
import { AjcError, invalid } from '../../base/errors.js';
import { checkName, DEFAULT_QUEUE } from '../../model/names.js';
import { signatureFault, signTask } from '../../model/signature.js';
import type { TaskRecord } from '../../model/task.js';
import { queuesOf, withId } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { requireQueue, unknownQueue } from '../queues/read.js';
import type { TaskInput } from '../types.js';
import { type Enqueued, enqueueRecord, prepareTask } from './enqueue.js';
import { type Submission, submitOnce } from './once.js';

const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$/;

/** A task from a producer in another process. One that signs it also chooses its id and creation time. */
export interface Submitted extends TaskInput {
  id?: string;
  created?: string;
  signature?: string;
}

export interface QueueRules {
  /** The queue of tasks that name none. */
  defaultQueue: string;
  /** Whether a task for `DEFAULT` may create that queue. */
  createsDefault: boolean;
}

const USUAL_RULES: QueueRules = { defaultQueue: DEFAULT_QUEUE, createsDefault: true };

/** Enqueues a task that must pass the store's verifying key, and only once for each idempotency key. */
export async function submitTask(
  store: Store,
  given: Submitted,
  idempotencyKey?: string,
  rules = USUAL_RULES,
): Promise<Enqueued> {
  const submitted = { ...given, queue: given.queue ?? rules.defaultQueue };
  const { id, created, signature, ...input } = submitted;
  const presigned = (id ?? created ?? signature) !== undefined;
  const prepared = prepareTask(store, input);
  const record = presigned ? withSignedFollowUps(store, asSigned(prepared, submitted)) : prepared;
  const fault = signatureFault(record, store.verifyingKey);
  if (fault) throw new AjcError(fault.code, fault.message, { field: 'signature' });

  const submission: Submission = {
    fields: submitted,
    id: record.id,
    async check() {
      await requireQueues(store, queuesOf(record), rules);
      if (!presigned || !(await store.tasks.find(record.id))) return;
      throw new AjcError('duplicate', `task ${id} already exists`, { field: 'id', reason: 'task_already_exists' });
    },
    enqueue: (id) => enqueueRecord(store, id === record.id ? record : withId(record, id, store.signingKey), input),
  };
  return submitOnce(store, submission, idempotencyKey);
}

export async function requireQueues(store: Store, names: Set<string>, { createsDefault }: QueueRules): Promise<void> {
  await inParallel(names, 16, async (name) => {
    if (createsDefault) await requireQueue(store, name);
    else if (!(await store.queues.exists(name))) throw await unknownQueue(store, name);
  });
}

/** A producer's signature does not cover follow-ups, and a worker that verifies would refuse them unsigned. */
function withSignedFollowUps(store: Store, task: TaskRecord): TaskRecord {
  if (!task.follow_ups) return task;
  if (store.verifyingKey && !store.signingKey) {
    const field = task.follow_ups.success ? 'onSuccess' : 'onFailure';
    throw new AjcError('signature_required', `${field} needs a server that has the signing key`, { field });
  }
  return { ...task, follow_ups: signTask(task, store.signingKey).follow_ups };
}

/** Times are kept as they were written, because the signature covers their nanoseconds. */
function asSigned(prepared: TaskRecord, { id, created, signature, deadline }: Submitted): TaskRecord {
  if (id === undefined || created === undefined || signature === undefined) {
    const field = signature === undefined ? 'signature' : id === undefined ? 'id' : 'created';
    throw invalid(`${field} is required: a signed task has id, created and signature together`, { field });
  }
  if (!/^[0-9a-f]{128}$/i.test(signature)) {
    throw new AjcError('signature_invalid', 'signature must be 128 hex digits', { field: 'signature' });
  }
  return {
    ...prepared,
    id: checkName(id, 'task id', 'id'),
    created: exactTime(created, 'created'),
    deadline: deadline === undefined ? undefined : exactTime(deadline, 'deadline'),
    signature,
  };
}

function exactTime(time: unknown, field: string): string {
  if (typeof time === 'string' && RFC_3339.test(time) && !Number.isNaN(Date.parse(time))) return time;
  throw invalid(`${field} of a signed task must be an RFC 3339 time, such as 2027-01-05T09:00:00Z`, { field });
}
