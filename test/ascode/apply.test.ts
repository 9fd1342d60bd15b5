import { describe, expect, test } from 'vitest';
import { openClient } from '../support/client.js';
import { BUCKET, fileOf, fixture, start } from './support.js';

const daily = { schedule: '@daily', type: 't' };
const keyOf = (name: string) => `$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.${name}`;
const actions = ({ changes }: any) => changes.map(({ action, name }: any) => `${action} ${name}`);

describe('apply', () => {
  test('creates what is declared, and writes nothing in a dry run or the second time', async () => {
    const { ajc, apply, revision } = await start();
    const empty = await revision();
    const planned = await apply(fixture('ajc.yaml'), { dryRun: true });
    expect([await revision(), await ajc.queues.list()]).toEqual([empty, []]);
    expect(await apply(fixture('ajc.yaml'))).toEqual(planned);
    expect(actions(planned)).toEqual(['create REPORTS', 'create nightly']);
    expect(await ajc.queues.get('REPORTS')).toMatchObject({ concurrency: 5, rate: '100/m' });
    expect(await ajc.schedules.get('nightly')).toMatchObject({
      payload: { title: 'Résumé', sizes: [1, 2.5] },
      deadline: 3_600_000,
      start: new Date('2027-01-05T08:00:00Z'),
    });
    const applied = await revision();
    expect(await apply(fixture('ajc.yaml'))).toEqual({ changes: [], unchanged: 2, keptPaused: [] });
    expect(await revision()).toBe(applied);
  });

  test('says which fields change, and never what a payload holds', async () => {
    const { apply } = await start();
    await apply({ schedules: { a: { ...daily, jitter: '5m', payload: 'hunter2' } } });
    const { changes } = await apply({ schedules: { a: { ...daily, schedule: '@hourly', payload: 'hunter22' } } });
    expect(changes[0]!.fields).toEqual([
      { field: 'schedule', from: '@daily', to: '@hourly' },
      { field: 'jitter', from: '5m' },
      { field: 'payload', from: '9 B', to: '10 B' },
    ]);
  });

  test('writes nothing when anything in the file cannot be applied', async () => {
    const { ajc, apply, names } = await start();
    await ajc.queues.add({ name: 'OLD' });
    for (const _ of [1, 2]) await ajc.tasks.enqueue({ type: 't', queue: 'OLD' });
    const mistakes: [any, string][] = [
      [{ schedules: { z: { ...daily, payloadText: 'x'.repeat(2 ** 20) } } }, 'schedule "z": the payload is too big'],
      [{ schedules: { z: { ...daily, start: '2030-01-01', end: '2029-01-01' } } }, 'is before start'],
      [{ schedules: { z: { ...daily, payload: `\${AJC_TEST_UNSET}` } } }, 'AJC_TEST_UNSET is not set'],
      [{ queues: { OLD: { maxEntries: 1 } } }, 'would drop some'],
      [{ queues: { OLD: { memory: true } } }, 'memory cannot change'],
      [{ queues: { Z: { maxAge: '1ms' } } }, 'maxAge must be'],
      [{ queues: { Z: { replicas: 3 } } }, 'need a cluster'],
      [{ handlers: { z: { url: 'example.com' } } }, 'handler "z": url is not'],
    ];
    for (const [{ queues, schedules, handlers }, message] of mistakes) {
      const file = { queues: { NEW: null, ...queues }, schedules: { a: daily, ...schedules }, handlers };
      await expect(apply(file)).rejects.toThrow(new RegExp(`, line \\d+: .*${message}`));
    }
    expect([await names(), (await ajc.queues.list()).map(({ name }) => name)]).toEqual([[], ['OLD']]);
  });

  test('prunes only what a file of its name applied, and can create it again', async () => {
    const { ajc, apply, names } = await start();
    await ajc.schedules.add({ name: 'by-hand', ...daily });
    await apply({ name: 'theirs', schedules: { theirs: daily } });
    await apply({ name: 'mine', schedules: { a: daily, b: daily } });
    expect(actions(await apply({ name: 'mine', schedules: { a: daily } }))).toEqual([]);
    expect(actions(await apply({ name: 'mine', schedules: { a: daily } }, { prune: true }))).toEqual(['delete b']);
    await expect(apply({ schedules: {} }, { prune: true })).rejects.toThrow('needs a "name"');
    expect(await names()).toEqual(['a', 'by-hand', 'theirs']);
    expect(actions(await apply({ name: 'mine', schedules: { b: daily } }))).toEqual(['create b']);
  });

  test("refuses another file's schedule until told to take it over", async () => {
    const { apply, names } = await start();
    await apply({ name: 'one', schedules: { a: daily } });
    const other = { name: 'two', schedules: { a: daily } };
    await expect(apply(other)).rejects.toMatchObject({ code: 'conflict', reason: 'schedule_owned' });
    await expect(apply({ schedules: { a: { ...daily, type: 'u' } } })).rejects.toThrow('the file named "one"');
    await apply(other, { takeOver: true });
    await apply({ name: 'one' }, { prune: true });
    expect(await names()).toEqual(['a']);
  });

  test("keeps an operator's pause, and lifts its own", async () => {
    const { ajc, apply } = await start();
    const file = (paused?: boolean) => ({ queues: { Q: { paused } }, schedules: { a: { ...daily, paused } } });
    const pauses = async () => [(await ajc.queues.get('Q')).paused, (await ajc.schedules.get('a')).paused];
    await apply(file(true));
    expect(await pauses()).toEqual([true, true]);
    await apply(file(false));
    expect(await pauses()).toEqual([false, false]);
    await ajc.queues.pause('Q');
    await ajc.schedules.update('a', { paused: true, note: 'incident' });
    for (const paused of [undefined, true, false]) expect(actions(await apply(file(paused)))).toEqual([]);
    expect((await apply(file())).keptPaused).toHaveLength(2);
    expect(await ajc.schedules.get('a')).toMatchObject({ paused: true, note: 'incident' });
  });

  test.each([true, false])('a pause by hand takes over from that of a file (resumed first: %s)', async (resumed) => {
    const { ajc, apply } = await start();
    const file = (paused: boolean) => ({
      queues: { Q: { paused } },
      schedules: { a: { ...daily, paused, note: 'new' } },
    });
    await apply(file(true));
    if (resumed) await Promise.all([ajc.queues.resume('Q'), ajc.schedules.resume('a')]);
    await Promise.all([ajc.queues.pause('Q'), ajc.schedules.pause('a', { note: 'incident' })]);
    await apply(file(true));
    expect((await apply(file(false))).keptPaused).toHaveLength(2);
    expect(await ajc.queues.get('Q')).toMatchObject({ paused: true });
    expect(await ajc.schedules.get('a')).toMatchObject({ paused: true, note: 'incident' });
  });

  test('resets the settings of a queue that it gave before, and no others', async () => {
    const { ajc, apply } = await start();
    await ajc.queues.add({ name: 'Q', maxTries: 7 });
    await apply({ queues: { Q: { concurrency: 2, rate: '5/s' } } });
    expect(await ajc.queues.get('Q')).toMatchObject({ maxTries: 7, concurrency: 2, rate: '5/s' });
    await apply({ queues: { Q: null } });
    expect(await ajc.queues.get('Q')).toMatchObject({ maxTries: 7, concurrency: 100, rate: undefined });
  });

  test('by twenty clients at once makes each change to a schedule once', async () => {
    const { ajc, server, names } = await start();
    const clients = await Promise.all(Array.from({ length: 20 }, () => openClient(server.url)));
    const applyAll = async (count: number, type: string) => {
      const schedules = Object.fromEntries(Array.from({ length: count }, (_, n) => [`s${n}`, { ...daily, type }]));
      const file = fileOf({ name: 'all', queues: { Q: { concurrency: count, rate: '9/s', paused: true } }, schedules });
      const results = await Promise.all(clients.map((client) => client.apply(file, { prune: true })));
      expect(await ajc.queues.get('Q')).toMatchObject({ concurrency: count, rate: '9/s', paused: true });
      return results.flatMap(actions).filter((action) => !action.endsWith('Q'));
    };
    expect(await applyAll(10, 't')).toHaveLength(10);
    const second = await applyAll(3, 'u');
    expect([second.length, new Set(second).size]).toEqual([10, 10]);
    expect(await names()).toEqual(['s0', 's1', 's2']);
  });
});

