import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { openClient, startSystem } from '../../support/client.js';
import { overlapping } from '../../support/overlap.js';
import { startProxy } from '../../support/proxy.js';
import { allComplete, DEFAULT_STREAM, enqueueAll, eventually, logged, reaches } from '../../worker/setup.js';
import { startJournalled } from './journal.js';

const PRIORITIES = ['low', 'normal', 'high'] as const;

overlapping('a concurrency of 1 holds over three priorities and two workers', async () => {
  const { ajc, startWorker, runs, expectOneAtATime } = await startJournalled({ concurrency: 1 });
  await Promise.all([startWorker(), startWorker()]);
  const tasks = [];
  for (let round = 0; round < 3; round++) {
    for (const priority of PRIORITIES) tasks.push(await ajc.tasks.enqueue({ type: 'sleeps', payload: 300, priority }));
  }
  await allComplete(ajc, tasks);
  expect(runs()).toHaveLength(9);
  expectOneAtATime();
});

overlapping('a concurrency of 1 holds while a worker has yet to learn of a second priority', async () => {
  const { ajc, server, startWorker, runs, expectOneAtATime } = await startJournalled({ concurrency: 1 });
  const proxy = await startProxy(server.port);
  await startWorker();
  void proxy.drop('N.queue.DEFAULT', 'server');
  await startWorker([], proxy.url);
  const high = await ajc.tasks.enqueue({ type: 'sleeps', payload: 2000, priority: 'high' });
  await sleep(500);
  await allComplete(ajc, [high, await ajc.tasks.enqueue({ type: 'sleeps', payload: 300 })]);
  expect(runs()).toHaveLength(2);
  expectOneAtATime();
});

overlapping('a concurrency of 1 holds on a worker that starts while one priority is offline', async () => {
  const { ajc, server, raw, startWorker, runs, expectOneAtATime } = await startJournalled({ concurrency: 1 });
  const [, ...served] = await Promise.all(
    PRIORITIES.map((priority) => ajc.tasks.enqueue({ type: 'sleeps', payload: 1000, priority })),
  );
  const low = (await raw.jsm.streams.names('CHORIA_AJ.>').next()).find((name) => /low/i.test(name));
  const proxy = await startProxy(server.port);
  void proxy.drop((message) => message.includes(`.INFO.${low}`));
  await ajc.queues.add({ name: 'OTHER' });
  await startWorker(['--queue', 'DEFAULT', '--queue', 'OTHER'], proxy.url);
  await allComplete(ajc, served);
  expect(runs()).toHaveLength(2);
  expectOneAtATime();
});

overlapping('two workers share a concurrency of 3, and use all of it', async () => {
  const { ajc, startWorker, started, openGate, runs } = await startJournalled({ concurrency: 3 });
  const tasks = await Promise.all(
    [...PRIORITIES, ...PRIORITIES].map((priority) => ajc.tasks.enqueue({ type: 'gated', priority })),
  );
  await Promise.all([startWorker(['--concurrency', '2']), startWorker(['--concurrency', '2'])]);
  await started(3);
  await eventually(() => runs()[2].last > runs()[2].first + 60);
  expect(runs()).toHaveLength(3);
  openGate();
  await allComplete(ajc, tasks);
});

for (const [kind, limits] of [
  ['newer tasks push running ones out', { maxEntries: 2, discardOld: true }],
  ['running tasks outlast the age limit', { maxAge: '1s' }],
] as const) {
  overlapping(`a concurrency of 1 holds when ${kind}`, async () => {
    const system = await startJournalled({ concurrency: 1, ...limits });
    const { ajc, runs } = system;
    await Promise.all([system.startWorker(), system.startWorker()]);
    await ajc.tasks.enqueue({ type: 'gated' });
    await system.started(1);
    for (let count = 1; count <= 8; count++) {
      await ajc.tasks.enqueue({ type: 'gated' });
      await eventually(() => runs()[0].last > 4 * count);
    }
    expect(runs()).toHaveLength(1);
    system.openGate();
    await eventually(async () => (await ajc.tasks.enqueue({ type: 'gated' })) && runs().length > 1);
    system.expectOneAtATime();
  });
}

