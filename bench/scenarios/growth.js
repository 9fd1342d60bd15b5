import { randomId } from '../../dist/model/id.js';
import { expectCount, inParallel, lateness, median, nextSecond, now } from '../harness/measure.js';
import { awaitRest, expectCompleted } from '../harness/parts.js';
import { awaitStarts, startWorker } from '../harness/steps.js';
import { QUEUE, TYPE } from '../systems/index.js';

const COSTS = {
  scheduled: ['time per scheduled task', 'µs'],
  enqueued: ['time per enqueued task', 'µs'],
  list: ['task list', 'ms'],
  listAfterBacklog: ['task list after a backlog was worked', 'ms'],
  view: ['cron view', 'ms'],
};
const CALLS = 31;

export default {
  title: 'from 10,000 to 100,000 each of schedules, waiting tasks and stored tasks, all at once',
  figures: Object.fromEntries(
    Object.entries(COSTS).flatMap(([key, [label, unit]]) => [
      [`${key}Small`, [`${label} at 10,000`, unit]],
      [`${key}Large`, [`${label} at 100,000`, unit]],
      [key, [`growth of ${label}`, 'x']],
    ]),
  ),
  targets: [
    { figure: 'scheduled', atMost: 1.5 },
    { figure: 'enqueued', atMost: 1.5 },
    { figure: 'list', atMost: 1.1 },
    { figure: 'listAfterBacklog', atMost: 1.1 },
    { figure: 'view', atMost: 1.1 },
  ],
  notes: { ajc: 'the reads should be no slower at all; the tenth allows for noise' },

  async run(trial) {
    const small = await costsAt(trial, trial.scaled(10_000));
    await trial.reset();
    const large = await costsAt(trial, trial.scaled(100_000));
    const figuresOf = (key) => ({
      [`${key}Small`]: small[key],
      [`${key}Large`]: large[key],
      [key]: large[key] / small[key],
    });
    return Object.assign({}, ...Object.keys(COSTS).map(figuresOf));
  },
};

async function costsAt(trial, size) {
  const count = trial.scaled(10_000);
  const filler = await trial.spawn('filler');
  await filler.call('scheduleVaried', size);
  await filler.call('enqueue', size, { delay: '1d' });
  await filler.run(storeCompleted, size);

  const [client, scheduler, worker] = await Promise.all(
    ['client', 'scheduler', 'worker'].map((role) => trial.spawn(role)),
  );
  await scheduler.call('startScheduler');
  await worker.run(startWorker);
  const rest = () => Promise.all([scheduler, worker].map(awaitRest));
  await rest();
  const limit = Math.min(200, count);
  const list = await client.run(timeList, limit);

  const due = nextSecond(3000 + count * 0.3);
  await filler.call('schedule', count, due);
  if (now() > due - 1000) throw new Error('the machine is too busy: the schedules were not stored in time');
  const scheduled = lateness(await worker.run(awaitStarts, count)).worst;
  await rest();

  const start = now();
  await client.call('enqueue', count);
  const enqueued = (await worker.run(awaitStarts, 2 * count)).at(-1).at - start;
  await rest();

  const reads = { list, listAfterBacklog: await client.run(timeList, limit), view: await client.run(timeView) };
  await expectCompleted(filler, size + 2 * count);
  expectCount('waiting tasks', await filler.call('waiting'), size);
  return { scheduled: (scheduled / count) * 1000, enqueued: (enqueued / count) * 1000, ...reads };
}

export async function storeCompleted(system, count) {
  const { tasks } = await system.store();
  await inParallel(count, 256, () => {
    const created = new Date().toISOString();
    const outcome = { state: 'complete', tries: 1, tried: created, result: { payload: null, completed: created } };
    const id = randomId(Date.now());
    return tasks.create({ id, type: TYPE, queue: QUEUE, payload: null, max_tries: 10, created, ...outcome });
  });
}

export function timeList({ client }, limit) {
  return medianTime(async () => expectCount('tasks listed', (await client.tasks.list({ limit })).length, limit));
}

export function timeView({ client }) {
  return medianTime(async () => expectCount('runs', (await client.schedules.get('schedule-0')).runCount, 1));
}

async function medianTime(read) {
  const times = [];
  while (times.length < CALLS) {
    const start = now();
    await read();
    times.push(now() - start);
  }
  return median(times);
}
