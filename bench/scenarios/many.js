import { expectCount, lateness, nextSecond, now, sleepUntil, until } from '../harness/measure.js';
import { aheadOfTime, awaitRest, cpuShare } from '../harness/parts.js';
import { usage } from '../harness/steps.js';
import { SPREAD_SECONDS, variedSlot } from '../harness/varied.js';

/** V8 compacts the heap once, about 30 s after the load. */
const SETTLING = 50_000;
const LEAST_IDLE = 30_000;
/** The end of the wait is not counted as idle, since a scheduler may prepare for what is about to be due. */
const RUN_UP = 3000;

export default {
  title:
    '"ajc scheduler" with the image\'s heap flags and 100,000 schedules of 10,000 expressions in 20 zones: idle, then each due once within 20 s',
  runs: 1,
  figures: {
    ready: ['from the start of the process to its first task', 's'],
    idleMemory: ['peak memory until idle', 'MB'],
    settlingCpu: ['CPU while none is due, in the first 50 s', '%'],
    idleCpu: ['the same from then on', '%'],
    memory: ['peak memory after firing all', 'MB'],
    worst: ['latest slot', 'ms'],
    libraryMemory: ['peak memory of the library, without those flags', 'MB'],
    libraryWorst: ['its latest slot', 'ms'],
  },
  targets: [
    { figure: 'ready', atMost: 5 },
    { figure: 'idleCpu', under: 1 },
    { figure: 'memory', under: 300 },
  ],

  async run(trial) {
    const command = await fireAll(trial, () => trial.spawnScheduler());
    await trial.reset();
    const library = await fireAll(trial, async () => {
      const scheduler = await trial.spawn('scheduler');
      await scheduler.call('startScheduler');
      return scheduler;
    });
    return { ...command, libraryMemory: library.memory, libraryWorst: library.worst };
  },
};

function fireAll(trial, startScheduler) {
  const count = trial.scaled(100_000);
  const [settling, leastIdle] = [trial.scaled(SETTLING), trial.scaled(LEAST_IDLE, 2000)];
  return aheadOfTime(trial, 8000 + count * 0.2 + settling + leastIdle + RUN_UP, async (start) => {
    const client = await trial.spawn('client');
    await client.call('scheduleVaried', count, start);
    // One more schedule, which is overdue when the scheduler starts, shows when it is ready.
    const overdue = nextSecond(200);
    await client.call('schedule', 1, overdue);
    await sleepUntil(overdue);

    const started = now();
    const scheduler = await startScheduler();
    await until('the first task', () => client.call('unfinished'), { every: 100 });
    const [first] = await client.call('fired');
    await awaitRest(scheduler);
    if (start - RUN_UP - now() < settling + leastIdle) return undefined;
    const settlingCpu = await cpuShare(scheduler, settling);
    const idleCpu = await cpuShare(scheduler, start - RUN_UP - now());
    const idleMemory = (await scheduler.run(usage)).peakMemory;

    await sleepUntil(start + SPREAD_SECONDS * 1000);
    await until('every slot to fire', async () => (await client.call('unfinished')) > count, { every: 500 });
    await awaitRest(scheduler);
    const memory = (await scheduler.run(usage)).peakMemory;
    const tasks = (await client.call('fired')).filter(({ schedule }) => schedule !== first.schedule);
    const onSlot = tasks.filter(({ schedule, due }) => due === variedSlot(Number(schedule.split('-')[1]), start));
    expectCount('tasks', tasks.length, count);
    expectCount('schedules that fired their slot', new Set(onSlot.map(({ schedule }) => schedule)).size, count);
    return {
      ready: (first.at - started) / 1000,
      idleMemory,
      settlingCpu,
      idleCpu,
      memory,
      worst: lateness(tasks).worst,
    };
  });
}
