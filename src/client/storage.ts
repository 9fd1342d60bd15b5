import type { Duration } from '../base/duration.js';
import { hasReason, invalid } from '../base/errors.js';
import { MIB, parseSize, type Size } from '../base/size.js';
import { cutoffsOf, Pruner } from '../lifecycle/pruner.js';
import { parseInput, storageChanges } from '../model/input.js';
import { type RetentionChanges, retentionIn, type TaskSettings, withRetention } from '../model/retention.js';
import { RELIEF } from '../store/bounded-jetstream.js';
import type { Store } from '../store/store.js';
import { mendsFor } from '../store/stream-hazards.js';
import type { StorageOptions } from './types.js';

export interface StorageChanges extends Omit<StorageOptions, 'memory' | 'cluster' | 'tags'> {
  /** How long completed tasks are kept, 0 being for ever. `retention` sets this and `failedRetention` at once. */
  completedRetention?: Duration;
  /** The same for tasks that finished in any other way. */
  failedRetention?: Duration;
  /** Keep only this many completed tasks, the newest. 0 is no limit. */
  maxCompleted?: number;
  /** The same for tasks that finished in any other way. */
  maxFailed?: number;
  /** The most that the logs of all tasks may hold. The oldest make room for new ones. */
  maxLogBytes?: Size;
}

/** Changes how long finished tasks are kept, the size of the task stream, and the replicas of all but the queues. */
export async function configureStorage(store: Store, { maxLogBytes, ...changes }: StorageChanges): Promise<void> {
  const { streams, layout } = store;
  const { replicas, maxBytes, ...retention } = parseInput(storageChanges, changes);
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
  if (Object.values(retention).every((value) => value === undefined)) return;
  await setRetention(store, retention);
  // The Go tool's retention is an age limit on the stream, which would also delete tasks that have not run.
  for (const stream of layout.streams) {
    const status = await streams.status(stream.name);
    if (status) await streams.update(stream.name, mendsFor(stream, status));
  }
  store.notices.send('storage');
}

async function setRetention(store: Store, changes: RetentionChanges): Promise<void> {
  // Whatever is not changed goes on under the Go tool's age limit, which is about to be taken off the stream.
  const { maxAge = 0 } = (await store.streams.status(store.layout.tasks.name)) ?? {};
  const changed = (settings = withRetention(undefined, { retention: maxAge })): TaskSettings =>
    withRetention(settings, changes);
  try {
    await store.settings.update('tasks', changed);
  } catch (error) {
    if (!hasReason(error, 'no_room')) throw error;
    // A full store cannot take even the setting that would free it.
    const retention = retentionIn(changed((await store.settings.get('tasks')).value));
    await new Pruner(store).prune(
      cutoffsOf(retention, await store.streams.time()),
      ({ messages }) => messages >= RELIEF,
    );
    await store.settings.update('tasks', changed);
  }
}
