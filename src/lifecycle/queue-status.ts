import { inParallel } from '../base/async.js';
import { QUEUE_CONTROL_FIELDS, type QueueControlOptions } from '../model/fields/queue.js';
import type { ReadBack } from '../model/fields/row.js';
import type { ProcessRecord } from '../model/process.js';
import { defaultLimits, type QueueLimits } from '../model/queue.js';
import type { LaneStatus } from '../store/queues.js';
import type { Store } from '../store/store.js';

/** A queue's limits and what is in it, over all its lanes. Durations are milliseconds, and a limit of 0 is none. */
export interface Queue extends QueueLimits, ReadBack<QueueControlOptions> {
  name: string;
  paused: boolean;
  /** Items in its streams, and their size. */
  entries: number;
  bytes: number;
  /** The most bytes that each of its priorities may hold, if there is such a limit. */
  maxBytes?: number;
  ready: number;
  running: number;
  /** Tasks that wait outside it, for a retry, a time or another task. */
  waiting: number;
  /** How long the oldest ready task has been in the queue. */
  oldestReadyAge?: number;
  /** Live ajc workers that take from it. Go workers cannot be seen. */
  workers: number;
  /** Set while its servers are down. Its limits are then those last known, and what it holds is not counted. */
  offline?: true;
  /** Why it gives out no tasks, when something is wrong with it. */
  fault?: string;
}

/** Undefined when there is no such queue. */
export async function queueStatus(store: Store, name: string, processes: ProcessRecord[]): Promise<Queue | undefined> {
  const [{ lanes, outage }, { controls, fault }, waiting] = await Promise.all([
    store.queues.survey(name),
    store.queues.records.get(name),
    store.waiting.count(name),
  ]);
  const normal = lanes.find(({ lane }) => lane.priority === 'normal');
  if (!normal && !outage) return undefined;
  const limits = normal?.limits ?? (await lastKnownLimits(store, name));
  const trouble = outage ?? fault ?? lanes.find((lane) => lane.fault)?.fault;
  const heads = await Promise.all(
    lanes.map(({ lane, ready, delivered }) => (ready > 0 ? store.items.next(lane, delivered) : undefined)),
  );
  const oldest = Math.min(...heads.map((item) => item?.time ?? Infinity));
  const sum = (of: (lane: LaneStatus) => number): number => lanes.reduce((total, lane) => total + of(lane), 0);
  return {
    name,
    ...limits,
    paused: controls.paused === true,
    ...QUEUE_CONTROL_FIELDS.toView(controls),
    entries: sum(({ stream }) => stream.messages),
    bytes: sum(({ stream }) => stream.bytes),
    ...(normal?.stream.maxBytes && { maxBytes: normal.stream.maxBytes }),
    ready: sum(({ ready }) => ready),
    running: sum(({ running }) => running),
    waiting,
    oldestReadyAge: oldest === Infinity ? undefined : Math.max(0, store.clock.now() - oldest),
    workers: processes.filter(({ queues }) => queues?.includes(name)).length,
    ...(outage && { offline: true }),
    ...(trouble && { fault: trouble.message }),
  };
}

async function lastKnownLimits(store: Store, name: string): Promise<QueueLimits> {
  const { maxBytes, ...limits } = (await store.queues.copies.find(name)) ?? defaultLimits(name);
  return { replicas: 1, ...limits };
}

/** Every queue, by name. */
export async function allQueueStatus(store: Store): Promise<Queue[]> {
  const [names, beats] = await Promise.all([store.queues.knownNames(), store.processes.list()]);
  const processes = beats.map(({ process }) => process);
  const queues: Queue[] = [];
  await inParallel(names, 16, async (name) => {
    const queue = await queueStatus(store, name, processes);
    if (queue) queues.push(queue);
  });
  return queues.sort((a, b) => (a.name < b.name ? -1 : 1));
}
