import { hashOf } from '../model/id.js';
import type { TaskRecord } from '../model/task.js';
import type { Document } from '../store/documents.js';
import type { KeyEntry, Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { cancelTask } from './cancel.js';
import { succeeding } from './succession.js';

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
  const replaced = await cancelTask(store, value.replaces, REPLACED);
  const record = await succeeding(
    store,
    value.record,
    replaced?.task.record ?? (await store.remains.get(value.replaces)).value,
  );
  const task = (await store.tasks.create(record)) ?? (await store.tasks.find(value.task));
  await store.keys.put(key, { task: value.task }, { expected: sequence });
  return task;
}

/** A key's entry, once no replacement is under way. */
export async function settleKey(store: Store, key: string): Promise<Document<KeyEntry>> {
  for (;;) {
    const entry = await store.keys.get(hashOf(key));
    if (!entry.value?.replaces || !entry.value.record) return entry;
    await finishReplacing(store, entry);
  }
}
