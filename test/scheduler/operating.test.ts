import { expect } from 'vitest';
import { nextRuns } from '../../src/index.js';
import { at, CONFIGURATION, SCHEDULES, test } from './world.js';

test('an update changes only what it is given, and concurrent ones all take effect', async (world) => {
  const { schedules } = world.ajc;
  await world.add('daily', '0 9 * * *', { timezone: 'Europe/Berlin', payload: 1, deadline: '1h' });
  const changes = [{ type: 'other' }, { queue: 'Q' }, { maxTries: 2 }, { schedule: '0 10 * * *' }, { deadline: null }];
  await Promise.all(changes.map((change) => schedules.update('daily', change)));
  expect(await schedules.get('daily')).toMatchObject({
    ...Object.assign({}, ...changes),
    schedule: 'CRON_TZ=Europe/Berlin 0 10 * * *',
    deadline: undefined,
    payload: 1,
    nextRunAt: new Date(at('09:00')),
  });
  const revisions = await schedules.revisions('daily');
  expect(revisions).toHaveLength(6);
  expect(revisions.at(-1)).toMatchObject({ type: 'job', deadline: 3_600_000 });
});

test('twenty upserts at once store one schedule, and later ones keep its phase and its pause', async (world) => {
  const input = { name: 'sync', schedule: '@every 7h', type: 'job', tags: ['a'] };
  const clients = await Promise.all([world.client(), world.client(), world.client(), world.client()]);
  const declare = (given: typeof input) =>
    Promise.all(Array.from({ length: 20 }, (_, index) => clients[index % 4]!.schedules.upsert(given)));
  const [first] = await declare(input);
  world.clock.stepTo(at('10:00'));
  await declare(input);
  expect(await world.raw.messages(CONFIGURATION, `${SCHEDULES}>`)).toHaveLength(1);

  await world.ajc.schedules.update('sync', { paused: true, note: 'by hand', maxTries: 2 });
  await declare({ ...input, tags: ['b'] });
  expect(await world.raw.messages(CONFIGURATION, `${SCHEDULES}>`)).toHaveLength(3);
  expect(await world.ajc.schedules.get('sync')).toMatchObject({ note: 'by hand', tags: ['b'], maxTries: 10 });
  expect(await world.ajc.schedules.resume('sync')).toMatchObject({ nextRunAt: first!.nextRunAt, note: undefined });
});

test('a list is filtered by pause, queue and tag, and leaves out what is invalid', async (world) => {
  await world.add('c', '@daily', { tags: ['x', 'y'] });
  await world.add('b', '@daily', { queue: 'Q' });
  await world.add('a', '@daily');
  await world.raw.put(`${SCHEDULES}junk`, '{');
  expect(await world.ajc.schedules.pause('a', { note: 'why' })).toMatchObject({ state: 'paused', note: 'why' });
  const filters = [{}, { paused: true }, { paused: false }, { queue: 'Q' }, { tag: 'y' }];
  const lists = await Promise.all(filters.map((filter) => world.ajc.schedules.list(filter)));
  expect(lists.map((list) => list.map(({ name }) => name).join(''))).toEqual(['abc', 'a', 'bc', 'b', 'c']);
  await world.ajc.schedules.delete('junk');
  await expect(world.ajc.schedules.get('junk')).rejects.toMatchObject({ code: 'not_found' });
});

test('a trigger runs a paused schedule now, and does not count toward its limit', async (world) => {
  const { schedules } = world.ajc;
  await world.add('daily', '0 9 * * *', { paused: true, limit: 1, payload: { a: 1 } });
  const tasks = [await schedules.trigger('daily'), await schedules.trigger('daily')];
  expect(tasks).toMatchObject(Array(2).fill({ payload: { a: 1 }, state: 'new' }));
  expect(await world.itemsWritten()).toBe(2);
  expect(await schedules.history('daily')).toMatchObject(Array(2).fill({ manual: 'trigger', outcome: 'fired' }));
  expect(await schedules.resume('daily')).toMatchObject({ state: 'active', runCount: 0 });
});

test('the last run is the newest, whether the scheduler or a trigger started it', async (world) => {
  const { schedules } = world.ajc;
  await world.add('hourly', '0 * * * *');
  await schedules.trigger('hourly');
  expect(await schedules.list()).toMatchObject([{ lastRun: { manual: 'trigger' }, runCount: 0 }]);
  await world.leader();
  await world.passTo(at('09:00'));
  expect(await schedules.get('hourly')).toMatchObject({ lastRun: { manual: undefined }, runCount: 1 });
  await world.passTo(at('09:30'));
  const { id } = await schedules.trigger('hourly');
  const nextRunAt = new Date(at('10:00'));
  expect(await schedules.get('hourly')).toMatchObject({ lastRun: { taskId: id }, runCount: 1, nextRunAt });
});

