import type { IsAbandoned } from '../../../model/handler.js';
import { JobApi } from './api.js';
import { findCluster } from './cluster.js';
import { OPEN, TASK_ID } from './manifest.js';

/** Deletes the Jobs of tasks that were cancelled or deleted while no worker held them. */
export async function sweepJobs(
  namespace: string | undefined,
  isAbandoned: IsAbandoned,
  signal: AbortSignal,
): Promise<void> {
  const api = new JobApi(namespace ?? (await findCluster()).namespace, signal);
  for (const { metadata } of await api.list(OPEN)) {
    const id = metadata.annotations?.[TASK_ID];
    if (id && !metadata.deletionTimestamp && (await isAbandoned(id, metadata.name))) await api.delete(metadata.name);
  }
}
