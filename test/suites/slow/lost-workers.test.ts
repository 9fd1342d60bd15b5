import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { atEnd, overlapping } from '../../support/overlap.js';
import { startProxy } from '../../support/proxy.js';
import { allComplete, emptied, enqueueAll, eventually, reaches } from '../../worker/setup.js';
import { leadUpkeep, startJournalled } from './journal.js';

/** By this time an ordinary task has been taken back from a silent worker. */
const PAST_THE_DEFAULT = 20_000;

for (const type of ['blocks', 'blocksLater']) {
  overlapping(`ten handlers that each block for 2 s run once each (${type})`, async () => {
    const system = await startJournalled();
    await leadUpkeep(system);
    const tasks = await enqueueAll(system.ajc, 10, { type, payload: 2000, maxTries: 3 });
    await system.startWorker();
    for (const task of await allComplete(system.ajc, tasks)) expect(task).toMatchObject({ tries: 1, errors: [] });
    expect(system.runs()).toHaveLength(10);
  });
}

overlapping('a task that is lost to a blocked event loop says so, and names the option', async () => {
  const system = await startJournalled({ rescueAfter: '5s' });
  await leadUpkeep(system);
  await system.startWorker();
  const task = await system.ajc.tasks.enqueue({ type: 'blocks', payload: 3_600_000, maxTries: 1 });
  expect((await reaches(system.ajc, task, 'expired')).lastError).toMatch(/event loop was blocked.*--rescue-after/);
});

overlapping('a task that kills its worker ends with that error, and the nine beside it complete', async () => {
  const system = await startJournalled({ rescueAfter: '5s' });
  const { ajc, runs } = system;
  await leadUpkeep(system);
  const healthy = await enqueueAll(ajc, 9, { type: 'sleeps', payload: 1000, maxTries: 1 });
  const culprit = await ajc.tasks.enqueue({ type: 'kills', maxTries: 1 });
  let supervising = true;
  atEnd(() => {
    supervising = false;
  });
  void (async () => {
    while (supervising) await system.spawnWorker().exited;
  })();
  await allComplete(ajc, healthy);
  expect((await reaches(ajc, culprit, 'expired')).lastError).toContain('the task probably killed it');
  expect(runs(culprit).length).toBeLessThanOrEqual(3);
  for (const task of healthy) expect(runs(task).filter(({ ended }) => ended)).toHaveLength(1);
});

overlapping('the tasks of a killed worker run together again, and spend no try', async () => {
  const { ajc, startWorker, started, openGate } = await startJournalled({ rescueAfter: '5s' });
  const tasks = await enqueueAll(ajc, 3, { type: 'gated', maxTries: 1 });
  const first = await startWorker();
  await started(3);
  first.signal('SIGKILL');
  const second = await startWorker();
  await started(6);
  expect(second.output.stderr).not.toMatch(/alone/);
  openGate();
  await allComplete(ajc, tasks);
});

overlapping('with overlap skip, a worker that is cut off keeps its run, and no other starts', async () => {
  const system = await startJournalled();
  const { ajc, runs } = system;
  const proxy = await startProxy(system.server.port);
  await ajc.scheduler();
  await system.startWorker([], proxy.url);
  await ajc.schedules.add({ name: 'often', schedule: '@every 1s', type: 'command', overlap: 'skip', maxTries: 1 });
  await system.started(1);
  proxy.cut();
  await Promise.all([system.startWorker(), sleep(PAST_THE_DEFAULT)]);
  expect(runs()).toHaveLength(1);
  system.openGate();
  await eventually(() => runs()[0]?.ended);
  proxy.restore();
  expect(await reaches(ajc, { id: runs()[0]?.task }, 'complete')).toMatchObject({ tries: 1, errors: [] });
  await system.started(2);
  system.expectOneAtATime();
});

