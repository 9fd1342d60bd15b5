/** What a retry of a task and of a workflow's run have in common. */

import { createPublicKey } from 'node:crypto';
import { formatInstant } from '../../base/clock.js';
import { AjcError, hasCode } from '../../base/errors.js';
import { startOver } from '../../lifecycle/follow-up.js';
import { succeeding } from '../../lifecycle/succession.js';
import type { RunRecord } from '../../model/run.js';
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
  const last = key === undefined ? undefined : await reclaimKey(store, before, key);
  const turns = isFinished(before.state) ? await turnsOf(store, before) : undefined;
  const succeeds = [...((await succeeding(store, record, last)).succeeds ?? []), ...(turns?.tasks ?? [])];
  // The caller goes on to use the record.
  if (succeeds.length > 0) record.succeeds = [...new Set(succeeds)];
  const stored = await startOver(store, task, record);
  if (!stored) return false;
  await turns?.join();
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

/** For a task under an overlap policy: its schedule's latest other tasks, and how to make later slots wait for it again. */
async function turnsOf(
  store: Store,
  task: TaskRecord,
): Promise<{ tasks: string[]; join(): Promise<void> } | undefined> {
  const { id, schedule, overlap, scheduled_for } = task;
  if (schedule === undefined || overlap === undefined) return undefined;
  const runs = await Promise.all([store.runs.last(schedule), store.runs.last(schedule, 'manual')]);
  const of = runs.find(({ run }) => run)?.run?.of;
  if (of === undefined) return undefined;
  const tasks = runs.flatMap(({ run }) => [...(run?.open?.slice(0, 2) ?? []), ...(run?.task ? [run.task] : [])]);
  const time = formatInstant(store.clock.now());
  const run: RunRecord = { slot: scheduled_for ?? time, outcome: 'fired', time, task: id, manual: 'trigger', of };
  // A producer may retry a task, but may not write a schedule's history.
  const join = (): Promise<void> =>
    store.runs.appendManual(schedule, run).catch((error: unknown) => {
      if (!hasCode(error, 'unauthorized')) throw error;
    });
  return { tasks: tasks.filter((other) => other !== id), join };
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
