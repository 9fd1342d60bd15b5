import { AjcError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { signatureFault } from '../../model/signature.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';

export function unknownTask(id: string): AjcError {
  return new AjcError('not_found', `there is no task ${quote(String(id))}; it may have been pruned or discarded`, {
    reason: 'task_not_found',
  });
}

/** Throws when there is no such task, or when it fails the store's verifying key. */
export async function getTask(store: Store, id: string): Promise<StoredTask> {
  const task = await store.tasks.get(id);
  if (!task) throw unknownTask(id);
  const fault = signatureFault(task.record, store.verifyingKey);
  if (fault) throw fault;
  return task;
}
