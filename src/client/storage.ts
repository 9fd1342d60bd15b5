import { toNanoseconds } from '../base/duration.js';
import { hasReason, invalid } from '../base/errors.js';
import { MIB, parseSize, type Size } from '../base/size.js';
import { Pruner } from '../lifecycle/pruner.js';
import { parseInput, storageInput } from '../model/input.js';
import { RELIEF } from '../store/bounded-jetstream.js';
import type { Store } from '../store/store.js';
import { mendsFor } from '../store/stream-hazards.js';
import type { StorageOptions } from './types.js';

export interface StorageChanges extends Omit<StorageOptions, 'memory' | 'cluster' | 'tags'> {
  /** The most that the logs of all tasks may hold. The oldest make room for new ones. */
  maxLogBytes?: Size;
}

/** Changes how long finished tasks are kept, the size of the task stream, and the replicas of all but the queues. */
export async function configureStorage(store: Store, { maxLogBytes, ...changes }: StorageChanges): Promise<void> {
  const { streams, layout } = store;
  const changeable = storageInput.pick({ retention: true, replicas: true, maxBytes: true });
  const { retention, replicas, maxBytes } = parseInput(changeable, changes);
  const logSize = maxLogBytes === undefined ? undefined : parseSize(maxLogBytes, 'maxLogBytes');
  if (logSize !== undefined && logSize < MIB)
    throw invalid('maxLogBytes must be at least 1MB', { field: 'maxLogBytes' });
  if (logSize !== undefined) await store.logs.stream.resize(logSize);
  if (maxBytes !== undefined) await streams.resize(layout.tasks.name, maxBytes);
  for (const { name } of replicas === undefined
    ? []
    : [...layout.streams, layout.logs, layout.alerts, layout.summaries]) {
    if (await streams.status(name)) await streams.update(name, { num_replicas: replicas });
  }
  if (retention === undefined) return;
  await setRetention(store, retention);
  // The Go tool's retention is an age limit on the stream, which would also delete tasks that have not run.
  for (const stream of layout.streams) {
    const status = await streams.status(stream.name);
    if (status) await streams.update(stream.name, mendsFor(stream, status));
  }
  store.notices.send('storage');
}

async function setRetention(store: Store, retention: number): Promise<void> {
  const write = (): Promise<unknown> =>
    store.settings.update('tasks', (settings) => ({ ...settings, retention: toNanoseconds(retention) }));
  try {
    await write();
  } catch (error) {
    if (!hasReason(error, 'no_room') || retention === 0) throw error;
    // A full store cannot take even the setting that would free it.
    await new Pruner(store).prune((await store.streams.time()) - retention, ({ messages }) => messages >= RELIEF);
    await write();
  }
}
