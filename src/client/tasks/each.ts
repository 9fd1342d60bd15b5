import { inParallel } from '../../base/async.js';
import { AjcError, hasCode, hasReason } from '../../base/errors.js';

export interface TaskResult {
  id: string;
  status: 'ok' | 'not_found' | 'failed';
  error?: string;
}

/** Acts once on each of some tasks, and says in the same order how each went. Only a failure of the broker stops it. */
export async function forEachTask(ids: string[], act: (id: string) => Promise<unknown>): Promise<TaskResult[]> {
  const failures = new Map<string, TaskResult>();
  await inParallel(new Set(ids), 16, (id) =>
    act(id).catch((error: unknown) => {
      if (!(error instanceof AjcError) || hasCode(error, 'unavailable')) throw error;
      const { message } = error;
      failures.set(id, { id, status: hasReason(error, 'task_not_found') ? 'not_found' : 'failed', error: message });
    }),
  );
  return ids.map((id) => failures.get(id) ?? { id, status: 'ok' });
}
