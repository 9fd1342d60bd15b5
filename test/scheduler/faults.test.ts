import { createPublicKey, verify } from 'node:crypto';
import { expect } from 'vitest';
import { TerminateTask } from '../../src/index.js';
import wire from '../fixtures/go-wire.json' with { type: 'json' };
import { until } from '../support/wait.js';
import { at, CONFIGURATION, metric, SCHEDULES, test } from './world.js';

test('a missing queue is created and logged, and a full one fails only its own runs', async (world) => {
  await world.ajc.queues.add({ name: 'FULL', maxEntries: 1 });
  await world.ajc.tasks.enqueue({ type: 'job', queue: 'FULL' });
  await world.add('refused', '0 9 * * *', { queue: 'FULL' });
  await world.add('decided', '0 9 * * *', { queue: 'FULL', overlap: 'skip' });
  await world.add('homeless', '0 9 * * *', { queue: 'NEW' });
  const { ajc, log } = await world.leader({}, { metrics: true });
  await world.passTo(at('09:00'));

  for (const name of ['refused', 'decided']) {
    expect(await world.ajc.schedules.history(name)).toMatchObject([
      { outcome: 'failed', reason: expect.stringContaining('FULL is full'), task: { state: 'queue_error' } },
    ]);
  }
  expect(metric(await ajc.metrics(), 'task_scheduler_schedule_error_count{type="job",queue="FULL"}')).toBe(2);
  expect(await world.raw.count('CHORIA_AJ_Q_NEW')).toBe(1);
  expect(log.lines).toContainEqual(expect.stringMatching(/Created.* NEW/));
});

test('a queue out of reach holds back neither the mark nor others, and gets its task later', async (world) => {
  await world.ajc.queues.add({ name: 'FAR' });
  await world.add('far', '0 9 * * *', { queue: 'FAR' });
  await world.add('near', '0 9 * * *');
  const { proxy } = await world.leader();
  void proxy.drop('PUB CHORIA_AJ.Q.FAR.');
  await world.passTo(at('09:00'));
  expect(await world.raw.count('CHORIA_AJ_Q_DEFAULT')).toBe(1);
  expect(await world.raw.count('CHORIA_AJ_WAITING')).toBe(1);
  expect(await world.raw.count('CHORIA_AJ_Q_FAR')).toBe(0);
  proxy.restore();
  await until(async () => (await world.raw.count('CHORIA_AJ_Q_FAR')) === 1);
});

test('junk in the bucket is reported once each, and every other schedule fires', async (world) => {
  const good = { schedule: '0 9 * * *', queue: 'DEFAULT', task_type: 'job', max_tries: 0, created_at: at('08:00') };
  const junk = {
    text: 'not json',
    empty: '',
    list: [],
    zone: { ...good, name: 'zone', schedule: 'CRON_TZ=Europe/Berln 0 9 * * *' },
    minute: { ...good, name: 'minute', schedule: '60 * * * *' },
    alias: { ...good, name: 'other' },
    queue: { ...good, name: 'queue', queue: 'a.>' },
    deadline: { ...good, name: 'deadline', deadline: 1e30 },
    future: { ...good, name: 'future', format: 3 },
  };
  for (const [name, value] of Object.entries(junk)) await world.raw.put(SCHEDULES + name, value);
  await world.add('sound', '0 9 * * *');
  await world.add('spoilt', '0 9 * * *');
  const { ajc, log } = await world.leader({}, { metrics: true });
  await world.raw.put(`${SCHEDULES}spoilt`, '{');
  await world.passTo(at('09:00'));

  expect(await world.raw.tasks()).toMatchObject([{ schedule: 'sound' }]);
  const reported = log.lines.flatMap((line) => /invalid schedule "(\w+)"/.exec(line)?.[1] ?? []);
  expect(reported).toEqual([...Object.keys(junk), 'spoilt']);
  expect(log.lines).toContainEqual(expect.stringContaining('Europe/Berln'));
  expect(metric(await ajc.metrics(), 'task_scheduler_invalid_schedules')).toBe(10);
});

for (const how of ['purge', 'delete'] as const) {
  test(`after a ${how} of the bucket its old schedules stop, and new ones lose no slot`, async (world) => {
    await world.add('old', '0 9 * * *');
    await world.leader();
    await world.settled();
    await world.raw.jsm.streams[how](CONFIGURATION);
    await world.add('new', '0 9 * * *');
    world.clock.stepTo(at('09:00'));
    await until(async () => (await world.runs('new')).length > 0);
    await world.settled();
    expect(await world.raw.tasks()).toMatchObject([{ schedule: 'new', scheduled_for: at('09:00') }]);
  });
}

