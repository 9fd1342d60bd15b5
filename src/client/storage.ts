import { toNanoseconds } from '../base/duration.js';
import { parseInput, storageInput } from '../model/input.js';
import type { Store } from '../store/store.js';
import type { StorageOptions } from './types.js';

/** Changes how long finished tasks are kept, and the replicas of every stream but the queues'. */
export async function configureStorage(store: Store, changes: Omit<StorageOptions, 'memory'>): Promise<void> {
  const { retention, replicas } = parseInput(storageInput.omit({ memory: true }), changes);
  if (replicas !== undefined)
    for (const { name } of store.layout.streams) await store.streams.update(name, { num_replicas: replicas });
  if (retention === undefined) return;
  await store.settings.update('tasks', (settings) => ({ ...settings, retention: toNanoseconds(retention) }));
  // The Go tool's retention is an age limit on the stream, which would also delete tasks that have not run.
  await store.streams.update(store.layout.tasks.name, { max_age: 0 });
}
