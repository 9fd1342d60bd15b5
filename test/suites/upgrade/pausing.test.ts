import { expect, test } from 'vitest';
import { TODAY } from '../../release/build.js';
import { until } from '../../support/wait.js';
import { Fleet } from './fleet.js';
import { release, startGuardedBroker } from './release.js';

test('the release obeys a pause of many, is given no pause that it could not end, and fires after one', async () => {
  const broker = await startGuardedBroker();
  const admin = await TODAY.connect(broker.as('admin'));
  const { schedules } = admin;
  const old = await release.connect(broker.as('operator'));
  const fleet = new Fleet(broker, admin);
  const slots = async () => (await schedules.history('tick')).map(({ slot }) => slot.getTime());
  const firesAfter = (time: number) => until(async () => (await slots()).some((slot) => slot > time), 'a slot to fire');

  await fleet.start('scheduler', release);
  await schedules.add({ name: 'tick', schedule: '@every 1s', type: 'ok' });
  await firesAfter(0);
  const reader = await TODAY.connect(broker.as('operator'));
  expect((await reader.schedules.get('tick')).timeLimit).toEqual({ length: 60_000, from: 'queue' });
  await expect(schedules.pause('tick', { until: 'in 1h' })).rejects.toMatchObject({ reason: 'scheduler_too_old' });
  await schedules.pauseAll();
  const pausedAt = Date.now();
  expect((await old.schedules.get('tick')).state).toBe('paused');

  await fleet.start('scheduler', TODAY);
  await fleet.stop('scheduler', 'SIGTERM');
  const end = (await schedules.pause('tick', { until: 'in 3s' })).pausedUntil!.getTime();
  await until(async () => (await old.schedules.get('tick')).state === 'active', 'the release to see it resumed');

  await fleet.stop('scheduler', 'SIGTERM');
  await fleet.start('scheduler', release);
  await firesAfter(Date.now());
  const later = (await slots()).filter((slot) => slot > pausedAt).reverse();
  expect(later[0]! - end, 'the first slot after the pause').toSatisfy((gap: number) => gap >= 0 && gap < 1000);
  expect(later).toEqual(later.map((_, index) => later[0]! + 1000 * index));
});
