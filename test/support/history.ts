import { inParallel } from '../../src/base/async.js';
import { randomId } from '../../src/model/id.js';
import type { TaskRecord } from '../../src/model/task.js';
import type { Store } from '../../src/store/store.js';
import type { StoredTask } from '../../src/store/tasks.js';

/** Stores completed tasks, a second apart and the last an hour old, with whatever `fieldsOf` changes. */
export async function storeHistory(store: Store, count: number, fieldsOf: (n: number) => object = () => ({})) {
  const start = Date.now() - (count + 3600) * 1000;
  const stored: StoredTask[] = [];
  await inParallel(Array(count).keys(), 200, async (n) => {
    const time = start + n * 1000;
    const usual = { type: 'usual', queue: 'DEFAULT', payload: null, max_tries: 1, tries: 1, state: 'complete' };
    const record = { id: randomId(time), created: new Date(time).toISOString(), ...usual, ...fieldsOf(n) };
    stored[n] = (await store.tasks.create(record as TaskRecord))!;
  });
  return stored;
}
