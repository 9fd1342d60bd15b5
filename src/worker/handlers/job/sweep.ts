import { isFinished } from '../../../model/task.js';
import type { FindTask } from '../../chores.js';
import { JobApi } from './api.js';
import { findCluster } from './cluster.js';
import { OPEN, TASK_ID } from './manifest.js';

/**
 * Deletes the Jobs of tasks that were cancelled while no worker held them. It takes only a Job that its task's record
 * names, because one whose task is not found may belong to another installation.
 */
export async function sweepJobs(namespace: string | undefined, findTask: FindTask, signal: AbortSignal): Promise<void> {
  const api = new JobApi(namespace ?? (await findCluster()).namespace, signal);
  for (const { metadata } of await api.list(OPEN)) {
    const id = metadata.annotations?.[TASK_ID];
    const task = id === undefined || metadata.deletionTimestamp ? undefined : await findTask(id);
    if (task && isFinished(task.state) && task.detached?.name === metadata.name) await api.delete(metadata.name);
  }
}
