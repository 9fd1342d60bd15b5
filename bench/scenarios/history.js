import { randomId } from '../../dist/model/id.js';
import { runAjc, startAjc } from '../harness/command.js';
import { expectCount, inParallel, median, now, until } from '../harness/measure.js';
import { QUEUE, TYPE } from '../systems/index.js';

const CALLS = 5;
/** How many tasks, spread evenly over the history, each of the rare filters matches. */
const RARE = 50;

/** By key: the flags, given the oldest task, and how many tasks they must find. */
export const FILTERS = {
  plain: [() => [], 200],
  failed: [() => ['--state', 'failed'], RARE],
  none: [() => ['--state', 'retry'], 0],
  queue: [() => ['--queue', 'RARE'], RARE],
  type: [() => ['--type', 'rare'], RARE],
  schedule: [() => ['--schedule', 'rare'], RARE],
  tag: [() => ['--tag', 'rare'], RARE],
  id: [({ id }) => ['--id', id.slice(0, 12)], 1],
  before: [({ created }) => ['--before', new Date(Date.parse(created) + 2000).toISOString()], 200],
};

export default {
  title: '"ajc task list" with each filter, from 100,000 to 1,000,000 stored tasks',
  runs: 1,
  figures: {
    summarized: ['time for a worker to summarize 1,000,000', 's'],
    ...Object.fromEntries(
      Object.keys(FILTERS).flatMap((key) => [
        [`${key}Small`, [`${key} at 100,000`, 'ms']],
        [`${key}Large`, [`${key} at 1,000,000`, 'ms']],
        [key, [`growth of ${key}`, 'x']],
      ]),
    ),
    pruned: ['tasks pruned', '/s'],
  },
  targets: [
    { figure: 'summarized', under: 120 },
    ...Object.keys(FILTERS).flatMap((key) => [
      { figure: `${key}Large`, under: 1000 },
      { figure: key, atMost: 1.5 },
    ]),
  ],

  async run(trial) {
    const small = await timesAt(trial, trial.scaled(100_000, 10_000));
    await trial.reset();
    const large = await timesAt(trial, trial.scaled(1_000_000, 10_000));
    const figuresOf = (key) => ({
      [`${key}Small`]: small[key],
      [`${key}Large`]: large[key],
      [key]: large[key] / small[key],
    });
    const pruned = await large.filler.run(timePruning, trial.scaled(100_000, 1000));
    return Object.assign({ summarized: large.summarized, pruned }, ...Object.keys(FILTERS).map(figuresOf));
  },
};

async function timesAt(trial, size) {
  const filler = await trial.spawn('filler');
  const oldest = await filler.run(storeHistory, size);
  startAjc(trial, 'task', 'process', 'unused', QUEUE, '1', process.execPath);
  const times = { filler, summarized: await filler.run(awaitSummaries) };
  for (const [key, [flagsOf, count]] of Object.entries(FILTERS)) {
    const calls = [];
    while (calls.length < CALLS) {
      const { output, elapsed } = await runAjc(trial, 'task', 'list', '--json', ...flagsOf(oldest));
      expectCount(`tasks that "${key}" found`, JSON.parse(output).length, count);
      calls.push(elapsed);
    }
    times[key] = median(calls);
  }
  return times;
}

/** Finished tasks of 20 types, 1,000 schedules and 50,000 tags. Returns the oldest. */
export async function storeHistory(system, count) {
  const { tasks } = await system.store();
  const oddities = [
    { state: 'expired' },
    { queue: 'RARE' },
    { type: 'rare' },
    { schedule: 'rare' },
    { tags: ['rare'] },
  ];
  const gap = Math.floor(count / RARE);
  let oldest;
  await inParallel(count, 256, (n) => {
    const created = new Date().toISOString();
    const origin = n % 2 ? { schedule: `schedule-${n % 2000}` } : { tags: [`customer-${n % 100_000}`] };
    const outcome = { state: 'complete', tries: 1, tried: created, result: { payload: null, completed: created } };
    const task = { id: randomId(Date.now()), type: `${TYPE}-${n % 20}`, queue: QUEUE, payload: null, max_tries: 10 };
    const record = { ...task, created, ...origin, ...outcome, ...(n < gap * RARE && oddities[n % gap]) };
    oldest ??= record;
    return tasks.create(record);
  });
  return oldest;
}

export async function awaitSummaries(system) {
  const { summaries, streams, layout } = await system.store();
  const { lastSequence } = await streams.status(layout.tasks.name);
  const start = now();
  const done = async () => (await summaries.list()).at(-1)?.until > lastSequence - 500;
  await until('the summaries', done, { every: 1000, limit: 300_000 });
  return (now() - start) / 1000;
}

/** The rate at which the first `count` go, once the retention is shorter than the age of all. */
export async function timePruning(system, count) {
  const { streams, layout } = await system.store();
  const stored = async () => (await streams.status(layout.tasks.name)).messages;
  const all = await stored();
  await system.client.configureStorage({ retention: '1s' });
  await until('pruning to begin', async () => (await stored()) < all, { every: 20 });
  const [start, before] = [now(), await stored()];
  await until('pruning to go on', async () => (await stored()) <= before - count, { every: 20, limit: 120_000 });
  return ((before - (await stored())) / (now() - start)) * 1000;
}
