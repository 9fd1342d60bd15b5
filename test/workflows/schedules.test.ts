import { expect } from 'vitest';
import { sequence } from '../../src/index.js';
import { at, createWorld } from '../scheduler/world.js';
import { overlapping as test } from '../support/overlap.js';
import { until } from '../support/wait.js';
import { emptied, gate, WAITING } from '../worker/setup.js';
import { recorder, statesOf, step } from './support.js';

/** An hourly schedule of a workflow whose first step waits at a gate. */
async function hourly(policy = {}) {
  const world = await createWorld();
  const slow = gate();
  const record = recorder();
  await world.ajc.workflows.upsert({ name: 'w', queue: 'OTHER', steps: sequence({ type: 'slow' }, step('last')) });
  await world.add('s', '@hourly', { type: undefined, workflow: 'w', ...policy });
  const handlers = { ...record.handlers, slow: slow.handler };
  await (await world.client()).worker({ handlers, queues: ['OTHER'], grace: 0 });
  const leader = await world.leader();
  const runOf = async (index: number) => (await world.tasks('s'))[index].id;
  const ended = async (index: number) => world.ajc.workflows.wait(await runOf(index));
  return { ...world, ...record, slow, first: leader, runOf, ended };
}

test('a slot starts one run however often it is replayed, with the workflow as it then was', async () => {
  const world = await hourly({ payload: 'input', onSuccess: 'notify' });
  const before = await world.mark();
  await world.passTo(at('09:00'));
  world.slow.open();
  expect(await world.ended(0)).toMatchObject({ state: 'complete', schedule: 's', payload: 'input' });
  await until(() => world.notified[0]);

  await world.ajc.workflows.upsert({ name: 'w', queue: 'OTHER', steps: [step('other')] });
  world.first.kill();
  await world.raw.put('$KV.CHORIA_AJ_STATE.marks.scheduler', before);
  await world.leader();
  await world.passTo(at('09:00:30'));
  await emptied(world.raw, WAITING);
  expect((await world.raw.tasks()).map(({ type }) => type).sort()).toEqual(['notify', 'slow', 'work', 'workflow:w']);
  expect(world.ran).toMatchObject([{ payload: 'input', scheduledFor: new Date(at('09:00')) }]);
  expect(world.notified).toMatchObject([{ payload: { schedule: 's', scheduled_for: at('09:00'), workflow: 'w' } }]);
  expect(await world.runs('s')).toMatchObject([{ outcome: 'fired', task: await world.runOf(0) }]);
});

test('overlap skip counts a run as unfinished until its last step is', async () => {
  const world = await hourly({ overlap: 'skip' });
  for (const time of ['09:00', '10:00']) await world.passTo(at(time));
  world.slow.open();
  await world.ended(0);
  await world.passTo(at('11:00'));
  expect((await world.runs('s')).map(({ outcome }) => outcome)).toEqual(['fired', 'skipped', 'fired']);
});

test('overlap queue starts no step of a run until the run before has ended', async () => {
  const world = await hourly({ overlap: 'queue' });
  for (const time of ['09:00', '10:00']) await world.passTo(at(time));
  await world.slow.entered();
  expect((await world.ajc.workflows.getRun(await world.runOf(1))).state).toBe('pending');
  world.slow.open();
  const [first, second] = [await world.ended(0), await world.ended(1)];
  expect(second.state).toBe('complete');
  expect(+second.startedAt!).toBeGreaterThanOrEqual(+first.steps[1]!.finishedAt! - 1000);
});

test('overlap replace cancels every step of the run before', async () => {
  const world = await hourly({ overlap: 'replace' });
  await world.passTo(at('09:00'));
  await world.slow.entered();
  await world.passTo(at('10:00'));
  expect(statesOf(await world.ended(0))).toEqual({ slow: 'cancelled', last: 'cancelled' });
  world.slow.open();
  expect((await world.ended(1)).state).toBe('complete');
});

test('a failed run is one failure, and so is a slot whose workflow has gone', async () => {
  const world = await hourly({ pauseAfterFailures: 2, onFailure: 'notify', followUpQueue: 'OTHER' });
  world.slow.open();
  world.broken.add('last');
  await world.passTo(at('09:00'));
  await world.ended(0);
  await world.settled();
  expect((await world.ajc.schedules.get('s')).paused).toBe(false);
  await world.raw.put('$KV.CHORIA_AJ_CONFIGURATION.workflows.w', 'junk');
  await world.passTo(at('10:00'));
  await until(async () => (await world.ajc.schedules.get('s')).paused);
  expect((await until(() => world.notified[1])).payload.error).toBe('there is no workflow named w');
  await expect(world.ajc.tasks.retry(await world.runOf(1))).rejects.toThrow('has no steps to retry');
});

test('a trigger and a backfill start runs too', async () => {
  const world = await hourly({ paused: true });
  world.slow.open();
  const { id } = await world.ajc.schedules.trigger('s');
  expect((await world.ajc.workflows.wait(id)).state).toBe('complete');
  await world.ajc.schedules.backfill('s', { from: at('06:30'), to: at('07:30') });
  expect(await world.ended(0)).toMatchObject({ state: 'complete', scheduledFor: new Date(at('07:00')) });
});

test('a slot whose run was deleted is backfilled with steps and a follow-up of its own', async () => {
  const world = await hourly({ paused: true, onSuccess: 'notify' });
  await world.raw.jsm.streams.update('CHORIA_AJ_TASKS', { duplicate_window: 100e6 });
  world.slow.open();
  const backfill = () => world.ajc.schedules.backfill('s', { from: at('06:30'), to: at('07:30') });
  await backfill();
  const { id } = await world.ended(0);
  await until(() => world.notified[0]);
  await world.ajc.tasks.delete(id);
  await world.passTo(at('09:00'));
  await until(() => backfill().then(() => world.raw.task(id)));
  await world.ended(0);
  expect(world.order()).toEqual(['last', 'last']);
  await until(() => world.notified[1]);
});

test('a backfill of a slot that a full queue refused asks for no follow-up of that old failure', async () => {
  const { ajc, add, raw } = await createWorld();
  await ajc.queues.add({ name: 'DEFAULT', maxEntries: 1 });
  await add('s', '@hourly');
  const backfill = () => ajc.schedules.backfill('s', { from: at('06:30'), to: at('07:30') });
  const filler = await ajc.tasks.enqueue({ type: 'x' });
  await expect(backfill()).rejects.toMatchObject({ code: 'queue_full' });
  await ajc.tasks.cancel(filler.id);
  await ajc.schedules.update('s', { onFailure: 'notify' });
  await backfill();
  expect((await raw.tasks()).map(({ state }) => state)).toEqual(['expired', 'new']);
});
