import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { openClient, startSystem } from '../../support/client.js';
import { overlapping } from '../../support/overlap.js';
import { startNode } from '../../support/process.js';
import { allComplete, emptied, enqueueAll, fail, gate, logged, reaches } from '../../worker/setup.js';

async function startProcess({ url }) {
  const worker = startNode([fileURLToPath(new URL('../../worker/worker-process.js', import.meta.url))], { url });
  await worker.printed('ready as');
  return worker;
}

/** A worker process in the middle of a task, on a queue that would wait an hour for it. */
async function startHolding(limits = {}) {
  const system = await startSystem();
  await system.ajc.queues.add({ name: 'DEFAULT', runTime: '1h', concurrency: 1, ...limits });
  const worker = await startProcess(system.server);
  const task = await system.ajc.tasks.enqueue({ type: 'held' });
  await worker.printed(`holding ${task.id}`);
  return { ...system, worker, task };
}

overlapping('after kill -9 another worker completes the task, whatever the run time of its queue', async () => {
  const { ajc, raw, worker, task } = await startHolding();
  worker.signal('SIGKILL');
  await ajc.worker({ handlers: { held: () => 'rescued' } });
  expect(await reaches(ajc, task, 'complete')).toMatchObject({
    result: 'rescued',
    tries: 2,
    errors: [{ try: 1, message: 'its worker stopped sending heartbeats' }],
  });
  await emptied(raw);
});

overlapping("a killed worker's task also completes when the broker delivers it again before any rescue", async () => {
  const { ajc, server, raw } = await startSystem();
  await ajc.queues.add({ name: 'DEFAULT', runTime: '1s' });
  const worker = await startProcess(server);
  const task = await ajc.tasks.enqueue({ type: 'held', timeout: '1h' });
  await worker.printed('holding');
  worker.signal('SIGKILL');
  await ajc.worker({ handlers: { held() {} } });
  expect(await reaches(ajc, task, 'complete')).toMatchObject({
    tries: 2,
    errors: [{ try: 1, message: 'its worker stopped sending heartbeats' }],
  });
  await emptied(raw);
});

overlapping('on SIGTERM a worker hands its task back and exits cleanly', async () => {
  const { ajc, worker, task } = await startHolding();
  worker.signal('SIGTERM');
  expect(await worker.exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('aborted: the worker is stopping'),
  });
  expect(await ajc.tasks.get(task.id)).toMatchObject({ state: 'new', tries: 0 });
  await ajc.worker({ handlers: { held() {} } });
  expect((await reaches(ajc, task, 'complete')).tries).toBe(1);
});

overlapping('a frozen worker loses its task, and on waking is aborted and stores nothing', async () => {
  const { ajc, worker, task } = await startHolding();
  worker.signal('SIGSTOP');
  const held = gate();
  await ajc.worker({ handlers: { held: held.handler } });
  await held.entered();
  worker.signal('SIGCONT');
  await worker.printed('aborted: the task was taken from this worker');
  await worker.printed('Dropped the outcome of a try');
  held.open();
  expect(await reaches(ajc, task, 'complete')).toMatchObject({ result: 'passed', tries: 2 });
});

overlapping('a task that kills every worker ends at its max tries', async () => {
  const { ajc, server, raw } = await startSystem();
  await ajc.worker({ handlers: { other() {} }, queues: ['OTHER'] });
  const workers = await Promise.all([startProcess(server), startProcess(server)]);
  const task = await ajc.tasks.enqueue({ type: 'fatal', maxTries: 2, rescueAfter: '5s' });
  expect(await reaches(ajc, task, 'expired')).toMatchObject({
    tries: 2,
    lastError: 'its worker stopped sending heartbeats',
  });
  for (const { exited } of workers) expect((await exited).code).toBeNull();
  await emptied(raw);
});

overlapping('a lone worker whose event loop is blocked past every limit completes its task in one try', async () => {
  const { ajc, server, raw } = await startSystem();
  await ajc.queues.add({ name: 'DEFAULT', runTime: '1s' });
  await startProcess(server);
  const task = await ajc.tasks.enqueue({ type: 'blocks', payload: 13_000 });
  expect(await reaches(ajc, task, 'complete')).toMatchObject({ result: 'unblocked', tries: 1, errors: [] });
  await emptied(raw);
});

overlapping(
  'workers outlive a broker that is away for longer than a heartbeat lasts, and keep their tasks',
  async () => {
    const { ajc, server, log } = await startSystem();
    const [ending, lasting] = [gate(), gate()];
    const handlers = { ending: ending.handler, lasting: lasting.handler, flaky: (task) => task.tries > 1 || fail() };
    await ajc.worker({ handlers, backoff: 'fixed:5s' });
    await (await openClient(server.url)).worker({ handlers, queues: ['A', 'B'] });
    const running = [
      await ajc.tasks.enqueue({ type: 'ending' }),
      await ajc.tasks.enqueue({ type: 'lasting', queue: 'A' }),
    ];
    const waiting = await ajc.tasks.enqueue({ type: 'flaky' });
    await Promise.all([ending.entered(), lasting.entered(), reaches(ajc, waiting, 'retry')]);
    await server.stop();
    await logged(log, 'Lost the connection');
    ending.open();
    await sleep(11_000);
    await server.restart();
    await logged(log, 'Reconnected');
    const later = await Promise.all(['DEFAULT', 'B'].map((queue) => enqueueAll(ajc, 2, { type: 'ending', queue })));
    await allComplete(ajc, [waiting, ...later.flat()]);
    lasting.open();
    expect(await allComplete(ajc, running)).toMatchObject([{ tries: 1 }, { tries: 1 }]);
  },
);
