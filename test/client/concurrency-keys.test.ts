import { expect } from 'vitest';
import { PostponeTask, RetryTask } from '../../src/index.js';
import { runHandler } from '../../src/testing.js';
import { openClient, startSystem } from '../support/client.js';
import { overlapping } from '../support/overlap.js';
import { until } from '../support/wait.js';
import { allComplete, DEFAULT_STREAM, enqueueAll, gate, plantItem, reaches } from '../worker/setup.js';

overlapping('a limit holds over several workers, and tasks start in order', async () => {
  const { ajc, server } = await startSystem();
  const started = { one: [] as number[], three: [] as number[] };
  const [running, most] = [
    { one: 0, three: 0 },
    { one: 0, three: 0 },
  ];
  async function job({ concurrencyKey: key, payload }: any) {
    started[key].push(payload);
    most[key] = Math.max(most[key], ++running[key]);
    await until(() => most.three >= 3);
    await new Promise((resolve) => setTimeout(resolve, 3));
    running[key]--;
  }
  const inputs = (concurrencyKey: string, concurrencyLimit?: number) =>
    Array.from({ length: 25 }, (_, payload) => ({ type: 'job', payload, concurrencyKey, concurrencyLimit }));
  const tasks: { id: string }[] = [];
  await ajc.tasks.enqueueMany([...inputs('one'), ...inputs('three', 3)], { onEnqueued: (id) => tasks.push({ id }) });
  for (const client of [ajc, await openClient(server.url)]) await client.worker({ handlers: { job } });
  await allComplete(ajc, tasks);
  expect(most).toEqual({ one: 1, three: 3 });
  expect(started.one).toEqual([...Array(25).keys()]);
});

overlapping('tasks that are held back stay out of the queue, and a cancelled one is passed over', async () => {
  const { ajc, raw } = await startSystem();
  const slow = gate();
  await ajc.worker({ handlers: { slow: slow.handler, quick() {} }, concurrency: 2 });
  const [first, second, ...rest] = await enqueueAll(ajc, 20, { type: 'slow', concurrencyKey: 'ada@example.com' });
  await slow.entered();
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'quick', concurrencyKey: 'bob' }), 'complete');
  await until(async () => (await raw.count(DEFAULT_STREAM)) === 1);
  expect(await ajc.queues.get('DEFAULT')).toMatchObject({ waiting: 19 });
  await ajc.tasks.cancel(second.id);
  slow.open();
  await allComplete(ajc, [first, ...rest]);
  expect(slow.calls).toHaveLength(19);
});

overlapping('a worker keeps to the limit when something else has put a task in its queue', async () => {
  const { ajc, raw } = await startSystem();
  const slow = gate();
  await ajc.worker({ handlers: { slow: slow.handler } });
  const tasks = await enqueueAll(ajc, 2, { type: 'slow', concurrencyKey: 'a' });
  await slow.entered();
  await plantItem(raw, tasks[1]);
  await until(async () => (await raw.count(DEFAULT_STREAM)) === 1);
  expect(slow.calls).toHaveLength(1);
  slow.open();
  await allComplete(ajc, tasks);
});

overlapping('a task that waits for a retry, or for another task, does not count', async () => {
  const { ajc } = await startSystem();
  const fails = () => Promise.reject(new RetryTask('busy', { after: '1h' }));
  await ajc.worker({ handlers: { fails, works() {} } });
  const failing = await ajc.tasks.enqueue({ type: 'fails', concurrencyKey: 'a' });
  await ajc.tasks.enqueue({ type: 'works', concurrencyKey: 'a', dependencies: [failing.id] });
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'works', concurrencyKey: 'a' }), 'complete');
  const steps = [{ type: 'works' }, { name: 'then', type: 'works', needs: ['works'] }];
  const run = await ajc.workflows.run({ name: 'flow', steps, concurrencyKey: 'a' });
  expect(await ajc.workflows.wait(run.id)).toMatchObject({ state: 'complete' });
});

overlapping('the next task waits for the handler of a cancelled one to end', async () => {
  const { ajc } = await startSystem();
  const events: string[] = [];
  async function job({ payload }, { signal }) {
    events.push(`start ${payload}`);
    if (payload === 0) await until(() => signal.aborted).then(() => new Promise((resolve) => setTimeout(resolve, 300)));
    events.push(`end ${payload}`);
  }
  await ajc.worker({ handlers: { job } });
  const [first, second] = await enqueueAll(ajc, 2, { type: 'job', concurrencyKey: 'a' });
  await until(() => events.length > 0);
  await ajc.tasks.cancel(first.id);
  await reaches(ajc, second, 'complete');
  expect(events).toEqual(['start 0', 'end 0', 'start 1', 'end 1']);
});

