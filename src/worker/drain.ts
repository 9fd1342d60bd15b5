import { checkBlockers } from '../lifecycle/blockers.js';
import type { Store } from '../store/store.js';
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

async function hasDueEntry(store: Store, queue: string): Promise<boolean> {
  for await (const { due, after, taskId } of store.waiting.list(queue)) {
    if (due > store.clock.now()) continue;
    const task = after && (await store.tasks.find(taskId));
    if (!after || (task && (await checkBlockers(store, task.record)).state !== 'pending')) return true;
  }
  return false;
}
