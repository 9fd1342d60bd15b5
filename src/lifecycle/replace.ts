import { hashOf } from '../model/id.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import type { Document } from '../store/documents.js';
import type { KeyEntry, Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { aheadInLine, findOrRemains } from './blockers.js';
import { cancelTask } from './cancel.js';
import { isUnderWay, succeeding } from './succession.js';

const REPLACED = 'replaced by a newer task with the same key';

export function wasReplaced({ cancelled, last_err }: TaskRecord): boolean {
  return cancelled === true && last_err === REPLACED;
}

/**
 * Carries out the replacement that a key's entry announces, if any, and returns the new task. The entry holds that
 * task's whole record until it is stored, so anybody can finish what a dead producer began. Safe to repeat.
 */
export async function finishReplacing(
  store: Store,
  { key, value, sequence }: Omit<Document<KeyEntry>, 'time'>,
): Promise<StoredTask | undefined> {
  if (!value?.replaces || !value.record) return undefined;
  const { spares_running, waits_for } = value.record;
  const spare = ({ state }: TaskRecord): boolean => spares_running === true && state === 'active';
  const replaced = (await cancelTask(store, value.replaces, REPLACED, spare))?.task.record;
  if (waits_for && !spares_running) await cancelTask(store, waits_for, REPLACED);
  const record =
    replaced && !isFinished(replaced.state)
      ? behind(value.record, replaced)
      : await succeeding(store, value.record, replaced ?? (await store.remains.get(value.replaces)).value);
  const task = (await store.tasks.create(record)) ?? (await store.tasks.find(value.task));
  await store.keys.put(key, { task: value.task }, { expected: sequence });
  return task;
}

/** A new task's record, made to start only when another has finished. */
export function behind(task: TaskRecord, ahead: TaskRecord | undefined): TaskRecord {
  return ahead ? { ...task, state: 'blocked', waits_for: ahead.id } : task;
}

/** The task that a key's latest one was queued behind, for as long as that is under way. */
export async function aheadUnderKey(store: Store, latest: TaskRecord | undefined): Promise<TaskRecord | undefined> {
  const id = latest && (await aheadInLine(store, latest));
  const ahead = id === undefined ? undefined : await findOrRemains(store, id);
  return ahead && (await isUnderWay(store, ahead)) ? ahead : undefined;
}

/** A key's entry, once no replacement is under way. */
export async function settleKey(store: Store, key: string): Promise<Document<KeyEntry>> {
  for (;;) {
    const entry = await store.keys.get(hashOf(key));
    if (!entry.value?.replaces || !entry.value.record) return entry;
    await finishReplacing(store, entry);
  }
}
