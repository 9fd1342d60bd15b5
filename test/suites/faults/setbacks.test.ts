import { expect } from 'vitest';
import { slotTaskId } from '../../../src/model/id.js';
import { at, CONFIGURATION, SCHEDULES, test } from '../../scheduler/world.js';
import { TestClock } from '../../support/clock.js';
import { runAjc } from '../../support/process.js';
import { until } from '../../support/wait.js';

const outcomes = async (world, name: string) => (await world.ajc.schedules.history(name)).map(({ outcome }) => outcome);

for (const resumed of [false, true]) {
  test(`a pause ends a backlog, but for its last minute${resumed ? ', also once resumed' : ''}`, async (world) => {
    await world.add('all', '*/30 * * * * *', { catchup: 'all', start: at('08:00:10') });
    await world.add('daily', '30 8 * * *');
    world.clock.stepTo(at('09:00:10'));
    for (const name of ['all', 'daily']) await world.ajc.schedules.pause(name);
    world.clock.stepTo(at('09:10:10'));
    if (resumed) await world.ajc.schedules.resume('all');
    await world.leader();
    await world.settled();
    expect(await world.slots('all')).toEqual([at('08:59:30'), at('09:00')]);
    const missed = { outcome: 'missed', reason: expect.stringContaining('paused') };
    expect((await world.runs('all'))[0]).toMatchObject({ ...missed, count: 118, first_slot: at('08:00:30') });
    expect([await world.slots('daily'), await world.runs('daily')]).toMatchObject([[], [{ ...missed, count: 1 }]]);
  });
}

test('with catchup all and overlap queue, every missed slot runs, in order and one at a time', async (world) => {
  await world.add('line', '0 * * * *', { catchup: 'all', overlap: 'queue' });
  world.clock.stepTo(at('00:30', 3));
  await world.leader();
  await world.settled();
  // A slot that falls due while tasks are waiting is skipped as ever.
  await world.passTo(at('01:00', 3));
  expect(await outcomes(world, 'line')).toEqual(['skipped', ...Array(16).fill('fired')]);
  const ids = (await world.tasks('line')).map(({ id }) => id);
  const worker = await world.worker();
  for (const [index, id] of ids.entries()) {
    await worker.runs(id);
    expect(worker.started).toEqual(ids.slice(0, index + 1));
    await worker.complete(id);
  }
  expect(worker.started).toHaveLength(16);
});

test('a leader does not take the emptied history of a deleted schedule for leave to start another task', async (world) => {
  await world.add('solo', '0 * * * *', { overlap: 'skip' });
  const { proxy, logged } = await world.leader();
  await world.passTo(at('09:00'));
  const [{ id }] = await world.tasks('solo');
  // The schedule is deleted while the leader is looking at that task, and the leader gets no news of changes.
  let [looks, asks] = [false, false];
  void proxy.drop((message) => {
    looks ||= message.includes(`CHORIA_AJ.T.${id}`);
    if (looks) proxy.slow(300);
    if (!looks || !message.includes(CONFIGURATION)) return false;
    asks ||= message.includes(`${SCHEDULES}solo`);
    return !message.includes(`${SCHEDULES}solo`);
  });
  world.clock.stepTo(at('10:00'));
  await until(() => looks);
  await world.ajc.schedules.delete('solo');
  await until(async () => asks || (await world.slots('solo')).length > 1);
  proxy.restore();
  await logged('Removed the item solo');
  await world.settled();
  expect(await world.slots('solo')).toEqual([at('09:00')]);
});

test('an overlap policy sees every task that was started or retried by hand, and a retry waits its turn', async (world) => {
  const { ajc } = world;
  await world.add('solo', '0 * * * *', { overlap: 'skip' });
  await world.leader();
  const [first, second] = [await ajc.schedules.trigger('solo'), await ajc.schedules.trigger('solo')];
  await ajc.tasks.cancel(second.id);
  await world.passTo(at('09:00'));
  const worker = await world.worker();
  await worker.fail(first.id);
  await world.passTo(at('10:00'));
  const [current] = await world.tasks('solo');
  await worker.runs(current.id);
  await ajc.tasks.retry(second.id);
  await until(() => world.raw.last('CHORIA_AJ_WAITING', `CHORIA_AJ.W.DEFAULT.${second.id}`), 'the retry to wait');
  expect(worker.started).toEqual([first.id, current.id]);
  await worker.complete(current.id);
  await worker.runs(second.id);
  await world.passTo(at('11:00'));
  expect((await world.runs('solo')).map(({ outcome }) => outcome)).toEqual(['skipped', 'fired', 'skipped']);
});

