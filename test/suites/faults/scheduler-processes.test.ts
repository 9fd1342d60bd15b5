import { expect } from 'vitest';
import { openClient, openRaw } from '../../support/client.js';
import { startCluster, startNats } from '../../support/nats.js';
import { overlapping as test } from '../../support/overlap.js';
import { startAjc, startNode } from '../../support/process.js';
import { until } from '../../support/wait.js';

const SCHEDULES = [
  { name: 'cron', schedule: '* * * * * *', type: 'cron' },
  { name: 'every', schedule: '@every 1s', type: 'every' },
  { name: 'decided', schedule: '* * * * * *', type: 'decided', limit: 1000 },
];

type Process = ReturnType<typeof startAjc>;

/** Schedules due every second, and a judge that reads what became of them without deriving any id. */
async function watchSlots(url: string) {
  const ajc = await openClient(url);
  const raw = await openRaw(url);
  const announced: string[] = [];
  raw.nc.subscribe('CHORIA_AJ.E.task_state.*', {
    callback(_, message) {
      const { state, task_id } = message.json<any>();
      if (state === 'new') announced.push(task_id);
    },
  });
  await ajc.queues.add({ name: 'DEFAULT' });
  for (const schedule of SCHEDULES) await ajc.schedules.add({ ...schedule, catchup: 'all' });
  const starts = await Promise.all(SCHEDULES.map(async ({ name }) => (await ajc.schedules.get(name)).updatedAt));

  const markPasses = (time: number) =>
    until(async () => {
      const mark = await raw.last('KV_CHORIA_AJ_STATE', '$KV.CHORIA_AJ_STATE.marks.scheduler');
      return Date.parse(mark?.json<any>().time) >= time;
    }, 'the mark to pass');

  return {
    raw,
    /** Waits until a slot that is still to come has fired. */
    firesAgain: () => markPasses(Math.ceil(Date.now() / 1000) * 1000),
    async expectOneTaskPerSlot() {
      const end = Math.ceil(Date.now() / 1000) * 1000;
      await markPasses(end);
      await until(async () => (await raw.count('CHORIA_AJ_WAITING')) === 0, 'diverted tasks to reach their queue');
      const tasks = (await until(raw.tasks)).filter((task) => Date.parse(task.scheduled_for) <= end);
      for (const [index, { name }] of SCHEDULES.entries()) {
        const seconds = [];
        for (let second = starts[index]!.setMilliseconds(1000); second <= end; second += 1000) seconds.push(second);
        const runs = await until(() => raw.messages('CHORIA_AJ_RUNS', `CHORIA_AJ.R.${name}.scheduled`));
        const recorded = runs.map((run) => Date.parse(run.json<any>().slot)).filter((slot) => slot <= end);
        const fired = tasks.filter(({ type }) => type === name).map((task) => Date.parse(task.scheduled_for));
        expect(fired.sort()).toEqual(seconds);
        expect(recorded).toEqual(seconds);
      }
      const items = (await until(() => raw.messages('CHORIA_AJ_Q_DEFAULT'))).map((item) => item.json<any>().job);
      expect(items).toEqual(expect.arrayContaining(tasks.map(({ id }) => id)));
      expect(announced.length).toBeGreaterThan(0);
      expect(announced).toEqual([...new Set(announced)]);
    },
  };
}

function leads({ output }: Process) {
  const log = output.stdout + output.stderr;
  return log.lastIndexOf('Became leader') > log.lastIndexOf('Lost leadership');
}

/** Scheduler processes, of which the leader can be taken out. */
async function startSchedulers(url: string, names: string[]) {
  const running = new Set(names.map((name) => startAjc(['scheduler', name], { url })));
  await Promise.all([...running].map((each) => each.printed('Loaded 3 scheduled task(s)')));
  return {
    async takeLeader() {
      const leader = await until(() => [...running].find(leads));
      running.delete(leader);
      return leader;
    },
  };
}

test('no slot is missed or doubled through a frozen, a killed and a stopped leader, and a killed broker', async () => {
  const server = await startNats();
  const slots = await watchSlots(server.url);
  const schedulers = await startSchedulers(server.url, ['twin', 'twin', 'third']);
  await slots.firesAgain();

  const frozen = await schedulers.takeLeader();
  frozen.signal('SIGSTOP');
  await slots.firesAgain();
  (await schedulers.takeLeader()).signal('SIGKILL');
  await slots.firesAgain();
  frozen.signal('SIGCONT');
  await frozen.printed('Lost leadership');

  const stopped = await schedulers.takeLeader();
  stopped.signal('SIGTERM');
  expect((await stopped.exited).code).toBe(0);
  await slots.firesAgain();

  await server.kill();
  await frozen.printed('Lost the connection');
  await server.restart();
  await slots.expectOneTaskPerSlot();
});

test('no slot is missed or doubled when a cluster loses the server that leads the tasks stream', async () => {
  const cluster = await startCluster();
  const slots = await watchSlots(cluster.url);
  await startSchedulers(cluster.url, ['a', 'b']);
  await slots.firesAgain();
  const { leader } = (await slots.raw.jsm.streams.info('CHORIA_AJ_TASKS')).cluster!;
  await cluster.servers[Number(leader!.slice(1)) - 1]!.kill();
  await slots.expectOneTaskPerSlot();
});

test('slots that pass while the event loop is blocked for 5 s are late, not lost', async () => {
  const { url } = await startNats();
  const slots = await watchSlots(url);
  const program = `
    import { connect } from ${JSON.stringify(new URL('../../../dist/index.js', import.meta.url))};
    await (await connect()).scheduler();
    process.on('SIGUSR2', () => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5000);
      console.log('awake');
    });
    console.log('ready');`;
  const scheduler = startNode(['--input-type=module', '--eval', program], { url });
  await scheduler.printed('ready');
  await slots.firesAgain();
  scheduler.signal('SIGUSR2');
  await scheduler.printed('awake');
  await slots.expectOneTaskPerSlot();
});
