/**
 * A task with a concurrency key runs only under a permit. All the permits of a key are one conditionally written value.
 * Nobody gives a permit back: it lapses by what its task's record says, so that no crash can leak one.
 */

import { inParallel } from '../base/async.js';
import type { Permit, Turn } from '../model/concurrency.js';
import { isFinished } from '../model/task.js';
import { isStopping } from '../model/task-changes.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { blockersOf } from './blockers.js';

/** The permits of one key that have not lapsed. */
export interface Permits {
  key: string;
  /** By task: the sequence of the record that it may be claimed from. */
  held: Map<string, number>;
  /** Whether one is held by a handler that was told to stop. No event tells of its end. */
  stopping: boolean;
  /** What a write must expect. */
  sequence: number;
}

export async function readPermits(store: Store, key: string): Promise<Permits> {
  const { permits, sequence } = await store.waiting.permits.get(key);
  const found: Permits = { key, held: new Map(), stopping: false, sequence };
  await inParallel(permits, 64, async (permit) => {
    const task = await store.tasks.find(permit.task);
    const record = task?.record ?? (await store.remains.get(permit.task)).value;
    const now = store.clock.now();
    const stopping = record !== undefined && isStopping(record, now);
    found.stopping ||= stopping;
    if (stopping || (task && stands(permit, task, now))) found.held.set(permit.task, permit.sequence);
  });
  return found;
}

/**
 * A permit lasts while its task can be claimed under it, and while it runs. A task that is due again at once, as after
 * a deploy, keeps it too, so that the next in line does not overtake it.
 */
function stands(permit: Permit, { record, sequence }: StoredTask, now: number): boolean {
  if (isFinished(record.state)) return false;
  if (sequence === permit.sequence || record.state === 'active') return true;
  return blockersOf(record).length === 0 && !(Date.parse(record.not_before ?? '') > now);
}

/** Stores the permits, with one for each of these tasks. False when they have changed since they were read. */
export async function grantPermits(store: Store, permits: Permits, tasks: readonly StoredTask[]): Promise<boolean> {
  const { key, held } = permits;
  for (const { record, sequence } of tasks) held.set(record.id, Math.max(sequence, held.get(record.id) ?? 0));
  const granted = [...held].map(([task, sequence]) => ({ task, sequence }));
  return store.waiting.permits.put(key, granted, permits.sequence);
}

/** Whether a task may be claimed from this record. Upkeep has usually granted that; if not, it takes a free permit. */
export async function obtainPermit(store: Store, task: StoredTask, { key, limit }: Turn): Promise<boolean> {
  const { id } = task.record;
  const { permits: stored } = await store.waiting.permits.get(key);
  if (stored.some((permit) => permit.task === id && permit.sequence === task.sequence)) return true;
  for (;;) {
    const permits = await readPermits(store, key);
    if (!permits.held.has(id) && permits.held.size >= limit) return false;
    if (await grantPermits(store, permits, [task])) return true;
  }
}