overlapping("a task's rescueAfter comes before its queue's, and that before the default", async () => {
  const system = await startJournalled({ rescueAfter: '1h' });
  const { ajc, runs } = system;
  await leadUpkeep(system);
  await ajc.queues.add({ name: 'PLAIN' });
  const ofQueue = await ajc.tasks.enqueue({ type: 'gated' });
  const own = await ajc.tasks.enqueue({ type: 'gated', rescueAfter: '5s' });
  const keyed = await ajc.tasks.enqueue({ type: 'gated', queue: 'PLAIN', key: 'k' });
  const lastTry = await ajc.tasks.enqueue({ type: 'gated', queue: 'PLAIN', maxTries: 1 });
  const plain = await ajc.tasks.enqueue({ type: 'gated', queue: 'PLAIN' });
  const worker = await system.startWorker(['--queue', 'DEFAULT,PLAIN']);
  await system.started(5);
  worker.signal('SIGSTOP');
  await Promise.all([reaches(ajc, own, 'retry'), reaches(ajc, plain, 'retry')]);
  system.openGate();
  worker.signal('SIGCONT');
  await allComplete(ajc, [ofQueue, own, keyed, lastTry, plain]);
  expect([ofQueue, keyed, lastTry, own, plain].map((task) => runs(task).length)).toEqual([1, 1, 1, 2, 2]);
});

for (const [fault, type] of [
  ['cut off', 'gated'],
  ['cut off', 'command'],
  ['frozen', 'command'],
] as const) {
  overlapping(`an exclusive ${type} task on a worker that is ${fault} has stopped before it runs again`, async () => {
    const system = await startJournalled({ rescueAfter: '8s' });
    const { ajc, runs } = system;
    const proxy = await startProxy(system.server.port);
    await leadUpkeep(system);
    const first = await system.startWorker([], proxy.url);
    const task = await ajc.tasks.enqueue({ type, exclusive: true });
    await system.started(1);
    const second = await system.startWorker();
    if (fault === 'frozen') first.signal('SIGSTOP');
    else proxy.blackHole();
    // A shorter time that the first worker never hears of must not let the second start sooner.
    await ajc.queues.configure('DEFAULT', { rescueAfter: '5s' });
    await system.started(2);
    await ajc.queues.configure('DEFAULT', { rescueAfter: '8s' });
    await eventually(() => runs()[1]!.last > runs()[1]!.first + 5);
    system.openGate();
    await reaches(ajc, task, 'complete');
    expect(runs().map(({ worker }) => worker)).toEqual([first.pid, second.pid]);
    system.expectOneAtATime();
  });
}

overlapping('an exclusive command runs on past its rescueAfter while its worker is heard', async () => {
  const { ajc, startWorker, started, openGate, runs } = await startJournalled();
  await startWorker();
  const task = await ajc.tasks.enqueue({ type: 'command', exclusive: true, rescueAfter: '10s' });
  await started(1);
  await sleep(14_000);
  openGate();
  expect(await reaches(ajc, task, 'complete')).toMatchObject({ tries: 1, errors: [] });
  expect(runs()).toMatchObject([{ ended: true }]);
});

for (const signal of ['SIGKILL', 'SIGTERM'] as const) {
  overlapping(`a task that runs at most once ends when its worker gets ${signal}`, async () => {
    const { ajc, raw, startWorker, started, runs } = await startJournalled({ rescueAfter: '5s' });
    const tasks = await enqueueAll(ajc, 2, { type: 'gated', atMostOnce: true });
    const first = await startWorker(['--grace', '0s']);
    await started(2);
    first.signal(signal);
    await startWorker();
    for (const task of tasks) expect((await reaches(ajc, task, 'terminated')).lastError).toContain('at most once');
    await emptied(raw);
    expect(runs()).toHaveLength(2);
  });
}

overlapping('a draining worker stays to rescue the task of one that crashed', async () => {
  const { ajc, spawnWorker, started, openGate, runs } = await startJournalled();
  const task = await ajc.tasks.enqueue({ type: 'gated' });
  const first = spawnWorker(['--drain']);
  await started(1);
  first.signal('SIGKILL');
  await first.exited;
  openGate();
  expect((await spawnWorker(['--drain']).exited).code).toBe(0);
  expect(await ajc.tasks.get(task.id)).toMatchObject({ state: 'complete', tries: 2 });
  expect(runs()).toMatchObject([{ ended: false }, { ended: true }]);
});

overlapping('a draining worker does not stay for a task that a live worker is running', async () => {
  const { ajc, startWorker, spawnWorker, started, runs } = await startJournalled();
  await startWorker();
  await ajc.tasks.enqueue({ type: 'gated' });
  await started(1);
  expect((await spawnWorker(['--drain']).exited).code).toBe(0);
  expect(runs()).toMatchObject([{ ended: false }]);
});
