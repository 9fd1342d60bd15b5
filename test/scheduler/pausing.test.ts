import { expect } from 'vitest';
import { fileOf } from '../ascode/support.js';
import { until } from '../support/wait.js';
import { at, CONFIGURATION, SCHEDULES, test, type World } from './world.js';

const HOURLY = '0 * * * *';
const recordOf = async (world: World, name: string): Promise<any> =>
  (await world.raw.last(CONFIGURATION, SCHEDULES + name))?.json();
const pausedIn = async ({ ajc }: World) =>
  (await ajc.schedules.list({ paused: true })).map(({ name }) => name).join('');

test('a pause with an end skips the slots before it, and is then stored as a resume', async (world) => {
  await world.add('a', HOURLY);
  await world.leader();
  await world.passTo(at('09:00'));
  await world.passTo(at('09:30'));
  expect(await world.ajc.schedules.pause('a', { until: at('12:00'), note: 'works' })).toMatchObject({
    state: 'paused',
    pausedUntil: new Date(at('12:00')),
    nextRunAt: new Date(at('12:00')),
  });
  // Release 0.1.0 reads this as an ordinary pause.
  expect(await recordOf(world, 'a')).toMatchObject({ format: 1, paused: true });
  for (const time of ['10:00', '11:00', '12:00']) await world.passTo(at(time));
  await until(async () => !(await recordOf(world, 'a')).paused, 'the resume to be stored');
  await world.passTo(at('13:00'));
  expect(await world.slots('a')).toEqual([at('09:00'), at('12:00'), at('13:00')]);
  expect((await world.runs('a')).map(({ outcome }) => outcome)).toEqual(['fired', 'fired', 'fired']);
  expect(Object.keys(await recordOf(world, 'a')).filter((field) => /pause|note/.test(field))).toEqual([]);
  expect((await world.ajc.schedules.revisions('a'))[0]?.changedBy).toBe('the scheduler');
});

test('a pause ends with no scheduler running, and the next catches up from its end, across an edit', async (world) => {
  await world.add('a', HOURLY, { catchup: 'all' });
  await world.add('b', HOURLY, { catchup: 'all' });
  await world.ajc.schedules.pauseAll({ until: at('10:30') });
  world.clock.stepTo(at('12:10'));
  expect(await world.ajc.schedules.get('a')).toMatchObject({ state: 'active', paused: false, pausedUntil: undefined });
  await world.ajc.schedules.update('b', { schedule: '15 * * * *' });
  await world.leader();
  await world.passTo(at('12:15'));
  expect(await world.slots('a')).toEqual([at('11:00'), at('12:00')]);
  expect(await world.slots('b')).toEqual([at('11:00'), at('12:00'), at('12:15')]);
});

test('the end of a pause can be moved, removed or forestalled', async (world) => {
  const { schedules } = world.ajc;
  for (const name of ['moved', 'removed', 'resumed']) await world.add(name, HOURLY, { pausedUntil: at('11:00') });
  await world.leader();
  await world.passTo(at('08:30'));
  await schedules.pause('moved', { until: at('09:30') });
  await schedules.pause('removed');
  await schedules.resume('resumed');
  for (const time of ['09:00', '10:00', '11:00']) await world.passTo(at(time));
  expect(await Promise.all(['moved', 'removed', 'resumed'].map(world.slots))).toEqual([
    [at('10:00'), at('11:00')],
    [],
    [at('09:00'), at('10:00'), at('11:00')],
  ]);
  await expect(schedules.pause('moved', { until: at('10:00') })).rejects.toMatchObject({ field: 'until' });
  await expect(schedules.pauseAll({ until: 'in 1h', timezone: 'Mars' })).rejects.toMatchObject({ field: 'timezone' });
  await expect(schedules.update('moved', { pausedUntil: '1h ago' })).rejects.toThrow('has passed');
});

test('resuming many undoes one pause, and leaves paused what was paused before', async (world) => {
  const { schedules } = world.ajc;
  await world.add('a', HOURLY);
  await world.add('b', HOURLY, { tags: ['billing'] });
  await world.add('c', HOURLY, { paused: true, note: 'broken' });
  await world.add('d', HOURLY, { queue: 'Q', pausedUntil: at('12:00'), note: 'holiday' });
  await world.add('e', HOURLY, { pausedUntil: at('08:30') });
  expect((await schedules.pauseAll({ tag: 'billing' })).changed).toEqual(['b']);
  expect(await schedules.pauseAll({ note: 'upgrade' })).toEqual({
    changed: ['a'],
    keptPaused: [...'bcde'],
    failures: [],
  });
  world.clock.stepTo(at('08:45'));
  expect(await pausedIn(world), 'a pause of its own ends within the pause of all').toBe('abcde');

  expect(await schedules.resumeAll()).toEqual({ changed: [...'ae'], keptPaused: [...'bcd'], failures: [] });
  expect(await schedules.get('c')).toMatchObject({ note: 'broken' });
  expect(await schedules.get('d')).toMatchObject({ note: 'holiday', pausedUntil: new Date(at('12:00')) });
  expect((await schedules.resumeAll({ queue: 'Q' })).changed).toEqual([]);
  expect((await schedules.resumeAll({ tag: 'billing' })).changed).toEqual(['b']);

  await schedules.pauseAll();
  await schedules.pause('a');
  await schedules.resumeAll();
  expect(await pausedIn(world), 'pausing by name makes the pause its own').toBe('acd');
  await expect(schedules.pauseAll({ tags: 'billing' } as never)).rejects.toThrow('"tags" is not a known field');
  await expect(schedules.pauseAll({ tag: '' })).rejects.toMatchObject({ field: 'tag' });
});

test("a file's pause with an end is exported, and applying it later pauses nothing", async (world) => {
  const { ajc } = world;
  const job = { schedule: HOURLY, type: 'job' };
  const file = fileOf({ schedules: { a: { ...job, pausedUntil: at('09:00') }, b: job } });
  expect((await ajc.apply(file)).keptPaused).toEqual([]);
  expect(JSON.parse(await ajc.export({ json: true })).schedules.a).toMatchObject({ pausedUntil: at('09:00') });
  const exported = fileOf(await ajc.export());

  await ajc.schedules.pauseAll({ until: at('10:00') });
  expect((await ajc.apply(file)).changes, "the operator's pause stays").toEqual([]);
  world.clock.stepTo(at('10:00'));
  for (const each of [file, exported]) expect((await ajc.apply(each)).changes).toEqual([]);
  await ajc.schedules.upsert({ name: 'a', ...job, pausedUntil: at('09:00') });
  expect(await pausedIn(world)).toBe('');
  await expect(ajc.apply(fileOf({ schedules: { a: { ...job, pausedUntil: 'in 2h' } } }))).rejects.toThrow('relative');
});

test('what a resume by release 0.1.0 leaves of a pause is removed, so that it cannot end a later one', async (world) => {
  await world.add('a', HOURLY);
  await world.raw.put(`${SCHEDULES}a`, { ...(await recordOf(world, 'a')), paused_until: at('12:00') });
  await world.leader();
  await until(async () => !(await recordOf(world, 'a')).paused_until);
  await world.passTo(at('09:00'));
  expect(await world.slots('a')).toEqual([at('09:00')]);
});
