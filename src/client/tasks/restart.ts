/** What a retry of a task and of a workflow's run have in common. */
import { createPublicKey } from 'node:crypto';
import { AjcError } from '../../base/errors.js';
import { startOver } from '../../lifecycle/follow-up.js';
import { signatureFault, signTask } from '../../model/signature.js';
import { isFinished, type TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import { FOLLOW_UPS } from '../../store/waiting.js';
import { reclaimKey } from './keys.js';

/** Stores the record of a retry, which takes back the task's key. False when the task has changed since it was read. */
export async function replaceWithRetry(store: Store, task: StoredTask, record: TaskRecord): Promise<boolean> {
  const { record: before } = task;
  const key = isFinished(before.state) ? before.key : undefined;
  if (key !== undefined) await reclaimKey(store, before, key);
  const stored = await startOver(store, task, record);
  if (!stored) return false;
  // An enqueue that read the task as finished may have taken the key since. Writing it again stops any that has not.
  if (key !== undefined) {
    await reclaimKey(store, before, key).catch(async (error: unknown) => {
      const followUp = await store.waiting.find(FOLLOW_UPS, before.id);
      if (followUp) await store.waiting.remove(followUp);
      await store.tasks.replace(stored.sequence, before);
      throw error;
    });
  }
  return true;
}

/** A signature covers the queue and the deadline, and stays as it is unless one of them changes. */
export function signedAgain(store: Store, before: TaskRecord, after: TaskRecord): TaskRecord {
  if (!before.signature || (after.queue === before.queue && after.deadline === before.deadline)) return after;
  const { signingKey, verifyingKey } = store;
  if (!signingKey) {
    const change = after.queue === before.queue ? 'dropping its past deadline' : 'moving it to another queue';
    throw new AjcError(
      'signature_required',
      `task ${before.id} is signed, so ${change} needs the signing key (--sign)`,
    );
  }
  // Anybody who can write to the broker can change a record, and a new signature would vouch for the change.
  if (signatureFault(before, verifyingKey ?? createPublicKey(signingKey))) {
    const fault = `task ${before.id} has been altered, or was signed with another key`;
    throw new AjcError('signature_invalid', `${fault}; if the latter, also give that key's public half (--verify)`);
  }
  return signTask(after, signingKey);
}
