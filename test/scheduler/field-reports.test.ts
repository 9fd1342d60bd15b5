import { expect } from 'vitest';
import { until } from '../support/wait.js';
import { at, metric, test } from './world.js';

const HOUR = 3_600_000;

test('a slot between one leader and the next fires once', async (world) => {
  await world.add('daily', '0 9 * * *');
  const { scheduler } = await world.leader();
  await world.passTo(at('08:59:30'));
  await scheduler.close();
  world.clock.stepTo(at('09:00:01'));
  await world.leader();
  await world.settled();
  expect(await world.slots('daily')).toEqual([at('09:00')]);
});

test('a daily slot in five minutes without a scheduler fires late, once', async (world) => {
  await world.add('daily', '0 9 * * *');
  const { scheduler } = await world.leader();
  await world.passTo(at('08:59'));
  await scheduler.close();
  world.clock.stepTo(at('09:05'));
  await world.leader();
  await world.settled();
  expect(await world.slots('daily')).toEqual([at('09:00')]);
  expect((await world.runs('daily'))[0].late).toBeGreaterThanOrEqual(300_000);
});

test('a weekly interval fires on day 7 although the scheduler restarts daily', async (world) => {
  const { createdAt } = await world.add('weekly', '@every 168h');
  const counts = [];
  for (let day = 1; day <= 7; day++) {
    world.clock.step(24 * HOUR);
    const { scheduler } = await world.leader();
    await world.settled();
    await scheduler.close();
    counts.push((await world.slots('weekly')).length);
  }
  expect(counts).toEqual([0, 0, 0, 0, 0, 0, 1]);
  expect(Date.parse((await world.slots('weekly'))[0])).toBe(createdAt.setMilliseconds(0) + 168 * HOUR);
});

test("after 14 days away the last minute's slots fire, and the rest are one missed run", async (world) => {
  const anchor = (await world.add('often', '@every 5s')).createdAt.setMilliseconds(0);
  world.clock.step(14 * 24 * HOUR);
  const { scheduler } = await world.leader();
  await world.settled();
  await scheduler.close();

  const [missed, ...fired] = await world.runs('often');
  const lastMissed = Date.parse(missed.slot);
  expect(missed).toMatchObject({ outcome: 'missed', count: (lastMissed - anchor) / 5000 });
  expect(Date.parse(missed.time) - lastMissed).toBeGreaterThan(60_000);
  expect(fired.length).toBeGreaterThanOrEqual(12);
  const slots = (await world.slots('often')).map(Date.parse);
  expect(slots).toEqual(slots.map((_, index) => lastMissed + 5000 * (index + 1)));
  expect(slots[0]).toBeGreaterThanOrEqual(anchor + 14 * 24 * HOUR - 60_000);
});

test('moving a slot to an hour that has passed fires nothing until tomorrow', async (world) => {
  await world.add('daily', '0 8 * * *');
  await world.leader();
  await world.passTo(at('12:00'));
  await world.ajc.schedules.update('daily', { schedule: '0 10 * * *' });
  await world.passTo(at('09:59', 3));
  expect(await world.runs('daily')).toEqual([]);
  await world.passTo(at('10:00', 3));
  expect(await world.slots('daily')).toEqual([at('10:00', 3)]);
});

test('three paused days are not caught up, and the next task has the edited payload', async (world) => {
  await world.add('minutely', '* * * * *', { catchup: 'all', payload: 'old' });
  await world.leader();
  await world.passTo(at('08:01'));
  await world.ajc.schedules.pause('minutely');
  await world.passTo(at('08:00:05', 5));
  await world.ajc.schedules.update('minutely', { payload: 'new' });
  await world.ajc.schedules.resume('minutely');
  await world.settled();
  await world.passTo(at('08:01', 5));
  expect(await world.tasks('minutely')).toMatchObject([
    { scheduled_for: at('08:01'), payload: btoa('"old"') },
    { scheduled_for: at('08:01', 5), payload: btoa('"new"') },
  ]);
  expect(await world.runs('minutely')).toHaveLength(2);
});

test('a slot a year away, beyond the reach of a timer, does not fire early', async (world) => {
  await world.add('yearly', '0 0 1 1 *', { deadline: '30d' });
  await world.leader();
  await world.passTo('2030-12-31T23:59:00Z');
  expect(await world.raw.tasks()).toEqual([]);
  await world.passTo('2031-01-01T00:00:00Z');
  expect(await world.tasks('yearly')).toMatchObject([{ deadline: '2031-01-31T00:00:00Z' }]);
});

