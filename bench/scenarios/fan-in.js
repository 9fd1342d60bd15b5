import { withChildren } from '../../dist/index.js';
import { expectCount, median, now } from '../harness/measure.js';
import { CONCURRENCY, QUEUE, TYPE } from '../systems/index.js';

const REPEATS = 3;

export default {
  title: 'a step that needs 100, 300 or 1,000 no-op steps and loads their results, from starting the run to its end',
  figures: {
    small: ['100 steps', 'ms'],
    medium: ['300 steps', 'ms'],
    large: ['1,000 steps', 'ms'],
    growth: ['time per step at 1,000, over that at 100', 'x'],
    last: ['at 1,000, from the last of them to the step that needs them', 'ms'],
  },
  targets: [{ figure: 'growth', atMost: 1.5 }],

  async run(trial) {
    await (await trial.spawn('scheduler')).call('startScheduler');
    const sizes = [100, 300, 1000].map((size) => Math.min(size, trial.scaled(size, 2)));
    const [small, medium, large] = await (await trial.spawn('worker')).run(fanIn, sizes);
    const growth = large.total / sizes[2] / (small.total / sizes[0]);
    return { small: small.total, medium: medium.total, large: large.total, growth, last: large.last };
  },
};

/** Returns the medians for each size, after one run of the largest to warm the code. */
export async function fanIn({ client }, sizes) {
  let lastPart;
  let sumStart;
  const handlers = {
    [TYPE]: () => {
      lastPart = now();
      return 1;
    },
    sum: ({ workflow }) => {
      sumStart = now();
      return Object.values(workflow.results).reduce((sum, part) => sum + part, 0);
    },
  };
  await client.worker({ queues: [QUEUE], concurrency: CONCURRENCY, handlers });

  async function once(size) {
    const parts = Array.from({ length: size }, (_, n) => ({ name: `part-${n}`, type: TYPE }));
    const began = now();
    const { id } = await client.workflows.run({
      name: 'sum',
      queue: QUEUE,
      steps: withChildren({ type: 'sum' }, parts),
    });
    const { result } = await client.tasks.wait(id, { signal: AbortSignal.timeout(120_000) });
    const total = now() - began;
    expectCount('results summed', result?.sum, size);
    return { total, last: sumStart - lastPart };
  }

  await once(sizes.at(-1));
  const runs = sizes.map(() => []);
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    for (const [index, size] of sizes.entries()) runs[index].push(await once(size));
  }
  return runs.map((each) => ({
    total: median(each.map((run) => run.total)),
    last: median(each.map((run) => run.last)),
  }));
}
