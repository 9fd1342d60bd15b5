import { expect } from 'vitest';
import { overlapping } from '../../support/overlap.js';
import { allComplete, enqueueAll } from '../../worker/setup.js';
import { startJournalled } from './journal.js';

overlapping(
  'a concurrency key keeps its limit and its order when the worker that also leads upkeep is killed',
  async () => {
    const system = await startJournalled();
    const first = await system.startWorker();
    const tasks = await enqueueAll(system.ajc, 3, { type: 'gated', concurrencyKey: 'a', rescueAfter: '5s' });
    await system.started(1);
    await system.startWorker();
    first.signal('SIGKILL');
    await system.started(2);
    system.openGate();
    await allComplete(system.ajc, tasks);
    expect(system.runs().map(({ task }) => task)).toEqual([tasks[0], ...tasks].map(({ id }) => id));
    system.expectOneAtATime();
  },
);
