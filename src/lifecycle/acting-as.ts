import type { Store } from '../store/store.js';

/** The same store and connection, with each change to a schedule put down to `author`. */
export function actingAs(store: Store, author: string): Store {
  return Object.assign(Object.create(store), { schedules: store.schedules.by(author) });
}
