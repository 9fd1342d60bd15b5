import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { TerminateTask } from '../../src/index.js';
import { openClient } from '../support/client.js';
import { reaches } from '../worker/setup.js';
import { startApi } from './support.js';

test('each revision says who made it and what changed, and the record holds neither', async () => {
  const { ajc, raw, call, server } = await startApi();
  await ajc.schedules.add({ name: 'a', schedule: '@daily', type: 'job', payload: { password: 'one' } });
  const other = await openClient(server.url, { author: 'Zoë 100%\r\nKV-Operation: DEL' });
  await other.schedules.update('a', { schedule: '@hourly', payload: { password: 'three' } });
  await call('POST /v1/schedules/a/pause', { note: 'token=abc' }, { 'ajc-author': 'ann' });

  const { revisions } = (await call('GET /v1/schedules/a/revisions?mask=true')).body;
  expect(revisions.map(({ changed_by, created, changes }) => [changed_by, created, changes])).toEqual([
    [
      'ann, by the HTTP API from 127.0.0.1',
      false,
      [
        { field: 'paused', to: 'true' },
        { field: 'note', to: 'token=[masked]' },
      ],
    ],
    [
      'Zoë 100%\r\nKV-Operation: DEL',
      false,
      [
        { field: 'schedule', from: '@daily', to: '@hourly' },
        { field: 'payload', from: '18 B', to: '20 B' },
      ],
    ],
    [process.env.AJC_AUTHOR || expect.stringContaining(`@${hostname()}`), true, undefined],
  ]);

  const key = '$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.a';
  const record = (await raw.last('KV_CHORIA_AJ_CONFIGURATION', key)).json<object>();
  expect(JSON.stringify(record)).not.toContain('ann');
  await raw.put(key, { ...record, queue: 'Q' });
  expect((await ajc.schedules.revisions('a'))[0]).toMatchObject({
    changedBy: undefined,
    changes: [{ field: 'queue', to: 'Q' }],
  });
});

test('schedules are sorted and filtered by their last run, across pages and in the library alike', async () => {
  const { ajc, call } = await startApi();
  await ajc.worker({ handlers: { good: () => {}, bad: () => Promise.reject(new TerminateTask('no')) } });
  for (const [name, type, year] of [
    ['a', 'good', 2093],
    ['b', 'good', 2091],
    ['c', 'bad', 2092],
  ] as const) {
    await ajc.schedules.add({ name, type, schedule: `@at ${year}-01-01` });
  }
  await reaches(ajc, await ajc.schedules.trigger('c'), 'terminated');
  await reaches(ajc, await ajc.schedules.trigger('b'), 'complete');
  const cases = [
    [{ sort: 'failing' }, 'cab'],
    [{ sort: 'next' }, 'bca'],
    [{ sort: 'last' }, 'bca'],
    [{ outcome: 'failed' }, 'c'],
    [{ outcome: 'none' }, 'a'],
  ] as const;
  for (const [query, expected] of cases) {
    let paged = '';
    for (let cursor = ''; cursor !== undefined; ) {
      const { body } = await call(`GET /v1/schedules?limit=2&${new URLSearchParams({ ...query, cursor })}`);
      paged += body.schedules.map(({ name }) => name).join('');
      cursor = body.next_cursor;
    }
    const listed = (await ajc.schedules.list(query)).map(({ name }) => name).join('');
    expect([paged, listed], JSON.stringify(query)).toEqual([expected, expected]);
  }
  expect((await call('GET /v1/schedules?sort=next&cursor=b')).fault).toBe('400 invalid_argument cursor');
});

test('many schedules are paused, resumed, triggered and deleted at once, and a missing one stops nothing', async () => {
  const { ajc, call } = await startApi();
  for (const name of ['a', 'b', 'pause'])
    await ajc.schedules.add({ name, schedule: '@daily', type: 'job', tags: [name] });
  const post = async (verb: string, body: object) => (await call(`POST /v1/schedules/${verb}`, body)).body;
  expect((await call('POST /v1/schedules/pause', {})).fault).toBe('400 invalid_argument names');
  expect((await call('POST /v1/schedules/pause', { all: true, until: '1h ago' })).fault).toBe(
    '400 invalid_argument until',
  );
  expect(await post('pause', { names: ['a', 'nope'], until: '2091-01-05 09:00', timezone: 'Asia/Tokyo' })).toEqual({
    changed: ['a'],
    kept_paused: [],
    failures: [{ name: 'nope', error: expect.stringContaining('no schedule named') }],
  });
  expect(await post('pause', { all: true })).toMatchObject({ changed: ['b', 'pause'], kept_paused: ['a'] });
  expect(await post('resume', { tag: 'b' })).toMatchObject({ changed: ['b'], kept_paused: [] });
  expect(await post('resume', { all: true })).toMatchObject({ changed: ['pause'], kept_paused: ['a'] });
  expect((await call('GET /v1/schedules/a')).body.paused_until).toBe('2091-01-05T00:00:00Z');
  await post('trigger', { names: ['a', 'b', 'a'] });
  expect(await ajc.tasks.list()).toHaveLength(2);
  await post('delete', { names: ['a', 'b'] });
  expect((await call('GET /v1/schedules/pause')).status, 'a schedule may be named like an action').toBe(200);
  expect(await ajc.schedules.list()).toHaveLength(1);
});
