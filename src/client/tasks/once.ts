import { sleep } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { AjcError } from '../../base/errors.js';
import { definedIn } from '../../base/shape.js';
import { hashOf } from '../../model/id.js';
import type { TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { Enqueued } from './enqueue.js';
import { retryTask } from './retry.js';

/** How long a request has to store its task before a repeat of it takes over. */
const HEAD_START = 2 * SECOND;

/** A request for a task, which may be a workflow's run. */
export interface Submission {
  /** What a repeat must have the same. */
  fields: object;
  /** The id of its task, unless it takes over from an earlier request. */
  id: string;
  /** Throws if it is to be refused. */
  check(): Promise<unknown>;
  enqueue(id: string): Promise<Enqueued>;
}

/** Makes one task for each idempotency key, whichever processes get the request. */
export async function submitOnce(store: Store, submission: Submission, idempotencyKey?: string): Promise<Enqueued> {
  const { fields, id, check, enqueue } = submission;
  if (idempotencyKey === undefined) {
    await check();
    return enqueue(id);
  }

  const key = hashOf(idempotencyKey);
  const request = hashOf(JSON.stringify(Object.entries(definedIn(fields)).sort(([a], [b]) => (a < b ? -1 : 1))));
  for (const began = store.clock.monotonic(); ; ) {
    const { value: earlier, sequence } = await store.submissions.get(key);
    if (earlier && earlier.request !== request) {
      throw new AjcError('conflict', 'this idempotency key was used for a different task; use a new key for each', {
        reason: 'idempotency_key_reused',
      });
    }
    if (earlier?.accepted) return { record: await repeat(store, earlier.task), duplicate: true };
    if (earlier && store.clock.monotonic() - began < HEAD_START) {
      await sleep(store.clock, 20);
      continue;
    }
    // A request that is refused must not use up its key.
    if (!earlier) await check();
    // Taking over keeps the id, so at most one record results however late the first request wakes.
    const task = earlier?.task ?? id;
    if (!(await store.submissions.put(key, { task, request, accepted: false }, { expected: sequence }))) continue;

    const stored = earlier && (await store.tasks.find(task));
    const outcome = stored ? { record: await repeat(store, task), duplicate: true } : await enqueue(task);
    await store.submissions.put(key, { task: outcome.record.id, request, accepted: true });
    return outcome;
  }
}

/** The task of an earlier request. One that a full queue refused is given another chance. */
async function repeat(store: Store, id: string): Promise<TaskRecord> {
  const task = await store.tasks.find(id);
  if (task) return task.record.state === 'queue_error' ? retryTask(store, id) : task.record;
  throw new AjcError('duplicate', `this idempotency key made task ${id}, whose record has since been removed`, {
    reason: 'task_removed',
  });
}