overlapping('a limit needs a key, and an old process is warned of', async () => {
  const { ajc, raw, log } = await startSystem();
  await expect(ajc.tasks.enqueue({ type: 'job', concurrencyLimit: 2 })).rejects.toThrow('needs a concurrency key');
  const old = { id: 'old', role: 'worker', name: 'w1', host: 'h', pid: 1, version: '0.1.0', started: new Date() };
  await raw.put('$KV.CHORIA_AJ_PROCESSES.old', old);
  await ajc.tasks.enqueue({ type: 'job', concurrencyKey: 'a' });
  expect(log.lines).toContain(
    'warn concurrencyKey will not hold until these processes are upgraded: worker w1 (0.1.0)',
  );
});

async function startRebuilding() {
  const { ajc } = await startSystem();
  const rebuild = gate();
  await ajc.worker({ handlers: { rebuild: rebuild.handler } });
  const add = (payload: unknown, keyMode: any = 'queue') =>
    ajc.tasks.enqueue({ type: 'rebuild', payload, key: 'index', keyMode });
  const running = await add('first');
  await rebuild.entered();
  return { ajc, rebuild, add, running };
}

overlapping('the key mode queue leaves the running task alone, and keeps one behind it', async () => {
  const { ajc, rebuild, add, running } = await startRebuilding();
  await Promise.all([1, 2, 3, 4].map((payload) => add(payload)));
  const last = await add('last');
  expect((await ajc.tasks.list({ state: 'blocked' })).map(({ id }) => id)).toEqual([last.id]);
  expect(rebuild.calls).toHaveLength(1);
  rebuild.open();
  await allComplete(ajc, [running, last]);
  expect(rebuild.calls.map(({ task }) => task.payload)).toEqual(['first', 'last']);
});

overlapping('the running task keeps its key when the one behind it is cancelled, until both are replaced', async () => {
  const { ajc, rebuild, add, running } = await startRebuilding();
  const behind = await add('cancelled');
  await ajc.tasks.cancel(behind.id);
  expect(await add('repeat', 'dedupe')).toMatchObject({ id: running.id, duplicate: true });
  await expect(ajc.tasks.retry(behind.id)).rejects.toMatchObject({ code: 'conflict' });
  await add('queued');
  await add('replacement', 'replace');
  expect((await rebuild.entered(2)).task.payload).toBe('replacement');
  expect(await ajc.tasks.get(running.id)).toMatchObject({ cancelled: true });
  rebuild.open();
});

overlapping('an idempotency key outlasts its task', async () => {
  const { ajc } = await startSystem();
  await ajc.worker({ handlers: { receipt() {} } });
  const input = { type: 'receipt', payload: 1042, idempotencyKey: 'receipt-1042' };
  const [first, twin] = await Promise.all([ajc.tasks.enqueue(input), ajc.tasks.enqueue(input)]);
  expect(twin.id).toBe(first.id);
  await reaches(ajc, first, 'complete');
  expect(await ajc.tasks.enqueue(input)).toMatchObject({ id: first.id, state: 'complete', duplicate: true });
  await expect(ajc.tasks.enqueue({ ...input, payload: 7 })).rejects.toMatchObject({ code: 'conflict' });
  await ajc.tasks.delete(first.id);
  const many = [input, { ...input, payload: 7 }, { ...input, idempotencyKey: 'other' }];
  expect(await ajc.tasks.enqueueMany(many)).toMatchObject({ stored: 1, duplicates: 1, failed: 1, stopped: false });
});

overlapping('a handler postpones its task without spending a try, but not beyond the deadline', async () => {
  const { ajc } = await startSystem();
  let calls = 0;
  await ajc.worker({ handlers: { poll: () => ++calls > 3 || Promise.reject(new PostponeTask({ after: 20 })) } });
  const task = await ajc.tasks.enqueueAndWait({ type: 'poll', maxTries: 1 });
  expect([task.state, task.tries, task.errors, calls]).toEqual(['complete', 1, [], 4]);
  const late = await runHandler(() => Promise.reject(new PostponeTask({ after: '2h' })), { deadline: '1h' });
  expect(late).toMatchObject({ state: 'expired', lastError: 'its handler postponed it beyond its deadline' });
});