test('timers that wake 13 ms early fire each slot once, and none early', async (world) => {
  world.clock.early = 13;
  await world.add('secondly', '* * * * * *', { limit: 3 });
  await world.leader();
  await until(async () => (await world.slots('secondly')).length === 3);
  const tasks = await world.tasks('secondly');
  expect(new Set(tasks.map((task) => task.scheduled_for)).size).toBe(3);
  for (const task of tasks) expect(Date.parse(task.created)).toBeGreaterThanOrEqual(Date.parse(task.scheduled_for));
});

test("a step of the host's clock alone changes nothing, and is logged and exported", async (world) => {
  await world.add('hourly', '30 * * * *');
  const { ajc, logged } = await world.leader({}, { metrics: true });
  world.clock.stepHost(HOUR);
  await logged("ahead of the broker's");
  await world.settled();
  expect(await world.slots('hourly')).toEqual([]);
  expect((await world.mark()).time).toMatch(/T08:0/);
  expect(metric(await ajc.metrics(), 'clock_offset_seconds')).toBeCloseTo(-3600, -1);

  world.clock.stepHost(-2 * HOUR);
  await world.passTo(at('08:30'));
  expect(await world.slots('hourly')).toEqual([at('08:30')]);
});

test("a step of the broker's clock obeys catchup going forward, and repeats nothing going back", async (world) => {
  for (const catchup of ['latest', 'all']) await world.add(catchup, '*/20 * * * *', { catchup });
  const first = await world.leader();
  await world.passTo(at('09:05'));
  const all = [at('08:20'), at('08:40'), at('09:00')];
  expect([await world.slots('latest'), await world.slots('all')]).toEqual([[at('09:00')], all]);

  world.clock.stepTo(at('08:05'));
  await first.scheduler.close();
  await world.leader();
  await world.add('added-meanwhile', '@after 15m', { limit: 1 });
  world.clock.stepTo(at('08:20:45'));
  await until(async () => (await world.slots('added-meanwhile')).length === 1);
  await world.passTo(at('09:20'));
  expect(await world.slots('latest')).toEqual([at('09:00'), at('09:20')]);
  expect(await world.slots('all')).toEqual([...all, at('09:20')]);
  expect(await world.itemsWritten()).toBe(7);
});

test('the version of the zone data is exported', async (world) => {
  const { ajc } = await world.follower({}, { metrics: true });
  expect(metric(await ajc.metrics(), `task_scheduler_zone_data_info{version="${process.versions.tz}"}`)).toBe(1);
});

test('a scheduler resumes by itself after the broker was down for a minute', async (world) => {
  await world.add('minutely', '* * * * *', { catchup: 'all' });
  const { logged } = await world.leader();
  await world.passTo(at('08:01'));
  await world.server.kill();
  await logged('Lost the connection');
  world.clock.stepTo(at('08:02:05'));
  await world.server.restart();
  await until(() => world.mark());
  await world.settled();
  expect(await world.slots('minutely')).toEqual([at('08:01'), at('08:02')]);
});

test('intervals count from their start, and calendar intervals keep its time of day and its date', async (world) => {
  const berlin = { timezone: 'Europe/Berlin', catchup: 'all' };
  await world.add('hourly', '@every 1h', { start: '2030-01-05 16:44', limit: 3, catchup: 'all' });
  await world.add('threeDays', '@every 3 days', { start: '2030-01-05 19:00', limit: 3, catchup: 'all' });
  await world.add('morning', '@every 1 day', { start: '2030-03-30 09:00', ...berlin });
  await world.add('monthly', '@every 1 month', { start: '2030-01-31 12:00', catchup: 'all' });
  await world.leader();
  await world.passTo(at('20:00', 5));
  await world.passTo('2030-04-01T07:00:00Z');
  expect(await world.slots('hourly')).toEqual(['16:44', '17:44', '18:44'].map((time) => at(time, 5)));
  expect(await world.slots('threeDays')).toEqual([5, 8, 11].map((day) => at('19:00', day)));
  // Berlin's clocks go forward on 31 March.
  expect(await world.slots('morning')).toEqual(
    ['03-30T08', '03-31T07', '04-01T07'].map((time) => `2030-${time}:00:00Z`),
  );
  expect(await world.slots('monthly')).toEqual(['01-31', '02-28', '03-31'].map((date) => `2030-${date}T12:00:00Z`));
});