overlapping("a silent worker keeps its place in the queue's concurrency until its task is taken back", async () => {
  const system = await startJournalled({ concurrency: 1 });
  const { ajc, runs } = system;
  const held = await ajc.tasks.enqueue({ type: 'gated', priority: 'high', rescueAfter: '25s', maxTries: 1 });
  const first = await system.startWorker();
  await system.started(1);
  const next = await ajc.tasks.enqueue({ type: 'sleeps' });
  first.signal('SIGKILL');
  await system.startWorker();
  await reaches(ajc, next, 'complete');
  const [lost, done] = [await ajc.tasks.get(held.id), await system.raw.task(next.id)];
  expect(lost.state).toBe('expired');
  expect(Date.parse(done.tried)).toBeGreaterThanOrEqual(Date.parse((await system.raw.task(held.id)).ended));
  expect(runs()).toHaveLength(2);
});

overlapping('a start under a rate is not spent by a pull that a disconnect ends', async () => {
  const { ajc, server, raw } = await startSystem();
  await ajc.queues.add({ name: 'DEFAULT', rate: '1/h' });
  const proxy = await startProxy(server.port);
  const remote = await openClient(proxy.url);
  await remote.worker({ handlers: { x: () => 1 } });
  const cut = proxy.cutBefore('CONSUMER.MSG.NEXT.CHORIA_AJ_Q_DEFAULT');
  const task = await ajc.tasks.enqueue({ type: 'x' });
  await cut;
  expect((await raw.last('KV_CHORIA_AJ_STATE', '$KV.CHORIA_AJ_STATE.rates.DEFAULT')).seq).toBeGreaterThan(0);
  proxy.restore();
  await reaches(ajc, task, 'complete');
});

for (const junk of [{ rate: 'fast' }, { rate: 5 }, 'not JSON']) {
  overlapping(`a queue whose record is ${JSON.stringify(junk)} stops alone, and can be mended`, async () => {
    const { ajc, raw, startWorker } = await startJournalled();
    await ajc.queues.add({ name: 'BAD' });
    await raw.put('$KV.CHORIA_AJ_CONFIGURATION.queues.BAD', junk);
    const held = await ajc.tasks.enqueue({ type: 'sleeps', queue: 'BAD' });
    const worker = await startWorker(['--queue', 'BAD,DEFAULT']);
    await reaches(ajc, await ajc.tasks.enqueue({ type: 'sleeps' }), 'complete');
    await worker.printed('ajc queue configure BAD');
    expect((await ajc.doctor()).findings).toContainEqual(
      expect.objectContaining({ status: 'fault', message: expect.stringContaining('queue BAD gives out no tasks') }),
    );
    expect((await ajc.tasks.get(held.id)).state).toBe('new');
    await ajc.queues.configure('BAD', { rate: '100/s' });
    await reaches(ajc, held, 'complete');
  });
}

const LIMITS = { concurrency: 2, maxTries: 3, runTime: 7000, maxEntries: 50 };

overlapping('a queue in memory comes back from a restart with its limits, and its tasks run', async () => {
  const { ajc, server, log } = await startSystem();
  await ajc.queues.add({ name: 'FAST', memory: true, ...LIMITS });
  const tasks = await enqueueAll(ajc, 5, { type: 'x', queue: 'FAST' });
  await server.restart();
  await ajc.worker({ handlers: { x: () => 1 }, queues: ['FAST'] });
  await allComplete(ajc, tasks);
  expect(await ajc.queues.get('FAST')).toMatchObject({ memory: true, ...LIMITS });
  await logged(log, 'Queue FAST was in the memory of a server that restarted');
});

overlapping("a queue's consumer that is deleted comes back with its limits, and its tasks run", async () => {
  const { ajc, raw, log } = await startSystem();
  await ajc.queues.add({ name: 'DEFAULT', ...LIMITS });
  await ajc.worker({ handlers: { x: () => 1 } });
  await raw.jsm.consumers.delete(DEFAULT_STREAM, 'WORKERS');
  await allComplete(ajc, await enqueueAll(ajc, 5, { type: 'x' }));
  expect(await ajc.queues.get('DEFAULT')).toMatchObject(LIMITS);
  await logged(log, 'had no consumer');
});
