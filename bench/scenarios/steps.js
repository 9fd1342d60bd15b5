import { setTimeout as sleep } from 'node:timers/promises';
import { sequence } from '../../dist/index.js';
import { expectCount, lateness, now } from '../harness/measure.js';
import { QUEUE, TYPE } from '../systems/index.js';

/** Long enough for everything to fall idle again. */
const WORK = 50;
const WARM_UP = 5;

export default {
  title: "a chain of 200 steps on an idle system, from the end of each step's handler to the start of the next",
  figures: { p50: ['median', 'ms'], p99: ['p99', 'ms'], worst: ['worst', 'ms'] },
  targets: [{ figure: 'p99', atMost: 20 }],

  async run(trial) {
    // It starts first and so leads upkeep: each step then passes through two processes.
    await (await trial.spawn('scheduler')).call('startScheduler');
    return lateness(await (await trial.spawn('worker')).run(runChain, trial.scaled(200, 10)));
  },
};

/** Returns, for each step, when the one before it ended and when it started. */
export async function runChain({ client }, count) {
  const gaps = [];
  let due;
  async function handler() {
    gaps.push({ due, at: now() });
    await sleep(WORK);
    due = now();
  }
  await client.worker({ queues: [QUEUE], handlers: { [TYPE]: handler } });
  const steps = Array.from({ length: WARM_UP + count }, (_, n) => ({ name: `step-${n}`, type: TYPE }));
  const { id } = await client.workflows.run({ name: 'chain', queue: QUEUE, steps: sequence(...steps) });
  await client.workflows.wait(id, { signal: AbortSignal.timeout(120_000) });
  expectCount('steps started', gaps.length, steps.length);
  return gaps.slice(WARM_UP);
}