test('with no worker a task expires at its deadline, is followed up, and blocks no later slot', async (world) => {
  await world.add('strict', '0 * * * *', { overlap: 'skip', deadline: '1s', onFailure: 'tell' });
  await world.leader();
  await world.passTo(at('09:00'));
  const followUp = await until(async () => (await world.raw.tasks()).find(({ type }) => type === 'tell'));
  const [first] = await world.tasks('strict');
  expect(first).toMatchObject({
    id: followUp.follows,
    state: 'expired',
    last_err: expect.stringContaining('deadline'),
  });
  await world.passTo(at('10:00'));
  expect(await outcomes(world, 'strict')).toEqual(['fired', 'fired']);
});

for (const watched of [true, false]) {
  test(`failures pause a schedule though their records are pruned ${watched ? 'under a leader' : 'with none'}`, async (world) => {
    await world.ajc.configureStorage({ retention: '1m' });
    await world.add('frail', '0 * * * *', { pauseAfterFailures: 2 });
    let leader = await world.leader();
    const worker = await world.worker();
    await world.passTo(at('09:00'));
    const [{ id }] = await world.tasks('frail');
    await world.passTo(at('09:00:30'));
    if (!watched) await leader.scheduler.close();
    await worker.fail(id);
    world.clock.stepTo(at('09:30'));
    await until(async () => !(await world.raw.task(id)), 'the record to be pruned');
    expect(await world.ajc.schedules.history('frail')).toMatchObject([{ reason: 'its task was terminated: no good' }]);
    if (!watched) leader = await world.leader();
    await world.passTo(at('10:00'));
    await worker.fail((await world.tasks('frail'))[0].id);
    await leader.logged('paused after 2 failed tasks in a row');
  });
}

test('an edit to "@at now" fires once, from a client whose clock is behind', async (world) => {
  await world.add('once', '@every 1s');
  await world.leader();
  const behind = new TestClock();
  Object.assign(behind, { now: () => world.clock.now() - 1500, fromBroker: (time) => world.clock.fromBroker(time) });
  await until(async () => (await world.slots('once')).length >= 2);
  const client = await world.client({ clock: behind });
  await client.schedules.update('once', { schedule: '@at now', payload: 'new' });
  const fired = async () => (await world.tasks('once')).filter(({ payload }) => payload);
  await until(async () => (await fired()).length > 0);
  await world.passTo(at('09:00'));
  expect(await fired()).toHaveLength(1);
  expect(await client.schedules.get('once')).toMatchObject({ state: 'finished' });

  await client.schedules.update('once', { schedule: `@at ${at('08:30')}` });
  await world.passTo(at('09:10'));
  expect(await fired()).toHaveLength(1);
});

for (const [moment, cut] of [
  ['after barring the first', (proxy, id) => proxy.cutAfter(`PUB CHORIA_AJ.T.${id} `)],
  ['before recording them', (proxy) => proxy.cutBefore('CHORIA_AJ.R.late.scheduled ')],
] as const) {
  for (const mend of ['a wider deadline', 'a backfill']) {
    test(`a leader finds slots missed and dies ${moment}; after ${mend}, history and tasks agree`, async (world) => {
      await world.add('late', '0 9 * * *', { deadline: '1m' });
      const id = slotTaskId('late', Date.parse(at('09:00')));
      const first = await world.leader();
      const dies = cut(first.proxy, id);
      world.clock.stepTo(at('09:30'));
      await dies;
      if (mend === 'a backfill') {
        const { taskIds } = await world.ajc.schedules.backfill('late', { from: at('08:30'), to: at('09:10') });
        expect(taskIds).toEqual([id]);
      } else await world.ajc.schedules.update('late', { deadline: '2h' });
      await world.leader();
      await world.settled();
      expect(await world.runs('late')).toMatchObject([{ outcome: 'fired', task: id }]);
      expect(await world.tasks('late')).toMatchObject([{ id }]);
      expect(await world.itemsWritten()).toBe(1);
    });
  }
}

