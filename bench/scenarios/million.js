import { expectCount, lateness, nextSecond, now, sleepUntil, until } from '../harness/measure.js';
import { cpuShare } from '../harness/parts.js';
import { usage } from '../harness/steps.js';

const HOUR = 3600;
/** In seconds: how long the first leader is watched, and then the second. */
const WATCH = 20;

export default {
  title: '1,000,000 hourly schedules spread evenly over the hour, with two of "ajc scheduler", watched for 40 s',
  runs: 1,
  figures: {
    ready: ['from the start of the process to its first task', 's'],
    caughtUp: ['until it has also dealt with the slots since they were stored', 's'],
    cpu: ['CPU of the leader', '%'],
    worst: ['latest slot', 'ms'],
    killed: ['latest slot after kill -9 of the leader', 'ms'],
    memory: ['peak memory of the first leader', 'MB'],
    successorMemory: ['peak memory of the second', 'MB'],
  },
  targets: [{ figure: 'killed', atMost: 500 }],

  async run(trial) {
    const count = trial.scaled(1_000_000, HOUR);
    const client = await trial.spawn('client');
    await client.call('scheduleHourly', count);
    const slow = { every: 200, limit: 300_000 };

    const started = now();
    const leader = trial.spawnScheduler();
    await until('the first task', () => client.call('unfinished'), slow);
    const ready = (now() - started) / 1000;
    await until('the leader to catch up', () => client.run(hasMarkAfter, started), slow);
    const caughtUp = (now() - started) / 1000;
    const follower = trial.spawnScheduler();
    await until('the follower to load', () => client.run(haveLoaded, count), slow);
    await until('the follower to rest', async () => (await cpuShare(follower, 1000)) < 10, slow);

    const from = nextSecond(100);
    const kill = from + WATCH * 1000;
    const to = kill + WATCH * 1000;
    const cpu = await cpuShare(leader, kill - 500 - now());
    const memory = (await leader.run(usage)).peakMemory;
    await sleepUntil(kill - 5);
    await leader.kill('SIGKILL');
    await sleepUntil(to);
    await until('the successor to catch up', () => client.run(hasMarkAfter, to - 1000), slow);

    const tasks = (await client.call('fired')).filter(({ due }) => due >= from && due < to);
    let slots = 0;
    for (let second = from / 1000; second < to / 1000; second++) slots += Math.ceil((count - (second % HOUR)) / HOUR);
    const onSlot = tasks.filter(({ schedule, due }) => Number(schedule.split('-')[1]) % HOUR === (due / 1000) % HOUR);
    expectCount('tasks', tasks.length, slots);
    expectCount('schedules that fired their slot', new Set(onSlot.map(({ schedule }) => schedule)).size, slots);
    return {
      ready,
      caughtUp,
      cpu,
      worst: lateness(tasks.filter(({ due }) => due < kill)).worst,
      killed: lateness(tasks.filter(({ due }) => due >= kill)).worst,
      memory,
      successorMemory: (await follower.run(usage)).peakMemory,
    };
  },
};

export async function hasMarkAfter(system, time) {
  const { value } = await (await system.store()).marks.get('scheduler');
  return value?.revision > 0 && Date.parse(value.time) >= time;
}

export async function haveLoaded({ client }, count) {
  return (await client.processes()).filter(({ schedules }) => schedules === count).length === 2;
}
