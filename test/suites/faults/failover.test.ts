import { describe, expect } from 'vitest';
import { at, LEASE, MARK, test } from '../../scheduler/world.js';
import { until } from '../../support/wait.js';

const WRITES = {
  record: 'PUB CHORIA_AJ.T.',
  item: 'PUB CHORIA_AJ.Q.DEFAULT.',
  history: 'PUB CHORIA_AJ.R.',
  mark: (message: string) => message.includes(`PUB ${MARK}`) && message.includes('"time":"2030-01-02T09:'),
};

describe('a leader that dies in the middle of a firing', () => {
  const cases = Object.keys(WRITES).flatMap((write) => [
    { write, kind: 'a plain slot', policy: {}, back: '09:00:05' },
    { write, kind: 'a plain slot under catchup none', policy: { catchup: 'none' }, back: '09:10' },
    { write, kind: 'a decided slot under catchup none', policy: { catchup: 'none', limit: 1 }, back: '09:10' },
  ]);
  for (const { write, kind, policy, back } of cases) {
    test(`after the ${write} of ${kind} leaves one task, one item and one run`, async (world) => {
      await world.ajc.queues.add({ name: 'DEFAULT' });
      await world.add('daily', '0 9 * * *', policy);
      const { proxy } = await world.leader();
      const died = proxy.cutAfter(WRITES[write as keyof typeof WRITES]);
      world.clock.stepTo(at('09:00'));
      await died;

      world.clock.stepTo(at(back));
      await world.leader();
      await world.settled();
      const tasks = await world.tasks('daily');
      expect(tasks).toMatchObject([{ scheduled_for: at('09:00'), state: 'new' }]);
      expect(await world.itemsWritten()).toBe(1);
      expect(await world.runs('daily')).toMatchObject([{ outcome: 'fired', task: tasks[0].id, total: 1 }]);
    });
  }

  test('does not have its successor replace the item that a worker holds', async (world) => {
    const worker = await world.worker();
    await world.add('daily', '0 9 * * *');
    const { proxy } = await world.leader();
    const died = proxy.cutAfter(WRITES.item);
    world.clock.stepTo(at('09:00'));
    await died;
    const id = await until(() => worker.started[0]);
    await world.leader();
    await world.settled();
    await worker.complete(id);
    expect(worker.started).toEqual([id]);
    expect(await world.itemsWritten()).toBe(1);
  });

  test('and comes back later, when another leads, adds nothing', async (world) => {
    await world.ajc.queues.add({ name: 'DEFAULT' });
    await world.add('daily', '0 9 * * *', { overlap: 'skip' });
    const first = await world.leader();
    const died = first.proxy.cutBefore(WRITES.history);
    world.clock.stepTo(at('09:00'));
    await died;
    const second = await world.leader();
    await world.settled();
    first.proxy.restore();
    await second.scheduler.close();
    await world.settled();
    expect(await world.runs('daily')).toMatchObject([{ slot: at('09:00'), outcome: 'fired' }]);
    expect(await world.itemsWritten()).toBe(1);
  });
});

