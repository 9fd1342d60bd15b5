import { isQueueName } from '../../model/names.js';
import type { Store } from '../../store/store.js';

export function queueNames(store: Store): Promise<string[]> {
  return store.queues.names();
}

export async function hasQueue(store: Store, name: string): Promise<boolean> {
  return isQueueName(name) && store.queues.exists(name);
}

/** Creates a queue with the default limits, unless it exists. */
export async function ensureQueue(store: Store, name: string): Promise<void> {
  await store.queues.ensure(store.layout.lane(name));
}
