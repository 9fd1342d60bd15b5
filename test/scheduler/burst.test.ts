import { expect } from 'vitest';
import { inParallel } from '../../src/base/async.js';
import { until } from '../support/wait.js';
import { at, MARK, SCHEDULES, test } from './world.js';

const COUNT = 1000;

test('a thousand schedules due at once give one task each a minute, also when the leader dies', async (world) => {
  const common = { schedule: '* * * * *', queue: 'DEFAULT', task_type: 'job', max_tries: 0, format: 1 };
  const bounds = { created_at: at('08:00'), start_at: at('09:00'), end_at: at('09:01'), catchup: 'all' };
  const names = Array.from({ length: COUNT }, (_, index) => `s${index}`);
  await inParallel(names, 200, (name) => world.raw.put(SCHEDULES + name, { name, ...common, ...bounds }));
  const written = async () => {
    const streams = ['CHORIA_AJ_TASKS', 'CHORIA_AJ_Q_DEFAULT', 'CHORIA_AJ_RUNS'];
    return Promise.all(streams.map(async (name) => (await world.raw.jsm.streams.info(name)).state.num_subjects));
  };
  await world.ajc.queues.add({ name: 'DEFAULT' });
  const { proxy } = await world.leader();
  let records = 0;
  const died = proxy.cutAfter((message) => message.startsWith('HPUB CHORIA_AJ.T.') && ++records === COUNT / 2);
  world.clock.stepTo(at('09:00'));
  await died;

  await world.leader();
  await world.settled();
  expect(await written()).toEqual([COUNT, COUNT, COUNT]);
  await world.passTo(at('09:01'));
  expect(await written()).toEqual([2 * COUNT, 2 * COUNT, COUNT]);
  expect(await world.raw.count('CHORIA_AJ_RUNS')).toBe(2 * COUNT);
});

test('a leader that loses its lease and regains it does not replay what it has fired', async (world) => {
  await world.add('daily', '0 9 * * *');
  const { proxy, log } = await world.leader();
  await world.settled();
  const markLost = proxy.drop((message) => message.includes(`PUB ${MARK}`) && message.includes('T09:'));
  let records = 0;
  world.raw.nc.subscribe('CHORIA_AJ.T.*', { callback: () => void records++ });
  await world.raw.nc.flush();
  world.clock.stepTo(at('09:00'));
  await markLost;
  await world.raw.jsm.streams.purge('KV_CHORIA_AJ_ELECTIONS');
  await until(() => log.lines.filter((line) => line.includes('Became leader')).length === 2);
  proxy.restore();
  await world.settled();
  expect(records).toBe(1);
  expect(await world.runs('daily')).toHaveLength(1);
});