test('a task carries what its schedule says, and a signature that Go would accept', async (world) => {
  const spec = { payload: { a: 1 }, deadline: '1h', maxTries: 3, timeout: '5s', backoff: '1m', tags: ['x'] };
  await world.add('daily', '0 9 * * *', spec);
  await world.leader({}, { signingKey: wire.signing.throwaway_seed_hex });
  await world.passTo(at('09:00'));
  const [task] = await world.tasks('daily');
  expect(task).toMatchObject({ payload: btoa('{"a":1}'), deadline: at('10:00'), max_tries: 3, timeout: 5e9 });
  expect(task).toMatchObject({ backoff: '1m', tags: ['x'] });

  const times = [task.created, task.deadline].map((time) => `${Date.parse(time)}000000`);
  const signed = [task.id, 'DEFAULT', 'job', 3, ...times, task.payload].join(':');
  const x = Buffer.from(wire.signing.public_key_hex, 'hex').toString('base64url');
  const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });
  expect(verify(null, Buffer.from(signed), key, Buffer.from(task.signature, 'hex'))).toBe(true);
});

test('a leader exports its counts and a capped number of schedules, and a follower none', async (world) => {
  const worker = await world.worker();
  for (const name of ['a', 'b', 'c']) await world.add(name, '0 * * * *');
  const leader = await world.leader({ name: 'one', scheduleMetrics: 2 }, { metrics: true });
  const follower = await world.follower({ name: 'two' }, { metrics: true });
  for (const [index, time] of ['09:00', '10:00'].entries()) {
    await world.passTo(at(time));
    await worker.complete((await world.tasks('a'))[index].id);
    await worker.fail((await world.tasks('b'))[index].id);
  }

  const scrapes = [await leader.ajc.metrics(), await follower.ajc.metrics()];
  const both = (series: string) => scrapes.map((text) => metric(text, series));
  expect(both('task_scheduler_paused')).toEqual([0, 1]);
  expect(both('task_scheduler_schedules_total')).toEqual([3, 3]);
  expect(both('task_scheduler_scheduled_count{type="job",queue="DEFAULT"}')).toEqual([6, undefined]);
  expect(both('task_scheduler_lag_seconds_count')[0]).toBe(6);
  expect(both('election_leader{election="task_scheduler",identity="one"}')).toEqual([1, undefined]);
  expect(both('schedule_next_slot_timestamp_seconds{schedule="a"}')).toEqual([
    Date.parse(at('11:00')) / 1000,
    undefined,
  ]);
  expect(both('schedule_last_success_timestamp_seconds{schedule="a"}')[0]).toBeGreaterThan(
    Date.parse(at('10:00')) / 1000,
  );
  expect(both('schedule_last_success_timestamp_seconds{schedule="b"}')[0]).toBeUndefined();
  expect(['a', 'b', 'c'].map((name) => both(`schedule_consecutive_failures{schedule="${name}"}`)[0])).toEqual([
    0,
    2,
    undefined,
  ]);
  expect(both('schedule_metrics_omitted')[0]).toBe(1);
});

test('the metrics of a schedule follow a retry by hand', async (world) => {
  await world.add('a', '0 * * * *');
  const leader = await world.leader({}, { metrics: true });
  let works = false;
  await world.ajc.worker({ handlers: { job: () => works || Promise.reject(new TerminateTask('no good')) } });
  const gauge = async (name: string) => metric(await leader.ajc.metrics(), `schedule_${name}{schedule="a"}`);
  const reach = (id: string, state: string) => until(async () => (await world.raw.task(id))?.state === state);
  for (const time of ['09:00', '10:00', '11:00']) {
    await world.passTo(at(time));
    await reach((await world.tasks('a')).at(-1).id, 'terminated');
  }
  const [first, , last] = await world.tasks('a');
  const retry = async ({ id }: { id: string }) => {
    await world.ajc.tasks.retry(id);
    await reach(id, works ? 'complete' : 'terminated');
    return gauge('consecutive_failures');
  };
  expect(await gauge('consecutive_failures')).toBe(3);
  expect(await retry(last)).toBe(3);
  works = true;
  expect(await retry(first)).toBe(2);
  expect(await retry(last)).toBe(0);
  expect(await gauge('last_success_timestamp_seconds')).toBeGreaterThan(Date.parse(at('11:00')) / 1000);
});

test('a scheduler refuses bad options before it starts', async (world) => {
  await expect(world.ajc.scheduler({ lease: '100ms' })).rejects.toThrow('lease 100ms is out of range');
  await expect(world.ajc.scheduler({ name: 'a\nb' })).rejects.toMatchObject({ field: 'name' });
  await expect(world.ajc.scheduler({ scheduleMetrics: -1 })).rejects.toMatchObject({ field: 'scheduleMetrics' });
});

test('a schedule at its limit exports no next slot', async (world) => {
  await world.add('once', '0 * * * *', { limit: 1 });
  const leader = await world.leader({}, { metrics: true });
  const next = async () => metric(await leader.ajc.metrics(), 'schedule_next_slot_timestamp_seconds{schedule="once"}');
  await world.settled();
  expect(await next()).toBe(Date.parse(at('09:00')) / 1000);
  await world.passTo(at('09:00'));
  expect(await next()).toBeUndefined();
});
