import { expectCount, lateness, now } from '../harness/measure.js';
import { aheadOfTime, expectCompleted, LATENESS_FIGURES } from '../harness/parts.js';
import { awaitStarts, startWorker } from '../harness/steps.js';
import { SYSTEMS } from '../systems/index.js';

/** The least time for which everything is set up and at rest before the schedules are due. */
const REST = 2000;

export default {
  title: '10,000 schedules due in the same second, one worker, 100 at once',
  systems: Object.keys(SYSTEMS),
  figures: LATENESS_FIGURES,
  targets: [
    { figure: 'p99', versus: 'bullmq', atMost: 0.7 },
    { figure: 'p99', versus: 'bullmq', atMost: 0.33, aim: true },
  ],
  durableTargets: [
    { figure: 'p99', versus: 'bullmq', atMost: 1.5 },
    { figure: 'p99', versus: 'bullmq', under: 1, aim: true },
  ],
  runsOf: { 'graphile-worker': 1, 'pg-boss': 1 },
  notes: {
    ceiling: 'a timer that writes the tasks, with no schedules stored and no history',
    'graphile-worker': 'its cron has no seconds, so the schedules are due at a whole minute',
    'pg-boss':
      'it ticks each second from the end of its start, which begins on a whole second here and so adds its length',
  },

  run: (trial) => measureBurst(trial, startLibrary),
};

/** `start(trial, client)` starts a scheduler and a worker, and returns the latter. */
export function measureBurst(trial, start) {
  const count = trial.scaled(10_000);
  return aheadOfTime(trial, REST + 3000 + count * 0.4, async (due) => {
    const client = await trial.spawn('scheduler');
    await client.call('schedule', count, due);
    const worker = await start(trial, client);
    if (now() > due - REST) return undefined;
    const starts = await worker.run(awaitStarts, count);
    expectCount('tasks of that second', starts.filter((each) => each.due === due).length, count);
    await expectCompleted(client, count);
    return lateness(starts);
  });
}

async function startLibrary(trial, client) {
  const worker = await trial.spawn('worker');
  await client.call('startScheduler');
  await worker.run(startWorker);
  return worker;
}
