import { hasCode, invalid } from '../../base/errors.js';
import { definedIn } from '../../base/shape.js';
import type { FileEntry } from '../../config/project/entry.js';
import { type QueueEntry, queueEntry } from '../../config/project/schema.js';
import { QUEUE_CONTROL_FIELDS } from '../../model/fields/queue.js';
import { parseInput } from '../../model/input.js';
import { defaultLimits, type NewQueueLimits, type QueueControls } from '../../model/queue.js';
import type { Store } from '../../store/store.js';
import { differences } from '../differences.js';
import { checkLimits, configureQueue, createQueue, setQueuePaused } from '../queues/write.js';
import { decidePause, type Step } from './apply-plan.js';
import { queueFields } from './export.js';

/**
 * Decides what becomes of one queue. A setting that this file gave earlier and now leaves out returns to its default;
 * one that it never gave is left alone, since a queue may be shared and may be older than the file.
 */
export async function planQueue(store: Store, entry: FileEntry<QueueEntry>, owner = ''): Promise<Step> {
  const { name } = entry;
  const { paused: declaredPause, ...given } = parseInput(queueEntry, entry.fields());
  const [lanes, stored] = await Promise.all([store.queues.lanes(name), store.queueControls.get(name)]);
  const before = lanes.find(({ lane }) => lane.priority === 'normal')?.limits;
  const controls: QueueControls = (before && stored.value) || {};

  const earlier = new Map(Object.entries(controls.declared ?? {})).get(owner) ?? [];
  const { memory: _fixed, ...defaults } = { ...defaultLimits(name), ...QUEUE_CONTROL_FIELDS.cleared() };
  const dropped = Object.entries(defaults).filter(([field]) => earlier.includes(field));
  const settings = { ...Object.fromEntries(dropped), ...definedIn(given) };
  // Placement counts only for a queue that is yet to be created.
  const { memory, maxBytes, cluster, tags, ...changes } = settings;
  const after: NewQueueLimits = { ...(before ?? defaultLimits(name)), ...changes };
  const { paused, byFile } = decidePause(declaredPause, { paused: controls.paused, byFile: controls.paused_by_file });

  const unreplicated = (after.replicas ?? 1) > (before?.replicas ?? 1) && (await isSingleServer(store));
  entry.check(() => {
    checkLimits(lanes, changes);
    if (unreplicated) throw invalid('replicas above 1 need a cluster, and this is one server', { field: 'replicas' });
    if (before && memory !== undefined && memory !== before.memory) {
      throw invalid('memory cannot change once a queue exists; delete the queue first', { field: 'memory' });
    }
  });

  const wanted = queueFields(after, {
    ...controls,
    ...QUEUE_CONTROL_FIELDS.toStored(changes),
    paused: paused || undefined,
  });
  const fields = before ? differences(queueFields(before, controls), wanted, entry) : [];
  const change: Step['change'] =
    before && fields.length === 0 ? undefined : { action: before ? 'update' : 'create', fields };
  const step: Step = { kind: 'queue', name, change, keptPaused: paused && !declaredPause };
  const declared = Object.keys(definedIn(given)).sort();
  if (!change && declared.join() === earlier.join()) return step;

  const write = async (): Promise<Step | undefined> => {
    try {
      await (before ? configureQueue(store, name, changes) : createQueue(store, { name, ...given }));
    } catch (error) {
      if (!hasCode(error, 'duplicate')) throw entry.locate(error);
      return planQueue(store, entry, owner);
    }
    if (paused !== Boolean(controls.paused)) await setQueuePaused(store, name, paused, { byFile });
    await store.queueControls.update(name, (now = {}) => ({
      ...now,
      declared: { ...now.declared, [owner]: declared },
    }));
    return undefined;
  };
  return { ...step, write };
}

/** A leaf node is in no cluster, but the JetStream behind it may be one. */
async function isSingleServer(store: Store): Promise<boolean> {
  return (
    store.broker.server.cluster === undefined &&
    (await store.streams.status(store.layout.configuration.name))?.replicas === 1
  );
}
