import { AjcError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { KEPT_RUNS } from '../../model/run.js';
import { isFinished, type TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import { getSchedule } from './read.js';

/** The task of a schedule's last run. One that has yet to start counts only `withWaiting`, or when there is no other. */
export async function lastTaskOf(store: Store, name: string, withWaiting = false): Promise<TaskRecord> {
  const { record } = await getSchedule(store, name);
  let waiting: TaskRecord | undefined;
  for (const most of [1, KEPT_RUNS]) {
    for (const run of await store.runs.newest(record.name, most)) {
      const task = run.task && run.of === record.created_at ? (await store.tasks.find(run.task))?.record : undefined;
      if (task && (withWaiting || task.tried !== undefined || isFinished(task.state))) return task;
      waiting ??= task;
    }
  }
  if (waiting) return waiting;
  const message = `schedule ${quote(name)} has not run yet, or its tasks have been removed`;
  throw new AjcError('not_found', message, { reason: 'task_not_found' });
}