test("a dead leader's write that arrives after the duplicate window does not run the slot again", async (world) => {
  const { raw, clock } = world;
  await raw.jsm.streams.update('CHORIA_AJ_TASKS', { duplicate_window: 1e8 });
  await world.add('once', '0 9 * * *');
  const first = await world.leader();
  const id = slotTaskId('once', Date.parse(at('09:00')));
  const losing = first.proxy.cutBefore(`PUB CHORIA_AJ.T.${id} `);
  clock.stepTo(at('09:00'));
  const lostWrite = await losing;
  const second = await world.leader();
  const worker = await world.worker({ discard: ['complete'] });
  await worker.complete(id);
  await world.passTo(at('09:10'));
  await until(async () => !(await raw.task(id)), 'the record to be discarded');

  const text = lostWrite.slice(lostWrite.indexOf('{'), lostWrite.lastIndexOf('}') + 1);
  await raw.nc.jetstream().publish(`CHORIA_AJ.T.${id}`, text, { msgID: id, expect: { lastSubjectSequence: 0 } });
  expect(await raw.task(id)).toMatchObject({ state: 'new' });
  await world.passTo(at('09:20'));
  await until(async () => !(await raw.task(id)), 'the second record to be dropped');
  expect([worker.started, await world.itemsWritten(), second.scheduler.isLeader]).toEqual([[id], 1, true]);
});

test("after the broker's clock has been ahead, the log and doctor say so, and one command mends it", async (world) => {
  const { ajc, clock } = world;
  await world.add('daily', '0 9 * * *', { overlap: 'queue' });
  const leader = await world.leader();
  clock.step(30 * 86_400_000 + 7_200_000);
  await world.settled();
  await world.add('added', '0 9 * * *');
  await world.settled();
  expect(await world.slots('daily')).toEqual(['2030-02-01T09:00:00Z']);
  clock.stepTo(at('08:10'));
  await leader.logged('ajc cron rewind');
  const faults = async () =>
    (await ajc.doctor()).findings.filter(({ check, status }) => check === 'schedules' && status === 'fault');
  expect(await faults()).toMatchObject([{ fix: expect.stringContaining('ajc cron rewind') }]);

  expect(await ajc.schedules.rewind()).toMatchObject({ schedules: ['added', 'daily'], removedTasks: 1 });
  await leader.logged('rewound');
  await world.passTo(at('09:00'));
  expect([await world.slots('daily'), await world.slots('added')]).toEqual([[at('09:00')], [at('09:00')]]);
  expect(await faults()).toEqual([]);
  expect(await ajc.schedules.rewind()).toEqual({ from: undefined, schedules: [], removedTasks: 0 });
});

test('"cron rewind" sets back a mark that is in the future', async (world) => {
  await world.leader();
  await world.settled();
  // This world's clock is years ahead of the real one, which the command goes by.
  const { code, stdout } = await runAjc(['cron', 'rewind', '-f'], world.server);
  expect([code, stdout]).toEqual([0, expect.stringContaining('from 2030-01-02')]);
});

test('a slot that meets a full queue waits for room until its deadline', async (world) => {
  const { ajc } = world;
  await ajc.queues.add({ name: 'DEFAULT', maxEntries: 1 });
  const filler = await ajc.tasks.enqueue({ type: 'job' });
  await world.add('patient', '0 9 * * *', { deadline: '1h' });
  await world.add('hasty', '0 9 * * *', { deadline: '30s' });
  await world.leader();
  await world.passTo(at('09:00'));
  await world.passTo(at('09:01'));
  await until(async () => (await world.tasks('hasty'))[0].state === 'expired');
  const worker = await world.worker();
  await worker.complete(filler.id);
  await worker.complete((await world.tasks('patient'))[0].id);
  expect(await outcomes(world, 'patient')).toEqual(['fired']);
});

test('without a deadline the history says that it failed, also under a limit and once the record is gone', async (world) => {
  const { ajc } = world;
  await ajc.queues.add({ name: 'DEFAULT', maxEntries: 1 });
  await ajc.tasks.enqueue({ type: 'job' });
  await world.add('plain', '0 9 * * *');
  await world.add('limited', '0 9 * * *', { limit: 3 });
  await world.leader();
  await world.passTo(at('09:00'));
  for (const name of ['plain', 'limited']) {
    await ajc.tasks.delete((await world.tasks(name))[0].id);
    expect(await ajc.schedules.history(name)).toMatchObject([
      { outcome: 'failed', reason: expect.stringContaining('full') },
    ]);
  }
});
