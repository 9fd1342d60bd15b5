import { expect } from 'vitest';
import { overlapping } from '../../support/overlap.js';
import { eventually, reaches } from '../../worker/setup.js';
import { startJournalled } from './journal.js';

/** Longer than a worker waits before it stores the outcome of an aborted try, and than a successor keeps its item. */
const CLEAN_UP = 4000;

/** The first run is on one worker, and a second worker is free to start whatever follows it. */
async function startBusy(input: object, limits = {}) {
  const system = await startJournalled(limits);
  const first = await system.startWorker(['--concurrency', '1', '--grace', '0s']);
  const task = await system.ajc.tasks.enqueue({ type: 'gated', payload: CLEAN_UP, ...input });
  await system.started(1);
  await system.startWorker();
  return { ...system, first, task };
}

async function expectSuccession({ ajc, started, openGate, runs, expectOneAtATime }, successor) {
  await started(2);
  openGate();
  await reaches(ajc, successor, 'complete');
  await eventually(() => runs().at(-1).ended);
  expect(runs()).toHaveLength(2);
  expectOneAtATime();
}

// Far longer than a test lasts: the successor must start because the handler has ended, not because the wait is over.
const rescueAfter = '1h';

for (const type of ['gated', 'command']) {
  overlapping(
    `after SIGTERM past the grace, the next try of a ${type} task starts once the last has exited`,
    async () => {
      const system = await startBusy({ type, rescueAfter, payload: 3000 });
      system.first.signal('SIGTERM');
      await expectSuccession(system, system.task);
      expect((await system.first.exited).code).toBe(0);
      expect((await system.ajc.tasks.get(system.task.id)).tries).toBe(1);
    },
  );

  overlapping(`a ${type} task that is replaced under its key has exited before the new one starts`, async () => {
    const system = await startBusy({ type, rescueAfter, key: 'k' });
    await expectSuccession(system, await system.ajc.tasks.enqueue({ type, key: 'k', keyMode: 'replace' }));
  });
}

overlapping('a task that replaces one that is still waiting waits for the first', async () => {
  const system = await startBusy({ rescueAfter, key: 'k' });
  const replace = () => system.ajc.tasks.enqueue({ type: 'gated', key: 'k', keyMode: 'replace' });
  await replace();
  await expectSuccession(system, await replace());
});

overlapping('a task that takes the key of a cancelled one waits for its handler', async () => {
  const system = await startBusy({ rescueAfter, key: 'k' });
  await system.ajc.tasks.cancel(system.task.id);
  await expectSuccession(system, await system.ajc.tasks.enqueue({ type: 'gated', key: 'k' }));
});

for (const [removal, remove] of Object.entries({
  deleted: ({ ajc, task }) => ajc.tasks.delete(task.id),
  purged: ({ ajc }) => ajc.tasks.purge(),
  'replaced by one that was deleted': async ({ ajc }) =>
    ajc.tasks.delete((await ajc.tasks.enqueue({ type: 'gated', key: 'k', keyMode: 'replace' })).id),
})) {
  overlapping(`a task that takes the key of one that was ${removal} waits for its handler`, async () => {
    const system = await startBusy({ rescueAfter, key: 'k' });
    await remove(system);
    await expectSuccession(system, await system.ajc.tasks.enqueue({ type: 'gated', key: 'k' }));
  });
}

overlapping('a task that is retried waits for the handler of the last task with its key', async () => {
  const system = await startJournalled();
  const { tasks } = system.ajc;
  await system.startWorker();
  const old = await tasks.cancel((await tasks.enqueue({ type: 'gated', key: 'k', delay: '1h' })).id);
  const last = await tasks.enqueue({ type: 'gated', key: 'k', payload: CLEAN_UP, rescueAfter });
  await system.started(1);
  await tasks.cancel(last.id);
  await expectSuccession(system, await tasks.retry(old.id));
});

overlapping('with overlap skip, the next run waits for the handler of a task that was deleted', async () => {
  const { ajc, startWorker, started, runs, expectOneAtATime } = await startJournalled();
  await Promise.all([startWorker(), ajc.scheduler()]);
  const input = { type: 'gated', payload: CLEAN_UP, overlap: 'skip', rescueAfter } as const;
  await ajc.schedules.add({ name: 'often', schedule: '@every 1s', ...input });
  await started(1);
  await ajc.tasks.delete(runs()[0]!.task);
  await started(2);
  expect(runs()[0]).toMatchObject({ ended: true });
  expectOneAtATime();
});

overlapping('a task that is cancelled and retried waits for its own handler', async () => {
  const system = await startBusy({ rescueAfter });
  await system.ajc.tasks.cancel(system.task.id);
  await expectSuccession(system, await system.ajc.tasks.retry(system.task.id));
});

for (const verb of ['cancel', 'delete'] as const) {
  overlapping(`after a ${verb}, a handler counts against its queue's concurrency until it has ended`, async () => {
    const system = await startBusy({ rescueAfter }, { concurrency: 1 });
    const next = await system.ajc.tasks.enqueue({ type: 'gated' });
    await system.ajc.tasks[verb](system.task.id);
    await expectSuccession(system, next);
  });
}

overlapping('the try after a timeout waits for the handler that timed out', async () => {
  const system = await startJournalled();
  await system.startWorker();
  const input = { type: 'gated', payload: CLEAN_UP, timeout: '3s', backoff: 'fixed:0s', rescueAfter };
  await expectSuccession(system, await system.ajc.tasks.enqueue(input));
});

overlapping('a successor waits no longer than rescueAfter for a worker that has died', async () => {
  const system = await startBusy({ type: 'command', rescueAfter: '5s', key: 'k' });
  system.first.signal('SIGKILL');
  await expectSuccession(system, await system.ajc.tasks.enqueue({ type: 'gated', key: 'k', keyMode: 'replace' }));
});

overlapping('a successor waits no longer than rescueAfter for a handler that does not end', async () => {
  const { ajc, first, task, runs } = await startBusy({ rescueAfter: '5s', key: 'k', payload: 3_600_000 });
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'sleeps', key: 'k', keyMode: 'replace' }), 'complete');
  expect(runs(task)).toMatchObject([{ ended: false }]);
  await first.printed('A handler ignores its signal');
});

overlapping('with overlap replace, each run starts once the one before has exited', async () => {
  const { ajc, startWorker, started, runs, expectOneAtATime } = await startJournalled();
  await startWorker();
  await ajc.scheduler();
  const input = { type: 'gated', payload: CLEAN_UP, overlap: 'replace', rescueAfter } as const;
  await ajc.schedules.add({ name: 'often', schedule: '@every 3s', ...input });
  await started(3);
  expect(runs().slice(0, 2)).toMatchObject([{ ended: true }, { ended: true }]);
  expectOneAtATime();
});
