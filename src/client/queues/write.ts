import { inParallel } from '../../base/async.js';
import { AjcError, hasCode, invalid } from '../../base/errors.js';
import { definedIn } from '../../base/shape.js';
import { quote } from '../../base/text.js';
import { cancelTask } from '../../lifecycle/cancel.js';
import { warnOfIgnoredOptions } from '../../lifecycle/ignored-options.js';
import { PLACEMENT_FIELDS } from '../../model/fields/placement.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from '../../model/fields/queue.js';
import { parseInput, queueChanges, queueInput } from '../../model/input.js';
import { checkName } from '../../model/names.js';
import { hintIn } from '../../model/namespace.js';
import { defaultLimits, type QueueControls, type QueueLimits } from '../../model/queue.js';
import { isFinished, type TaskRecord } from '../../model/task.js';
import type { Item } from '../../store/items.js';
import type { LaneStatus } from '../../store/queues.js';
import type { Store } from '../../store/store.js';
import type { QueueChanges, QueueInput } from '../types.js';
import { unknownQueue } from './read.js';

/** The server's own least, for a stream's age limit. */
const SHORTEST_AGE = 100;

export async function createQueue(store: Store, input: QueueInput): Promise<void> {
  const { name, ...settings } = parseInput(queueInput, input);
  const given = QUEUE_LIMIT_FIELDS.pick(settings);
  checkLimits([], given);
  if ((await store.queues.lanes(name)).length > 0) {
    const message = hintIn(
      store.layout.namespace,
      `a queue named ${quote(name)} already exists; change it with "ajc queue configure"`,
    );
    throw new AjcError('duplicate', message, { field: 'name', reason: 'queue_already_exists' });
  }
  const wanted = { ...defaultLimits(name), ...given, ...PLACEMENT_FIELDS.pick(settings) };
  await store.queues.create(store.layout.lane(name), wanted, { exact: given.concurrency !== undefined });
  // A scheduler or a worker may have created it with the defaults at the same moment, and a namesake may have left
  // a pause or a rate behind.
  const { memory, ...limits } = given;
  await configureQueue(store, name, limits);
  await setControls(store, name, {
    paused: undefined,
    paused_by_file: undefined,
    ...QUEUE_CONTROL_FIELDS.toStored({ ...QUEUE_CONTROL_FIELDS.cleared(), ...definedIn(settings) }),
  });
}

/** Placement counts only for a queue that is yet to be created. */
export async function upsertQueue(store: Store, input: QueueInput): Promise<void> {
  try {
    return await createQueue(store, input);
  } catch (error) {
    if (!hasCode(error, 'duplicate')) throw error;
  }
  const { name, memory, cluster, tags, ...changes } = input;
  if (memory !== undefined && (await lanesOrThrow(store, name)).some(({ limits }) => limits.memory !== memory)) {
    throw invalid('memory cannot change once a queue exists; delete the queue first', { field: 'memory' });
  }
  await configureQueue(store, name, changes);
}

/** Changes only the settings given, on every lane of the queue. */
export async function configureQueue(store: Store, name: string, changes: QueueChanges): Promise<void> {
  const settings = parseInput(queueChanges, changes);
  const given = QUEUE_LIMIT_FIELDS.pick(settings);
  const lanes = await lanesOrThrow(store, name);
  checkLimits(lanes, given);
  for (const lane of lanes) {
    const wanted = { ...lane.limits, ...given };
    if (JSON.stringify(wanted) !== JSON.stringify(lane.limits)) await store.queues.configure(lane, wanted);
  }
  if (settings.maxBytes !== undefined) await store.queues.resize(lanes, settings.maxBytes);
  const controls = QUEUE_CONTROL_FIELDS.toStored(settings);
  if (Object.keys(controls).length > 0) await setControls(store, name, controls);
}

/** A paused queue takes tasks but gives none to ajc's workers. Running tasks finish. */
export async function setQueuePaused(
  store: Store,
  name: string,
  paused: boolean,
  { byFile = false } = {},
): Promise<void> {
  if (!(await store.queues.exists(checkName(name, 'queue name', 'name')))) throw await unknownQueue(store, name);
  await setControls(store, name, { paused: paused || undefined, paused_by_file: byFile || undefined });
}

/** Cancels the tasks that are ready or waiting in a queue, leaving running ones to finish. Returns how many. */
export async function purgeQueue(store: Store, name: string): Promise<number> {
  return cancelAll(store, name, `queue ${name} was purged`, (task) => task.state === 'active');
}

/** Cancels every unfinished task of a queue, running ones too, and removes it. Returns how many tasks. */
export async function deleteQueue(store: Store, name: string): Promise<number> {
  const cancelled = await cancelAll(store, name, `queue ${name} was deleted`, () => false);
  await store.queues.delete(name);
  const [{ value }, { fault }] = await Promise.all([store.queueControls.get(name), store.queues.records.get(name)]);
  if (value ?? fault) await store.queueControls.markDeleted(name);
  return cancelled;
}

async function cancelAll(
  store: Store,
  name: string,
  reason: string,
  spare: (task: TaskRecord) => boolean,
): Promise<number> {
  await lanesOrThrow(store, name);
  let cancelled = 0;
  const cancel = async (id: string, removeLeftover: () => Promise<unknown>): Promise<void> => {
    const outcome = await cancelTask(store, id, reason, (task) => task.queue !== name || spare(task));
    if (outcome?.changed) cancelled++;
    else if (!outcome || isFinished(outcome.task.record.state)) await removeLeftover();
  };
  await inParallel(store.waiting.list(name), 64, (entry) => cancel(entry.taskId, () => store.waiting.remove(entry)));
  // The lanes are read only now, to include the tasks that were released in the meantime.
  for (const { lane, stream } of await store.queues.lanes(name)) {
    // A work queue allows no second consumer, so its items are read one by one.
    const items = async function* (): AsyncGenerator<Item> {
      let item = await store.items.next(lane, 0);
      for (; item && item.sequence <= stream.lastSequence; item = await store.items.next(lane, item.sequence))
        yield item;
    };
    await inParallel(items(), 64, (item) => cancel(item.taskId, () => store.items.remove(lane, item)));
  }
  return cancelled;
}

async function lanesOrThrow(store: Store, name: string): Promise<LaneStatus[]> {
  const lanes = await store.queues.lanes(checkName(name, 'queue name', 'name'));
  if (lanes.length === 0) throw await unknownQueue(store, name);
  return lanes;
}

async function setControls(store: Store, name: string, changes: QueueControls): Promise<void> {
  await store.queues.records.change(name, changes);
  store.notices.send(`queue.${name}`);
  await warnOfIgnoredOptions(store, changes);
}

/** Refuses limits that the server would not take, or that would drop what the lanes hold. */
export function checkLimits(lanes: LaneStatus[], { maxAge, maxEntries }: Partial<QueueLimits>): void {
  if (maxAge && maxAge < SHORTEST_AGE)
    throw invalid(`maxAge must be 0 or at least ${SHORTEST_AGE}ms`, { field: 'maxAge' });
  for (const { lane, limits, stream } of lanes) {
    if (!maxEntries || maxEntries === limits.maxEntries || stream.messages <= maxEntries) continue;
    const fault = `queue ${lane.queue} holds ${stream.messages} entries, and a limit of ${maxEntries} would drop some`;
    throw invalid(`${fault}; let it drain or purge it first`, { field: 'maxEntries' });
  }
}
