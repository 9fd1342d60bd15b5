import { expect } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../src/base/duration.js';
import { Pruner } from '../../../src/lifecycle/pruner.js';
import { FOLLOW_UPS } from '../../../src/store/waiting.js';
import { refuses, succeeds } from '../../cli/outcome.js';
import { startSystem } from '../../support/client.js';
import { TestClock } from '../../support/clock.js';
import { storeHistory } from '../../support/history.js';
import { overlapping } from '../../support/overlap.js';
import { openTestStore } from '../../support/store.js';
import { until } from '../../support/wait.js';

/** Tasks named by their number, of which every third has failed and the first is unfinished. */
async function startWith(count: number, config?: string) {
  const clock = new TestClock();
  const { ajc, server } = await startSystem({ clock }, config);
  const store = await openTestStore(server.url, { clock });
  const waiting = await ajc.tasks.enqueue({ type: 'x', delay: '999d' });
  const tasks = await storeHistory(store, count, (n) => ({ id: `${n}`, state: n % 3 ? 'complete' : 'expired' }));
  const left = async () => {
    const ids = (await ajc.tasks.list({ limit: 1000 })).map(({ id }) => id).reverse();
    expect(ids.pop()).toBe(waiting.id);
    return ids.join(' ');
  };
  const startPruning = () => ajc.worker({ handlers: { '': () => {} }, queues: ['OTHER'] });
  return { ajc, url: server.url, clock, store, tasks, left, startPruning };
}

overlapping('completed and failed tasks are each kept for their own time', async () => {
  const { ajc, url, clock, left, startPruning } = await startWith(7);
  const { stdout } = await succeeds(['task', 'configure', '90d', '--completed-retention', '1d'], { url });
  expect(stdout).toMatch(/Completed Tasks: kept for 1d.*\n.*Failed Tasks: kept for 90d/);
  expect(await ajc.info()).toMatchObject({ retention: 90 * DAY, completedRetention: DAY, failedRetention: 90 * DAY });
  clock.step(89 * DAY);
  const worker = await startPruning();
  await until(async () => (await left()) === '0 3 6');
  await worker.close();
  clock.step(2 * DAY);
  await startPruning();
  await until(async () => (await left()) === '');
});

overlapping('only the newest of each kind are kept, once there has been time to read the others', async () => {
  const { ajc, url, clock, store, left, startPruning } = await startWith(12);
  expect(await refuses(['task', 'configure', '--max-failed', '2000000'], { url })).toContain('--max-failed');
  await expect(ajc.configureStorage({ maxCompleted: -1 })).rejects.toMatchObject({ field: 'maxCompleted' });
  const { stdout } = await succeeds(['task', 'configure', '--max-completed', '3', '--max-failed', '2'], { url });
  expect(stdout).toContain('Completed Tasks: the newest 3');
  const never = { completed: 0, failed: 0 };
  expect(await new Pruner(store).prune(never, () => false, { completed: 99, failed: 99 })).toMatchObject({
    messages: 0,
  });
  clock.step(2 * MINUTE);
  await startPruning();
  await until(async () => (await left()) === '6 8 9 10 11');
  expect(await ajc.info()).toMatchObject({ retention: 30 * DAY, maxCompleted: 3, maxFailed: 2 });
});

overlapping('pruning many at once spares those that are needed until they are not, and removes logs', async () => {
  const { ajc, store, tasks, left } = await startWith(400);
  const child = await ajc.tasks.enqueue({ type: 'x', dependencies: ['200'], delay: '1d' });
  await store.waiting.put(FOLLOW_UPS, '300', { due: 0 });
  const started = new Date().toISOString();
  await store.logs.append('250', { try: 1, started, offset: 0, size: 1, chunks: [] } as never);
  const { record, sequence } = tasks[250];
  await store.tasks.replace(sequence, {
    ...record,
    try_records: [{ try: 1, host: 'h', worker: 'w', started, logged: true }],
  } as never);
  await storeHistory(store, 200);
  const pruner = new Pruner(store);
  const prune = () => pruner.prune({ completed: Infinity, failed: Infinity }, () => false);
  expect(await prune()).toMatchObject({ messages: 598 });
  expect(await store.streams.status(store.layout.logs.name)).toMatchObject({ messages: 0 });
  await ajc.tasks.delete(child.id);
  expect(await left()).toBe('200 300');
  await store.holds.release({ id: child.id, dependencies: ['200'] } as never);
  await store.waiting.remove((await store.waiting.find(FOLLOW_UPS, '300'))!);
  await prune();
  expect(await left()).toBe('');
});

overlapping('doctor projects the storage from the present rate and the retention', async () => {
  const { ajc, clock } = await startWith(
    1500,
    'accounts { A { jetstream { max_file: 100MB }, users: [{ user: a, password: a }] } }\nno_auth_user: a',
  );
  const projection = async () => (await ajc.doctor()).findings.find(({ message }) => message.includes('tasks a day'));
  clock.step(HOUR);
  expect(await projection()).toMatchObject({
    status: 'warning',
    message: expect.stringMatching(
      /36,000 tasks a day, the retention keeps 1,100,000, which take 3\d\d(\.\d+)? MiB of memory.*only 100 MiB/,
    ),
  });
  await ajc.configureStorage({ maxCompleted: 1000, failedRetention: '1d' });
  expect(await projection()).toMatchObject({ status: 'ok', message: expect.stringMatching(/keeps 1[23],000,/) });
});
