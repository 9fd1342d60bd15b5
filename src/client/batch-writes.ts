import type { Store } from '../store/store.js';

/** Turns batches of writes on or off, for the tasks and every queue. Running daemons follow at once. */
export async function setBatchWrites(store: Store, on: boolean): Promise<void> {
  await store.streams.setBatches(on);
  store.notices.send('storage');
}
