import { expect } from 'vitest';
import type { TaskRecord } from '../../src/model/task.js';
import type { Store } from '../../src/store/store.js';
import { openClient, openRaw } from '../support/client.js';
import { startNats } from '../support/nats.js';
import { atEnd, overlapping } from '../support/overlap.js';
import { startProxy } from '../support/proxy.js';
import { openTestStore } from '../support/store.js';
import { until } from '../support/wait.js';

const TASKS = 'CHORIA_AJ_TASKS';
const IDS = Array.from({ length: 40 }, (_, n) => `t${n}`);
const COMMIT = /Nats-Batch-Commit/;

const task = (id: string, more: Partial<TaskRecord> = {}): TaskRecord => ({
  ...{
    id,
    type: 't',
    queue: 'Q',
    payload: null,
    max_tries: 1,
    state: 'new',
    created: '2027-01-01T00:00:00Z',
    tries: 0,
  },
  ...more,
});
const createAll = (store: Store) => Promise.all(IDS.map((id) => store.tasks.create(task(id))));

async function withBatches(config = '') {
  const server = await startNats({ config, minimumVersion: '2.15.0' });
  atEnd(() => server.kill());
  const direct = await openTestStore(server.url);
  await direct.streams.setBatches(true);
  const proxy = await startProxy(server.port);
  const store = await openTestStore(proxy.url, { timeout: '30s' });
  const raw = await openRaw(server.url);
  return {
    server,
    direct,
    proxy,
    store,
    raw,
    sequences: () => Promise.all(IDS.map(async (id) => (await direct.tasks.get(id))?.sequence)),
    batched: async (stream = TASKS, subject = 'CHORIA_AJ.T.*') =>
      (await raw.messages(stream, subject)).filter(({ header }) => header?.has('Nats-Batch-Id')).length,
  };
}

overlapping('writes that are made together are one batch, and each learns its own sequence', async () => {
  const { store, sequences, batched } = await withBatches();
  await store.tasks.create(task('alone'));
  const created = await createAll(store);
  expect(created.map((each) => each?.sequence)).toEqual(await sequences());
  expect(await batched()).toBe(IDS.length);
});

overlapping('a repeated id or a stale condition fails its own write, and no other of the batch', async () => {
  const { store, direct, sequences } = await withBatches();
  await direct.tasks.create(task('t7'));
  expect((await createAll(store)).flatMap((each, index) => (each ? [] : index))).toEqual([7]);

  const before = await sequences();
  await direct.tasks.replace(before[9]!, task('t9', { state: 'active', worker: 'rival' }));
  const claims = await Promise.all(
    IDS.map((id, index) => store.tasks.replace(before[index]!, task(id, { state: 'active', worker: 'me' }))),
  );
  expect(claims.map((each) => each?.sequence)).toEqual(
    (await sequences()).map((each, n) => (n === 9 ? undefined : each)),
  );
  expect((await direct.tasks.get('t9'))?.record.worker).toBe('rival');
});

for (const [what, cut] of [
  ['answer', 'cutAfter'],
  ['commit', 'cutBefore'],
] as const) {
  overlapping(`a batch whose ${what} was lost is stored once, and each write is told so`, async () => {
    const { store, direct, proxy, sequences } = await withBatches();
    const lost = proxy[cut](COMMIT);
    const created = createAll(store);
    await lost;
    if (what === 'answer') await until(() => direct.tasks.get('t39'));
    proxy.restore();
    expect((await created).map((each) => each?.sequence)).toEqual(await sequences());
    expect((await direct.streams.status(TASKS))?.lastSequence).toBe(IDS.length);
  });
}

overlapping('writes go singly when batches were turned off unseen, or the server allows only small ones', async () => {
  const [off, small] = await Promise.all([
    withBatches(),
    withBatches('jetstream { limits { batch { max_msgs: 5 } } }'),
  ]);
  await off.direct.streams.setBatches(false);
  for (const { store, sequences, batched } of [off, small]) {
    expect((await createAll(store)).map((each) => each!.sequence)).toEqual(await sequences());
    expect(await batched()).toBe(0);
  }
});

overlapping('a queue takes as much of a batch as it has room for, in order', async () => {
  const { store, direct } = await withBatches();
  await (await openClient(direct.broker.address)).queues.add({ name: 'Q', maxEntries: 25 });
  const tasks = await createAll(store);
  const added = await Promise.allSettled(tasks.map((each) => store.items.add(store.layout.lane('Q'), each!)));
  expect(added.map((each) => (each.status === 'fulfilled' ? each.value : each.reason.code))).toEqual(
    IDS.map((_, n) => n < 25 || 'queue_full'),
  );
});

overlapping('a new queue follows the task stream, and each of many tasks runs once', async () => {
  const { server, batched } = await withBatches();
  const ajc = await openClient(server.url);
  await ajc.queues.add({ name: 'Q' });
  await ajc.tasks.enqueueMany(Array.from({ length: 300 }, (_, n) => ({ type: 't', queue: 'Q', payload: n })));
  expect(await batched('CHORIA_AJ_Q_Q', 'CHORIA_AJ.Q.Q.*')).toBeGreaterThan(0);
  const ran: unknown[] = [];
  await ajc.worker({ queues: ['Q'], concurrency: 100, handlers: { t: ({ payload }) => void ran.push(payload) } });
  await until(async () => (await ajc.queues.get('Q'))?.entries === 0);
  expect([ran.length, new Set(ran).size]).toEqual([300, 300]);
});

overlapping('storage in memory gets no batches, and doctor says how to turn them off there', async () => {
  const server = await startNats({ minimumVersion: '2.15.0' });
  atEnd(() => server.kill());
  const ajc = await openClient(server.url, { storage: { memory: true } });
  const advice = async () => (await ajc.doctor()).findings.filter(({ check }) => check === 'writes');
  expect(await advice()).toEqual([]);
  const { streams } = await openTestStore(server.url);
  await streams.setBatches(true);
  expect(await advice()).toMatchObject([{ status: 'warning', fix: 'run "ajc task configure --batch-writes off"' }]);
  await streams.setBatches(false);
  expect(await advice()).toEqual([]);
});
