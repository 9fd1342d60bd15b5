import { allQueueStatus, type Queue } from '../../lifecycle/queue-status.js';
import type { Store } from '../../store/store.js';
import type { QueueChanges, QueueInput } from '../types.js';
import { getQueue } from './read.js';
import { configureQueue, createQueue, deleteQueue, purgeQueue, setQueuePaused, upsertQueue } from './write.js';

/** `client.queues`. A name that no queue has is an error with the code `not_found`. */
export interface Queues {
  /** Fails with the code `duplicate` when the name is taken. */
  add(input: QueueInput): Promise<Queue>;
  /** Adds a queue, or gives it the settings given and leaves the rest. Safe for every process to call at boot. */
  upsert(input: QueueInput): Promise<Queue>;
  /** Changes only the settings given. */
  configure(name: string, changes: QueueChanges): Promise<Queue>;
  get(name: string): Promise<Queue>;
  list(): Promise<Queue[]>;
  /** It still takes tasks, but gives none to ajc's workers. Running tasks finish. */
  pause(name: string): Promise<Queue>;
  resume(name: string): Promise<Queue>;
  /** Cancels its ready and waiting tasks, and returns how many. Running tasks finish. */
  purge(name: string): Promise<number>;
  /** Cancels all its unfinished tasks and removes it. Returns how many tasks. */
  delete(name: string): Promise<number>;
}

export function queuesOf(store: Store): Queues {
  const after = async (name: string, change: Promise<void>): Promise<Queue> => {
    await change;
    return getQueue(store, name);
  };
  return {
    add: (input) => after(input?.name, createQueue(store, input)),
    upsert: (input) => after(input?.name, upsertQueue(store, input)),
    configure: (name, changes) => after(name, configureQueue(store, name, changes)),
    get: (name) => getQueue(store, name),
    list: () => allQueueStatus(store),
    pause: (name) => after(name, setQueuePaused(store, name, true)),
    resume: (name) => after(name, setQueuePaused(store, name, false)),
    purge: (name) => purgeQueue(store, name),
    delete: (name) => deleteQueue(store, name),
  };
}
