import { expect } from 'vitest';
import { inParallel } from '../../../src/base/async.js';
import { listTasks } from '../../../src/client/tasks/list.js';
import { pageOfTasks } from '../../../src/client/tasks/page.js';
import { countRetryable } from '../../../src/client/tasks/retry.js';
import { TaskSearch } from '../../../src/client/tasks/search.js';
import type { TaskFilter } from '../../../src/client/types.js';
import type { Store } from '../../../src/store/store.js';
import type { StoredTask } from '../../../src/store/tasks.js';
import { Summarizer } from '../../../src/upkeep/summarizer.js';
import { memoryLogger, openClient, openRaw } from '../../support/client.js';
import { TestClock } from '../../support/clock.js';
import { storeHistory } from '../../support/history.js';
import { startNats } from '../../support/nats.js';
import { overlapping } from '../../support/overlap.js';
import { openTestStore } from '../../support/store.js';
import { until } from '../../support/wait.js';

const SIZE = 5500;
const ENDS = [{ state: 'expired' }, { state: 'expired', cancelled: true }, { state: 'terminated' }, { state: 'retry' }];
const varied = (n: number) => ({
  ...(n % 101 === 0 && ENDS[n % 4]),
  ...(n % 307 === 0 && { queue: 'RARE' }),
  ...(n % 401 === 0 && { type: 'a type of Go’s' }),
  ...(n % 503 === 0 && { id: `order-${n}-of-a-customer` }),
  ...(n % 3 === 0 && { schedule: `s${n % 500}` }),
  ...(n % 5 === 0 && { tags: ['all', `t${n}`] }),
  // Tasks that waited for long, and many of one instant.
  ...(n % 601 === 0 && { created: new Date(1e12 + n).toISOString() }),
  ...(n > 3000 && n < 3600 && { created: new Date(1.1e12).toISOString() }),
});

async function startHistory(fieldsOf: (n: number) => object = varied, config?: string) {
  const { url } = await startNats({ config });
  const store = await openTestStore(url);
  return {
    url,
    store,
    tasks: await storeHistory(store, SIZE, fieldsOf),
    summarizer: new Summarizer(store, undefined, 300),
  };
}

async function recordsRead(store: Store, filter: TaskFilter) {
  let count = 0;
  await listTasks(store, filter, (read) => (count = read));
  return count;
}

/** Compares the list, the pages and the count for a retry with what a reading of every record gives. */
async function expectExact(store: Store, filters: TaskFilter[]) {
  const all: StoredTask[] = [];
  for await (const batch of store.tasks.scan()) all.unshift(...batch.reverse());
  const ids = (tasks: StoredTask[]) => tasks.map(({ record }) => record.id);
  for (const filter of filters) {
    const search = new TaskSearch(store, filter);
    const found = all.filter(({ record }) => search.matches(record));
    const newest = [...found].sort((a, b) => Date.parse(b.record.created) - Date.parse(a.record.created));
    const listed = await listTasks(store, { ...filter, limit: 20 });
    expect([filter, listed.map(({ id }) => id)]).toEqual([filter, ids(newest.slice(0, 20))]);
    const paged: string[] = [];
    let from: number | undefined = Infinity;
    while (from !== undefined && paged.length < 45) {
      const page = await pageOfTasks(store, { ...filter, limit: 15 }, from);
      paged.push(...page.tasks.map(({ id }) => id));
      from = page.next;
    }
    expect([filter, paged.slice(0, 45)]).toEqual([filter, ids(found.slice(0, 45))]);
    if (filter.state && found.length < 100) expect(await countRetryable(store, filter)).toBe(found.length);
  }
}

