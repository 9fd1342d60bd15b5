import { checkBlockers } from '../lifecycle/blockers.js';
import { SUSPECT_DELAY } from '../model/lost-try.js';
import { LEAST_RESCUE_AFTER } from '../model/rescue-time.js';
import { isFinished } from '../model/task.js';
import type { Store } from '../store/store.js';
import { isWithGoWorker, itemsInFlight } from '../upkeep/running-task.js';
import type { QueueSource } from './queue-source.js';

/** Whether any of the queues has a task that could start now, in a lane or about to be released into one. */
export async function hasReadyTasks(store: Store, queueSources: QueueSource[]): Promise<boolean> {
  for (const { queue, paused } of queueSources) {
    if (paused) continue;
    const inLanes = async (): Promise<boolean> => (await store.queues.lanes(queue)).some(({ ready }) => ready > 0);
    // The lanes are read again last, because a task that is being released enters them before it stops waiting.
    if ((await inLanes()) || (await hasDueEntry(store, queue)) || (await inLanes())) return true;
  }
  return false;
}

/**
 * Whether any of the queues has an item in flight that nobody has vouched for since a time. Rescue takes longer than a
 * draining worker may live, and there may be no other process to do it.
 */
export async function awaitsRescue(store: Store, queueSources: QueueSource[], since: number): Promise<boolean> {
  const lanes = await Promise.all(queueSources.map(({ queue, paused }) => (paused ? [] : store.queues.lanes(queue))));
  const occupied = lanes.flat().filter(({ stream }) => stream.messages > 0);
  if (occupied.length === 0) return false;
  const fresh = Math.max(since, store.clock.now() - LEAST_RESCUE_AFTER);
  const alive = (await store.processes.list()).flatMap(({ process, time }) => (time >= fresh ? process : []));
  const listed = new Set(alive.flatMap(({ running = [] }) => running));
  for (const status of occupied) {
    for (const item of await itemsInFlight(store, status.lane, status.delivered)) {
      if (listed.has(item.taskId)) continue;
      const task = await store.tasks.find(item.taskId);
      // A finished task loses nothing by waiting for a process that stays.
      if (!task || isFinished(task.record.state) || alive.some(({ id }) => id === task.record.worker)) continue;
      if (!(await isWithGoWorker(store, task, item, status))) return true;
    }
  }
  return false;
}

async function hasDueEntry(store: Store, queue: string): Promise<boolean> {
  for await (const { due, after, taskId } of store.waiting.list(queue)) {
    const wait = due - store.clock.now();
    // The short delay of a suspect is part of its rescue.
    if (wait > 0 && (wait > SUSPECT_DELAY || (await store.tasks.find(taskId))?.record.suspect === undefined)) continue;
    const task = after && (await store.tasks.find(taskId));
    if (!after || (task && (await checkBlockers(store, task.record)).state !== 'pending')) return true;
  }
  return false;
}