describe('with no leader', () => {
  test('a slot that fell due before an edit or a pause still fires, and a delete drops it', async (world) => {
    const { schedules } = world.ajc;
    const names = ['retimed', 'retimed-twice', 'paused', 'paused-and-resumed', 'repacked', 'deleted', 'replaced'];
    for (const name of names) await world.add(name, '0 9 * * *');
    const first = await world.leader();
    await world.settled();
    first.kill();

    world.clock.stepTo(at('09:00:05'));
    await schedules.update('retimed', { schedule: '30 8,10 * * *' });
    await schedules.update('retimed-twice', { schedule: '0 11 * * *' });
    await schedules.update('retimed-twice', { payload: 1 });
    await schedules.update('retimed-twice', { schedule: '30 10 * * *' });
    await schedules.pause('paused');
    await schedules.pause('paused-and-resumed');
    await schedules.resume('paused-and-resumed');
    await schedules.update('repacked', { payload: 1 });
    await schedules.delete('deleted');
    await schedules.delete('replaced');
    await world.add('replaced', '0 9 * * *');
    await world.leader();
    await world.settled();
    await world.passTo(at('10:30'));

    expect(Object.fromEntries(await Promise.all(names.map(async (name) => [name, await world.slots(name)])))).toEqual({
      retimed: [at('09:00'), at('10:30')],
      'retimed-twice': [at('09:00'), at('10:30')],
      paused: [at('09:00')],
      'paused-and-resumed': [at('09:00')],
      repacked: [at('09:00')],
      deleted: [],
      replaced: [],
    });
  });

  test('a schedule that is added resumes from its start, with or without a mark', async (world) => {
    await world.add('before-any-mark', '* * * * *', { catchup: 'all', end: at('08:02') });
    world.clock.stepTo(at('08:05:10'));
    const first = await world.leader();
    await world.settled();
    first.kill();
    world.clock.stepTo(at('08:10:10'));
    await world.add('after-the-mark', '* * * * *', { catchup: 'all' });
    world.clock.stepTo(at('08:12:10'));
    await world.leader();
    await world.settled();
    expect(await world.slots('before-any-mark')).toEqual([at('08:01'), at('08:02')]);
    expect(await world.slots('after-the-mark')).toEqual([at('08:11'), at('08:12')]);
  });

  test('old slots follow catchup and the deadline, and the missed ones are one counted run', async (world) => {
    for (const catchup of ['latest', 'all', 'none']) await world.add(catchup, '0 * * * *', { catchup });
    await world.add('deadline', '0 * * * *', { catchup: 'all', deadline: '90m' });
    world.clock.stepTo(at('11:10'));
    const { ajc } = await world.leader({}, { metrics: true });
    await world.settled();

    expect(await world.slots('latest')).toEqual([at('11:00')]);
    expect(await world.slots('all')).toEqual([at('09:00'), at('10:00'), at('11:00')]);
    expect(await world.slots('none')).toEqual([]);
    expect(await world.tasks('deadline')).toMatchObject([{ deadline: at('11:30') }, { deadline: at('12:30') }]);
    const missed = { outcome: 'missed', first_slot: at('09:00') };
    expect(await world.runs('latest')).toMatchObject([{ ...missed, count: 2 }, { outcome: 'fired' }]);
    expect(await world.runs('none')).toMatchObject([{ ...missed, count: 3, slot: at('11:00') }]);
    expect((await world.runs('deadline'))[0]).toMatchObject({ ...missed, count: 1, reason: 'past the deadline' });
    expect(await ajc.metrics()).toContain('task_scheduler_missed_count{type="job",queue="DEFAULT"} 6');
  });

  test('the slots that pass are neither fired nor recorded by a scheduler told to skip them', async (world) => {
    await world.add('hourly', '0 * * * *', { catchup: 'all' });
    world.clock.stepTo(at('11:00:10'));
    await world.leader({ skipMissed: true });
    await world.passTo(at('12:00'));
    expect(await world.runs('hourly')).toMatchObject([{ slot: at('12:00'), outcome: 'fired' }]);
    expect(await world.slots('hourly')).toEqual([at('12:00')]);
  });
});

describe('a leader', () => {
  test('stores its mark and frees the lease when it is closed', async (world) => {
    const { scheduler } = await world.leader();
    await world.settled();
    await scheduler.close();
    expect(scheduler.isLeader).toBe(false);
    expect((await world.raw.last('KV_CHORIA_AJ_ELECTIONS', LEASE))?.header.get('KV-Operation')).toBe('DEL');
    expect(await world.mark()).toMatchObject({ time: expect.stringContaining('2030-01-02T08:00') });
  });

  test('resigns when it cannot load the schedules', async (world) => {
    await world.add('daily', '0 9 * * *');
    const first = await world.leader({}, { timeout: '2s' });
    const second = await world.follower();
    void first.proxy.drop(/^PUB \$JS\.API\.STREAM\.\S+\.KV_CHORIA_AJ_CONFIGURATION /);
    await first.logged('Resigning from the task_scheduler election');
    await second.leads();
    await world.passTo(at('09:00'));
    expect(await world.slots('daily')).toEqual([at('09:00')]);
  });

  test('holds the mark behind a slot that it fails to store, also through an edit', async (world) => {
    await world.add('once', '@after 1h');
    const first = await world.leader({}, { timeout: '2s' });
    await world.settled();
    const lost = first.proxy.drop(WRITES.record);
    world.clock.stepTo(at('09:00:30'));
    await lost;
    await first.logged('fire a slot');
    await world.ajc.schedules.update('once', { payload: 1 });
    await first.logged('Updated the item once');
    await first.scheduler.close();
    world.clock.stepTo(at('09:20'));
    await world.leader();
    await world.settled();
    expect(await world.slots('once')).toHaveLength(1);
  });
});

test('a slot that counts as missed gets no task from the leader before, but does from a backfill', async (world) => {
  await world.add('daily', '0 9 * * *', { deadline: '4s' });
  const { proxy } = await world.leader();
  const lost = proxy.cutBefore(WRITES.record);
  world.clock.stepTo(at('09:00'));
  const record = JSON.parse((await lost).split('\r\n\r\n')[1]!);
  world.clock.stepTo(at('09:00:10'));
  await world.leader();
  await world.settled();

  const late = { msgID: record.id, expect: { lastSubjectSequence: 0 } };
  await world.raw.nc.jetstream().publish(`CHORIA_AJ.T.${record.id}`, JSON.stringify(record), late);
  expect([await world.tasks('daily'), await world.runs('daily')]).toMatchObject([[], [{ outcome: 'missed' }]]);
  await world.ajc.schedules.backfill('daily', { from: at('08:59'), to: at('09:00') });
  expect([await world.slots('daily'), await world.itemsWritten()]).toEqual([[at('09:00')], 1]);
});