overlapping('with summaries every filter is exact, and reads little more than it finds', async () => {
  const { store, tasks, summarizer } = await startHistory();
  const filters: TaskFilter[] = [
    {},
    ...(['failed', 'cancelled', 'active', ['retry', 'terminated']] as const).map((state) => ({ state })),
    { queue: 'RARE' },
    { queue: 'DEFAULT', type: 'a type of Go’s' },
    { schedule: 's3' },
    { tag: 't35' },
    { tag: 'all', state: 'failed' },
    { id: 'order-1006-of' },
    ...[4, 8, 20].map((length) => ({ id: tasks[77].record.id.slice(0, length) })),
    { createdBefore: new Date(tasks[900].record.created) },
    { createdBefore: new Date(1.1e12 + 1) },
    { createdSince: new Date(tasks[2000].record.created), createdBefore: new Date(tasks[2005].record.created) },
  ];
  expect(await recordsRead(store, { state: 'active' })).toBe(SIZE);
  await summarizer.update();
  await expectExact(store, filters);
  for (const filter of filters) expect(await recordsRead(store, { ...filter, limit: 20 })).toBeLessThan(100);

  // Records change and go, and one summary and the rows of another are lost.
  for (const { record, sequence } of tasks.filter((_, n) => n % 101 === 0 || n % 307 === 0)) {
    if (sequence % 3 === 0) await store.tasks.remove(sequence);
    else await store.tasks.replace(sequence, { ...record, state: sequence % 3 === 1 ? 'complete' : 'terminated' });
  }
  const [, second, , fourth] = await store.summaries.list();
  await store.summaries.remove(second);
  await store.summaries.put({ after: fourth.after, until: fourth.after }, [], (await status(store))!);
  await expectExact(store, filters);
  await summarizer.update();
  expect(await recordsRead(store, { state: 'active' })).toBeLessThan(200);
});

const status = (store: Store) => store.streams.status(store.layout.tasks.name);

overlapping(
  'the summaries of a backlog are replaced once it has been worked, and those of pruned tasks go',
  async () => {
    const { store, tasks, summarizer } = await startHistory((n) => (n % 2 ? { state: 'new' } : {}));
    await summarizer.update();
    await inParallel(tasks.slice(100), 200, async ({ record, sequence }) => {
      if (record.state === 'new') await store.tasks.replace(sequence, { ...record, state: 'complete' });
    });
    await expectExact(store, [{}, { state: 'new' }]);
    await summarizer.update();
    const counts = async () => (await store.summaries.list()).map(({ count }) => count);
    expect((await counts()).reduce((a, b) => a + b)).toBe(SIZE);
    await expectExact(store, [{}, { state: 'new' }]);
    await store.streams.purge(store.layout.tasks.name);
    await summarizer.update();
    expect(await counts()).toEqual([]);
  },
);

overlapping('the summaries of an earlier task stream hide nothing, and are replaced', async () => {
  const { store, summarizer } = await startHistory(() => ({}));
  await summarizer.update();
  await store.streams.delete(store.layout.tasks.name);
  await store.provisioning.createMissing();
  await storeHistory(store, SIZE + 10, (n) => (n === 7 ? { type: 'rare' } : {}));
  expect(await listTasks(store, { type: 'rare' })).toHaveLength(1);
  await summarizer.update();
  expect(await listTasks(store, { type: 'rare' })).toHaveLength(1);
  expect(await recordsRead(store, { type: 'rare' })).toBe(1);
});

overlapping('summaries fit a small max_payload', async () => {
  const { store } = await startHistory(varied, 'max_payload: 16384');
  await new Summarizer(store).update();
  expect(await recordsRead(store, { tag: 't35' })).toBe(1);
});

async function startUpkeep(url: string, login = {}) {
  const [clock, log] = [new TestClock(), memoryLogger()];
  const ajc = await openClient(url, { clock, logger: log, ...login });
  await ajc.worker({ handlers: { '': () => {} }, queues: ['OTHER'] });
  return { ajc, log };
}

overlapping('a worker summarizes the tasks that it finds stored', async () => {
  const { url, store } = await startHistory((n) => (n === 7 ? { state: 'expired' } : {}));
  await startUpkeep(url);
  await until(async () => (await store.summaries.list()).at(-1)?.until === SIZE);
  expect(await recordsRead(store, { state: 'failed' })).toBe(1);
});

overlapping('where summaries cannot be stored, a worker says so, and a search is still exact', async () => {
  const { url } = await startHistory((n) => (n === 7 ? { state: 'expired' } : {}));
  await (await openRaw(url)).jsm.streams.add({ name: 'IN_THE_WAY', subjects: ['CHORIA_AJ.S.other'] });
  const { ajc, log } = await startUpkeep(url);
  await until(() => log.lines.some((line) => line.includes('searching them is slow')));
  expect(await ajc.tasks.list({ state: 'failed' })).toHaveLength(1);
});