test("a backfill creates the tasks that past slots lack, once, reading times in the schedule's zone", async (world) => {
  const { schedules } = world.ajc;
  await world.add('hourly', '0 * * * *', { timezone: 'Europe/Berlin' });
  await world.leader();
  await world.passTo(at('09:00'));
  const range = { from: '2030-01-02 07:00', to: '2030-01-02 10:00' };
  expect(await schedules.backfill('hourly', { ...range, dryRun: true })).toEqual({ slots: 3, missing: 2, taskIds: [] });
  const racing = await Promise.all([schedules.backfill('hourly', range), schedules.backfill('hourly', range)]);
  expect(racing.flatMap(({ taskIds }) => taskIds)).toHaveLength(2);
  expect(await schedules.backfill('hourly', range)).toEqual({ slots: 3, missing: 0, taskIds: [] });
  expect(await world.slots('hourly')).toEqual([at('07:00'), at('08:00'), at('09:00')]);
  expect(await world.itemsWritten()).toBe(3);
});

test('a backfill refuses a range that is empty, ambiguous, in the future or too long', async (world) => {
  await world.add('often', '@every 1s');
  await world.add('chain', '@after 1m');
  const backfill = (from: string, to: string, name = 'often') => world.ajc.schedules.backfill(name, { from, to });
  await expect(backfill(at('07:00'), at('07:00'))).rejects.toThrow('must be after from');
  await expect(backfill('01/02/2027', at('07:00'))).rejects.toMatchObject({ field: 'from' });
  await expect(backfill(at('07:00'), at('09:00'))).rejects.toThrow('in the future');
  await expect(backfill('2029-01-01', at('07:00'))).rejects.toThrow('over the limit of 100000');
  await expect(backfill(at('06:00'), at('07:00'), 'chain')).rejects.toThrow('no fixed slots');
  expect(await world.raw.tasks()).toEqual([]);
});

test('the history shows each run with its task, newest first, and goes with its schedule', async (world) => {
  const { schedules } = world.ajc;
  const worker = await world.worker();
  await world.add('hourly', '0 * * * *', { overlap: 'skip' });
  await world.leader();
  await world.passTo(at('10:10'));
  await world.passTo(at('11:00'));
  const [{ id }] = await world.tasks('hourly');
  await worker.fail(id);

  const history = await schedules.history('hourly');
  expect(history).toMatchObject([
    { slot: new Date(at('11:00')), outcome: 'skipped', reason: `task ${id} has not finished` },
    { slot: new Date(at('10:00')), outcome: 'fired', taskId: id, task: { state: 'terminated' } },
    { outcome: 'missed', missed: { count: 1, firstSlot: new Date(at('09:00')) } },
  ]);
  expect(history[1]!.lateness).toBeGreaterThanOrEqual(600_000);
  expect(await schedules.history('hourly', { limit: 1 })).toEqual([(await schedules.get('hourly')).lastRun]);

  await schedules.delete('hourly');
  expect(await world.runs('hourly')).toEqual([]);
  expect(await world.add('hourly', '0 * * * *')).toMatchObject({ runCount: 0, lastRun: undefined });
});

test('bad input is refused with its field, and stores nothing', async (world) => {
  await world.add('nightly', '@daily');
  const faults = [
    [{ name: 'nightly' }, 'name'],
    [{ name: 'a b' }, 'name'],
    [{ schedule: '60 * * * *' }, 'schedule'],
    [{ timezone: 'Europe/Berln' }, 'timezone'],
    [{ deadline: 'soon' }, 'deadline'],
    [{ jitter: '2d' }, 'jitter'],
    [{ limit: 0 }, 'limit'],
    [{ overlap: 'never' }, 'overlap'],
    [{ start: at('10:00'), end: at('09:00') }, 'end'],
    [{ payload: 'x'.repeat(900_000) }, 'payload'],
  ] as const;
  for (const [fault, field] of faults) await expect(world.add('new', '@daily', fault)).rejects.toMatchObject({ field });
  await expect(world.ajc.schedules.update('nightly', { schedule: 'x' })).rejects.toMatchObject({ field: 'schedule' });
  await expect(world.ajc.schedules.pause('nigthly')).rejects.toThrow(/did you mean "?nightly/i);
  expect(await world.raw.messages(CONFIGURATION, `${SCHEDULES}>`)).toHaveLength(1);
});

test('a preview gives the slots that then fire', async (world) => {
  const foreseen = nextRuns('H */2 * * *', { name: 'hashed', after: at('09:00'), count: 3, timezone: 'Asia/Kolkata' });
  await world.add('hashed', 'H */2 * * *', { timezone: 'Asia/Kolkata', start: at('09:00:01'), catchup: 'all' });
  await world.leader();
  await world.passTo(foreseen[2]!.getTime());
  expect((await world.slots('hashed')).map((slot) => new Date(slot))).toEqual(foreseen);
});
