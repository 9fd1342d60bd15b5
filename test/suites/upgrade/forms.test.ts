import { expect, test } from 'vitest';
import { TODAY } from '../../release/build.js';
import { tempFile } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import { release, startGuardedBroker } from './release.js';

test("new forms wait for the release's schedulers to go, and then work under its permissions", async () => {
  const broker = await startGuardedBroker();
  const [old, today] = [await release.connect(broker.as('admin')), await TODAY.connect(broker.as('scheduler'))];
  const tick = { schedule: '@every 1s', type: 'job' };
  const file = { calendars: { always: { windows: 'mon-sun' } }, schedules: { never: { ...tick, except: 'always' } } };
  const apply = () => today.apply(tempFile('ajc.yaml', JSON.stringify(file)));

  const veteran = await old.scheduler({ name: 'veteran' });
  await old.schedules.add({ name: 'phased', ...tick, schedule: '@every 1h', start: '2090-01-05 16:44:00.5' });
  const { nextRunAt } = await old.schedules.get('phased');
  expect((await today.schedules.get('phased')).nextRunAt).toEqual(nextRunAt);
  await expect(apply()).rejects.toThrow('cannot fire: veteran (0.1.0');
  await veteran.close();

  await apply();
  const scheduler = await today.scheduler();
  await until(async () => (await today.schedules.get('never')).lastRun?.calendar === 'always');
  await scheduler.close();

  // After going back, the release fires nothing that it would fire wrongly, and takes no calendar for a workflow.
  await old.schedules.add({ name: 'plain', ...tick });
  await old.scheduler();
  await until(async () => (await old.schedules.get('plain')).runCount > 1);
  expect([await old.tasks.list({ schedule: 'never' }), await old.workflows.list()]).toEqual([[], []]);
});
