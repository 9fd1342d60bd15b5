import { expect, test } from 'vitest';
import { listTasks } from '../../src/client/tasks/list.js';
import { pageOfTasks } from '../../src/client/tasks/page.js';
import { storeHistory } from '../support/history.js';
import { startNats } from '../support/nats.js';
import { openTestStore } from '../support/store.js';

test('a task that is rewritten twice during a search is on the first page, and in the list', async () => {
  const store = await openTestStore((await startNats()).url);
  let [task] = await storeHistory(store, 3, (n) => ({ tags: [`t${n}`] }));
  let rewrites = 2;
  const scan = store.tasks.scanStretch.bind(store.tasks);
  store.tasks.scanStretch = async function* (...args) {
    if (rewrites-- > 0) task = (await store.tasks.replace(task.sequence, task.record))!;
    yield* scan(...args);
  };
  expect(await pageOfTasks(store, { tag: 't0' })).toEqual({ tasks: [task.record] });
  rewrites = 2;
  expect(await listTasks(store, { tag: 't0' })).toEqual([task.record]);
});
