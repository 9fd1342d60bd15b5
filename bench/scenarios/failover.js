import { expectCount, lateness, nextSecond, sleepUntil, until } from '../harness/measure.js';
import { awaitRest, expectEverySecond } from '../harness/parts.js';

/** How many of the schedules are due every second. The rest are not due for hours. */
const BUSY = 5;
/** The signal comes this long before a slot, which then waits for nearly the whole of the hand-over. */
const BEFORE_SLOT = 5;

export default {
  title: "the latest slot, by the creation of its task's record, when the leader of two schedulers ends",
  runs: 1,
  figures: {
    killedFew: ['after kill -9, 1,000 schedules', 'ms'],
    killedMany: ['after kill -9, 100,000 schedules', 'ms'],
    stoppedFew: ['after SIGTERM, 1,000 schedules', 'ms'],
    stoppedMany: ['after SIGTERM, 100,000 schedules', 'ms'],
  },
  targets: [
    { figure: 'killedFew', atMost: 500 },
    { figure: 'killedMany', atMost: 500 },
    { figure: 'stoppedFew', atMost: 250 },
    { figure: 'stoppedMany', atMost: 250 },
  ],

  async run(trial) {
    const [killedFew, stoppedFew] = await failOver(trial, trial.scaled(1000, BUSY));
    await trial.reset();
    const [killedMany, stoppedMany] = await failOver(trial, trial.scaled(100_000, BUSY));
    return { killedFew, killedMany, stoppedFew, stoppedMany };
  },
};

async function failOver(trial, count) {
  const client = await trial.spawn('client');
  await client.call('scheduleVaried', count - BUSY);
  await client.call('everySecond', BUSY);
  let leader = await startScheduler(trial);
  await awaitLead(leader);

  const latest = [];
  for (const signal of ['SIGKILL', 'SIGTERM']) {
    const follower = await startScheduler(trial);
    if (await follower.call('isLeader')) throw new Error('the lease changed hands before the signal');
    const from = nextSecond(100);
    await sleepUntil(from - BEFORE_SLOT);
    await leader.kill(signal);
    await awaitLead(follower);
    leader = follower;
    latest.push(await latestSlot(client, from, nextSecond(1000)));
  }
  return latest;
}

async function startScheduler(trial) {
  const scheduler = await trial.spawn('scheduler');
  await scheduler.call('startScheduler');
  await awaitRest(scheduler);
  return scheduler;
}

function awaitLead(scheduler) {
  return until('a leader', () => scheduler.call('isLeader'), { every: 100 });
}

async function latestSlot(client, from, to) {
  await sleepUntil(to + 200);
  const tasks = await until(
    'the slots after the hand-over',
    async () => {
      const fired = await client.call('fired');
      return fired.filter(({ due }) => due === to).length >= BUSY && fired.filter(({ due }) => due <= to);
    },
    { every: 200 },
  );
  for (const [name, own] of Map.groupBy(tasks, ({ schedule }) => schedule)) {
    expectEverySecond(own);
    expectCount(`slots of ${name} since it was stored`, own.length, to / 1000 - (await client.run(secondStored, name)));
  }
  return lateness(tasks.filter(({ due }) => due >= from)).worst;
}

/** The second in which the broker stored a schedule. Its first slot is the next. */
export async function secondStored(system, name) {
  const { stored } = await (await system.store()).schedules.get(name);
  return Math.floor(stored.time / 1000);
}
