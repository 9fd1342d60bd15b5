import { describe, expect } from 'vitest';
import { fileOf } from '../ascode/support.js';
import { at, CONFIGURATION, LEASE, SCHEDULES, test, type World } from './world.js';

const stored = async ({ raw }: World, name: string): Promise<any> =>
  (await raw.last(CONFIGURATION, SCHEDULES + name))?.json();

/** The heartbeat of a process of release 0.1.0. */
function beat({ raw }: World, role: string) {
  const process = { id: role, role, name: `old-${role}`, host: 'h1', pid: 1, version: '0.1.0', started: at('08:00') };
  return raw.put(`$KV.CHORIA_AJ_PROCESSES.${role}`, JSON.stringify(process));
}

const NEW = [
  { schedule: '0 9 LW * *' },
  { schedule: '0 9 L-3 * *' },
  { schedule: '0 22-6 * * *' },
  { schedule: '0 H(22-6) * * *' },
  { schedule: '0 9 13 * &fri' },
  { schedule: '0 0 9 * * * 2031' },
  { schedule: '@every 2 weeks' },
  { schedule: '0 9 * * 1; 0 12 * * 6' },
  { schedule: '@every 1h', start: at('16:44') },
];
const OLD = [
  { schedule: '0 9 L * fri-sun' },
  { schedule: '@minutely' },
  { schedule: '@every 2 hours' },
  { schedule: '@every 3d' },
  { schedule: '@daily', start: at('16:44') },
];

describe('the format of a schedule', () => {
  test('is new only for what 0.1.0 cannot fire, which is refused while one of its schedulers lives', async (world) => {
    await beat(world, 'worker');
    for (const [index, { schedule, ...more }] of NEW.entries()) {
      await world.add(`new${index}`, schedule, more);
      expect(await stored(world, `new${index}`)).toMatchObject({ format: 2 });
    }

    const refusal = { reason: 'scheduler_too_old', message: expect.stringContaining('old-scheduler (0.1.0 on h1)') };
    for (const [index, { schedule, ...more }] of OLD.entries()) {
      await beat(world, 'scheduler');
      await world.add(`old${index}`, schedule, more);
      expect(await stored(world, `old${index}`)).toMatchObject({ format: 1 });
    }
    for (const { schedule, ...more } of NEW) {
      await beat(world, 'scheduler');
      await expect(world.add('refused', schedule, more)).rejects.toMatchObject(refusal);
      await expect(world.ajc.schedules.update('old0', { schedule, ...more })).rejects.toMatchObject(refusal);
    }
    const file = { calendars: { off: {} }, schedules: { s: { schedule: '@daily', type: 'job', except: 'off' } } };
    await expect(world.ajc.apply(fileOf(file))).rejects.toMatchObject(refusal);
    expect(await world.ajc.calendars.list()).toEqual([]);
    const faults = (await world.ajc.doctor()).findings.filter(({ status }) => status === 'fault');
    expect(faults.map(({ message }) => message).join()).toContain('(0.1.0 on h1) cannot fire these schedules: "new0"');
    expect(await world.ajc.schedules.pause('new0')).toMatchObject({ state: 'paused' });
  });

  test('is not new while a Go scheduler leads', async (world) => {
    await world.raw.put(LEASE, 'gopher');
    await expect(world.add('late', '0 9 LW * *')).rejects.toThrow('gopher (the Go tool)');
  });

  test('is the old one again once nothing new is left to fire', async (world) => {
    await world.add('done', '0 9 LW * *');
    await world.add('owing', '0 9 2W * *');
    world.clock.stepTo(at('09:00:30'));
    for (const name of ['done', 'owing']) await world.ajc.schedules.update(name, { schedule: '0 8 * * *' });
    expect([(await stored(world, 'done')).format, (await stored(world, 'owing')).format]).toEqual([1, 2]);
    await world.leader();
    await world.settled();
    expect(await world.slots('owing')).toEqual([at('09:00')]);
  });

  test('an interval that 0.1.0 stored with a start keeps its phase until the start is changed', async (world) => {
    const declared = { name: 'sync', schedule: '@every 1h', type: 'job', start: at('16:44') };
    const record = { name: 'sync', schedule: '@every 1h', queue: 'DEFAULT', task_type: 'job', payload: null };
    const rest = { max_tries: 10, created_at: at('07:12'), format: 1, start_at: at('16:44') };
    await world.raw.put(`${SCHEDULES}sync`, JSON.stringify({ ...record, ...rest }));
    const { schedules } = world.ajc;
    expect((await schedules.upsert({ ...declared, payload: 1 })).nextRunAt).toEqual(new Date(at('17:12')));
    expect(await stored(world, 'sync')).toMatchObject({ format: 1 });
    expect((await schedules.update('sync', { start: at('16:45') })).nextRunAt).toEqual(new Date(at('16:45')));
    expect((await schedules.update('sync', { start: null })).nextRunAt).toEqual(new Date(at('08:12')));
  });

  test('a start that is declared afresh at each boot does not move the phase', async (world) => {
    const declare = () => world.ajc.schedules.upsert({ name: 'w', schedule: '@every 168h', type: 'job', start: 'now' });
    await declare();
    const { anchor } = await stored(world, 'w');
    world.clock.stepTo(at('08:00', 3));
    await declare();
    await world.leader();
    await world.passTo(at('09:00', 9));
    expect((await world.runs('w')).at(-1)).toMatchObject({ slot: anchor.replace('01-02', '01-09'), outcome: 'fired' });
  });
});
