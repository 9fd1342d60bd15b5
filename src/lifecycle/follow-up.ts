import { followUpOf } from '../model/follow-up.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import type { Store } from '../store/store.js';
import { type StoredTask, WRITE_GAP } from '../store/tasks.js';
import { FOLLOW_UPS } from '../store/waiting.js';
import { park } from './dispatch.js';

/**
 * Enqueues the follow-up of a task that has finished, if it has one to come. Returns false when it is too soon.
 *
 * The follow-up's id is derived, and it gets its place only once the entry that asks for it is gone. So a repeat finds
 * its record still there, even under a worker that discards it, and a crash before that place leaves it to the sweep.
 */
export async function settleFollowUp(store: Store, taskId: string): Promise<boolean> {
  // In this order, an outcome is never matched with an entry that a retry has since replaced.
  const task = await store.tasks.find(taskId);
  const entry = await store.waiting.find(FOLLOW_UPS, taskId);
  if (!entry) return true;
  const { follow_up: wanted } = entry;
  if (task && !isFinished(task.record.state)) return false;
  const ended = wanted && task && task.sequence > wanted.since;
  if (wanted && !ended && store.clock.now() - entry.time < WRITE_GAP) return false;

  const record = ended
    ? followUpOf(wanted, task.record, store.clock.now(), store.tasks.sizeLimit, store.secretKeys)
    : undefined;
  const stored = record && ((await store.tasks.create(record)) ?? (await store.tasks.find(record.id)));
  const removed = await store.waiting.remove(entry);
  if (removed && stored?.record.state === 'new') await park(store, stored.record, { due: 0 });
  return true;
}

/** Replaces a record with one that runs again. Returns undefined when it has changed since it was read. */
export async function startOver(store: Store, task: StoredTask, record: TaskRecord): Promise<StoredTask | undefined> {
  if (!isFinished(task.record.state)) return store.tasks.replace(task.sequence, record);
  await settleFollowUp(store, record.id);
  return store.tasks.recreate(task.sequence, record);
}