test('an export changes nothing where it came from, and restores an empty server', async () => {
  const [from, to] = await Promise.all([start(), start()]);
  const { schedules, queues } = from.ajc;
  await queues.add({ name: 'a:b', maxAge: '1h', maxEntries: 9, discardOld: true, rate: '3/m', memory: true });
  await queues.pause('a:b');
  const payloads = ['{"id":12345678901234567890}', `{"a":"\${HOME} $\${x}"}`, 'null', 'plain\r\n', [0xff, 0]];
  for (const [index, payload] of payloads.entries()) {
    await schedules.add({ name: `p${index}`, ...daily, payload: Buffer.from(payload as string) });
  }
  await schedules.add({ name: 'past', schedule: '@at 2020-01-01', timezone: 'Asia/Tokyo', type: 't' });
  await schedules.add({
    ...{ name: '007', schedule: '@every 7h', type: 'true', queue: 'a:b', maxTries: 3, deadline: 90_500, timeout: '2d' },
    ...{ priority: 'low', backoff: '1m', tags: [`\${T}`], catchup: 'all', overlap: 'skip', jitter: '1m', limit: 4 },
    ...{ start: '2020-01-01', end: '2099-01-01', pauseAfterFailures: 2, paused: true, note: `until \${X}: "soon"` },
  } as any);
  const go = {
    queue: 'DEFAULT',
    task_type: 't',
    payload: 'ImhpIg==',
    max_tries: 0,
    created_at: '2022-02-17T17:40:37Z',
  };
  await from.raw.put(keyOf('go'), { name: 'go', schedule: 'TZ=Europe/Paris @every 1h', ...go });
  await from.raw.put(keyOf('broken'), 'not a schedule');

  const stored = async ({ raw }: typeof from, name: string) => {
    const { created_at, paused_by_file, ...record } = (await raw.last(BUCKET, keyOf(name)))!.json<any>();
    return record.schedule.includes('@every') && !record.anchor ? { ...record, created_at } : record;
  };
  const text = await from.ajc.export();
  expect(from.log.lines.join()).toContain('Not exported: the stored schedule "broken"');
  expect(actions(await from.apply(text))).toEqual([]);
  expect(actions(await from.apply(await from.ajc.export({ json: true })))).toEqual([]);
  await to.apply(text);
  expect(await to.ajc.export()).toBe(text);
  expect(await to.ajc.queues.list()).toEqual(await queues.list());
  expect(await to.names()).toHaveLength(8);
  for (const name of await to.names()) {
    const converted = name === 'go' && { format: 1, wrap_payload: true };
    expect(await stored(to, name)).toEqual({ ...(await stored(from, name)), ...converted });
  }
});
