import { expect, test, vi } from 'vitest';
import { VERSION } from '../../src/base/version.js';
import { until } from '../support/wait.js';
import { decoded, listen, startApi } from './support.js';

const yearly = { name: 'report', schedule: '0 2 1 1 *', queue: 'DEFAULT', task_type: 'build' };

test('a schedule is added, changed, paused, triggered, backfilled and deleted', async () => {
  const { call } = await startApi();
  const given = { ...yearly, timezone: 'Europe/Berlin', deadline_offset: '1h', payload: { token: 'x' } };
  const made = await call('POST /v1/schedules', given);
  expect(made).toMatchObject({ status: 201, body: { schedule: 'CRON_TZ=Europe/Berlin 0 2 1 1 *', deadline: 3.6e12 } });
  const at = made.headers.location;
  expect(decoded((await call(`GET ${at}?mask=true`)).body.payload)).toBe('{"token":"[masked]"}');
  const changed = (await call(`PATCH ${at}`, { deadline_offset: null, max_tries: 3 })).body;
  expect(changed).toEqual({ ...made.body, deadline: undefined, max_tries: 3 });
  expect((await call(`POST ${at}/pause`, { note: 'audit' })).body).toMatchObject({ paused: true, note: 'audit' });
  expect((await call(`POST ${at}/resume`)).body).toEqual(changed);

  const task = (await call(`POST ${at}/trigger`)).body;
  const range = { from: '2019-06-01', to: '2021-06-01' };
  expect((await call(`POST ${at}/backfill`, { ...range, dry_run: true })).body).toEqual({
    slots: 2,
    missing: 2,
    task_ids: [],
  });
  expect((await call(`POST ${at}/backfill`, range)).body.task_ids).toHaveLength(2);
  const { runs } = (await call(`GET ${at}/history`)).body;
  expect(runs).toMatchObject([
    { manual: 'backfill' },
    {},
    { manual: 'trigger', task_id: task.id, task: { state: 'new' } },
  ]);
  const { status } = (await call(`GET ${at}?status=true`)).body;
  expect(status).toMatchObject({ state: 'active', timezone: 'Europe/Berlin', recent_runs: runs });
  expect(status.next_runs[0]).toMatch(/-01-01T01:00:00Z$/);

  expect((await call('POST /v1/schedules', yearly)).fault).toBe('409 duplicate name schedule_already_exists');
  expect((await call(`PATCH ${at}`, { schedule: '61 * * * *' })).fault).toBe(
    '400 invalid_argument schedule schedule_invalid',
  );
  expect((await call(`PATCH ${at}`, { task_type: '' })).fault).toBe('400 invalid_argument task_type task_type_invalid');
  expect((await call(`PATCH ${at}`, { deadline_offset: 'x' })).body.error).toMatchObject({
    message: expect.stringMatching(/^deadline_offset "x" is not a duration/),
    details: { field: 'deadline_offset' },
  });
  expect((await call('POST /v1/schedules', { ...yearly, queue: undefined })).fault).toBe('400 invalid_argument queue');
  expect((await call(`DELETE ${at}`)).status).toBe(204);
  expect((await call(`GET ${at}`)).fault).toBe('404 not_found schedule_not_found');
});

test('schedules are searched and paged, and the list follows what others write', async () => {
  const { call, ajc, raw } = await startApi();
  for (const name of ['c', 'a', 'b']) await ajc.schedules.add({ name, schedule: '@hourly', type: `mail:${name}x` });
  await raw.put('$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.broken', '{');
  const first = (await call('GET /v1/schedules?limit=2&status=true')).body;
  expect(first).toMatchObject({ total: 3, invalid: [{ name: 'broken' }], schedules: [{ name: 'a' }, { name: 'b' }] });
  expect(first.schedules[0].status.description).toMatch(/hour/i);
  const names = async (query: string) =>
    (await call(`GET /v1/schedules?${query}`)).body.schedules.map(({ name }: any) => name);
  expect(await names(`cursor=${first.next_cursor}`)).toEqual(['c']);
  expect(await names('search=MAIL+bx')).toEqual(['b']);
  await ajc.schedules.delete('a');
  await ajc.schedules.pause('b');
  expect(await names('paused=false')).toEqual(['c']);

  const preview = await call('GET /v1/preview?schedule=30+2+*+*+*&timezone=Asia/Tokyo&after=2030-01-01&count=1');
  expect(preview.body).toMatchObject({ timezone: 'Asia/Tokyo', next_runs: ['2029-12-31T17:30:00Z'] });
});

test('recent runs are the newest of both kinds, and the older ones are not read', async () => {
  const { call, store, raw } = await startApi();
  const { created_at: of } = (await call('POST /v1/schedules', yearly)).body;
  const run = (n: number) => {
    const time = new Date(Date.UTC(2020, 0, 1, 0, n)).toISOString();
    return { slot: time, time, outcome: 'skipped' as const, reason: String(n), task: `t${n}`, of };
  };
  for (let n = 1, last = 0; n <= 110; n++) {
    if (n === 50 || n === 105) await store.runs.appendManual('report', { ...run(n), manual: 'trigger' });
    else last = (await store.runs.append('report', run(n), last))!;
  }
  const numbers = (runs: any[]) => runs.map(({ reason }) => Number(reason));
  const down = (from: number, length: number) => Array.from({ length }, (_, index) => from - index);
  const recent = async () =>
    numbers((await call('GET /v1/schedules?status=true')).body.schedules[0].status.recent_runs);
  expect(await recent()).toEqual(down(110, 10));
  expect(await store.runs.newest('report', 10)).toHaveLength(11);
  expect(numbers((await call('GET /v1/schedules/report/history')).body.runs)).toEqual(down(110, 102));

  // A run that was not written conditionally does not lead to the one before it.
  await raw.put('CHORIA_AJ.R.report.scheduled', JSON.stringify(run(111)));
  expect(await recent()).toEqual(down(111, 10));
});

test('a long history is read a few records at a time', async () => {
  const { call, store } = await startApi();
  const names = Array.from({ length: 12 }, (_, n) => `s${n}`);
  for (const name of names) {
    await call('POST /v1/schedules', { ...yearly, name });
    await call(`POST /v1/schedules/${name}/backfill`, {
      from: name === 's0' ? '1971-06-01' : '2011-06-01',
      to: '2021-06-01',
    });
  }
  const find = store.tasks.find.bind(store.tasks);
  let reading = 0;
  let most = 0;
  vi.spyOn(store.tasks, 'find').mockImplementation((id) => {
    most = Math.max(most, ++reading);
    return find(id).finally(() => reading--);
  });
  expect((await call('GET /v1/schedules/s0/history')).body.runs).toHaveLength(50);
  expect(most).toBe(10);
  const { schedules } = (await call('GET /v1/schedules?status=true')).body;
  expect(schedules.map(({ name, status }: any) => [name, status.recent_runs.length])).toEqual(
    names.sort().map((name) => [name, 10]),
  );
  expect(most).toBeLessThanOrEqual(48);
});

test('a missing schedule draws a suggestion only while there are few to read', async () => {
  const { call, raw } = await startApi();
  await call('POST /v1/schedules', yearly);
  const message = async () => (await call('GET /v1/schedules/reprot')).body.error.message;
  expect(await message()).toContain('report');
  await Promise.all(
    Array.from({ length: 1000 }, (_, n) => raw.put(`$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.s${n}`, '{')),
  );
  expect(await message()).toBe('there is no schedule named "reprot"');
});

test('a queue is created, changed, paused, purged and deleted', async () => {
  const { call } = await startApi();
  const made = await call('POST /v1/queues', { name: 'a:b', max_age: '1h', max_runtime: '5m', max_concurrent: 3 });
  expect(made).toMatchObject({ status: 201, body: { max_age: 3.6e12, max_runtime: 3e11, max_concurrent: 3 } });
  const at = made.headers.location;
  expect((await call('POST /v1/queues', { name: 'a:b' })).fault).toBe('409 duplicate name queue_already_exists');
  expect((await call(`PATCH ${at}`, { max_runtime: '0s' })).fault).toBe('400 invalid_argument max_runtime');
  expect((await call(`PATCH ${at}`, { rate: '5/s' })).body).toMatchObject({ rate: '5/s', max_concurrent: 3 });
  expect((await call(`POST ${at}/pause`)).body.paused).toBe(true);
  await call('POST /v1/tasks', { type: 'a', queue: 'a:b' });
  expect((await call('GET /v1/queues')).body.queues).toMatchObject([{ name: 'a:b', ready: 1 }]);
  expect((await call('GET /v1/info')).body).toEqual({
    version: VERSION,
    auth: 'none',
    read_only: false,
    queue_count: 1,
    task_count: 1,
  });
  expect(await call(`POST ${at}/purge`)).toMatchObject({ status: 202, body: { cancelled: 1 } });
  expect((await call(`POST ${at}/resume`)).body).toMatchObject({ paused: false, ready: 0 });
  expect((await call(`DELETE ${at}`)).status).toBe(204);
  expect((await call(`GET ${at}`)).fault).toBe('404 not_found queue queue_not_found');
});

test("the retry policies and the document are served, with the library's limits", async () => {
  const { call } = await startApi();
  const { intervals, jitter } = (await call('GET /v1/retry-policies')).body.policies.find(
    ({ name }: any) => name === '1m',
  );
  expect([intervals.length, intervals[0], intervals[1], jitter]).toEqual([20, 1e9, 3.95e9, 0.5]);
  const { paths } = (await call('GET /v1/openapi.json')).body;
  expect(paths['/v1/schedules'].post.requestBody.content['application/json'].schema).toMatchObject({
    required: ['name', 'schedule'],
    oneOf: [{ required: ['task_type', 'queue'] }, { required: ['workflow'] }],
    additionalProperties: false,
    properties: { max_tries: { type: 'integer', minimum: 0 }, deadline_offset: { type: 'string' } },
  });
});

test('the overview says what needs attention, and counts each finished task once', async () => {
  const { call, ajc, raw, store } = await startApi();
  const overview = async () => (await call('GET /v1/overview?mask=true')).body;
  const kinds = async () => (await overview()).attention.map(({ kind }: any) => kind);
  expect(await kinds()).toEqual([]);
  const { created_at: of } = (await call('POST /v1/schedules', yearly)).body;
  await store.runs.append('report', { slot: of, time: of, outcome: 'missed', count: 3, of }, 0);
  await raw.put('$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.broken', '{');
  await call('POST /v1/tasks', { type: 'good' });
  expect(await kinds()).toEqual(['no_leader', 'schedule_invalid', 'schedule_missed', 'queue_without_worker']);
  expect(await overview()).toMatchObject({ next_runs: [{ schedule: 'report' }], schedules: { total: 1, checked: 1 } });

  await Promise.all(['report', 'broken'].map((name) => call(`DELETE /v1/schedules/${name}`)));
  await ajc.worker({ handlers: { good: () => 1, bad: () => Promise.reject(new Error('token=hunter2')) } });
  await ajc.scheduler({ name: 'first' });
  const bad = { schedule: '* * * * * *', type: 'bad', maxTries: 1 };
  await ajc.schedules.add({ ...bad, name: 'once', limit: 1 });
  await ajc.schedules.add({ ...bad, name: 'fragile', pauseAfterFailures: 1, overlap: 'skip' });
  await until(async () => String(await kinds()) === 'schedule_auto_paused,schedule_failing');
  const { attention, activity, leaders } = await overview();
  expect(attention[1].message).toBe('Schedule once failed its last run: token=[masked]');
  expect(leaders).toContainEqual({ election: 'task_scheduler', name: 'first', go: false });
  const sum = (field: string) => activity.buckets.reduce((total: number, bucket: any) => total + bucket[field], 0);
  expect([sum('completed'), sum('failed')]).toEqual([1, 2]);
  expect((await call('GET /v1/workers')).body).toMatchObject({ workers: [{}], schedulers: [{ name: 'first' }] });
  expect((await call('GET /v1/schedules/once/history')).body.runs).toMatchObject([{ task: { state: 'expired' } }]);
});

test('events tell of every change, and account for those that a burst leaves out', async () => {
  const { call, ajc, url } = await startApi();
  const next = await listen(url);
  expect(await next('broker')).toEqual({ connected: true });
  await call('POST /v1/schedules', yearly);
  await next('schedules');
  await call('POST /v1/queues', { name: 'q' });
  await next('queues');
  await ajc.tasks.enqueueMany(Array(500).fill({ type: 'a' }));
  let told = 0;
  await next('tasks', ({ changes, omitted }) => {
    told += Math.min(100, changes.length) + omitted;
    return told === 500;
  });
  await ajc.scheduler({ name: 'first' });
  await next('leader', ({ component }) => component === 'task_scheduler');
});

test('a calendar is added, previewed, changed, and deleted once nothing uses it', async () => {
  const { call } = await startApi();
  const made = await call('POST /v1/calendars', { name: 'off', dates: ['2090-01-02'], windows: ['sat,sun'] });
  expect(made).toMatchObject({ status: 201, body: { dates: ['2090-01-02'], windows: ['sat,sun'], used_by: [] } });
  const at = made.headers.location;
  const query = new URLSearchParams({
    schedule: '@every 1 month',
    start: '2090-01-01 09:00',
    except: 'off',
    on_except: 'next',
  });
  expect((await call(`GET /v1/preview?${query}&count=2`)).body).toMatchObject({
    description: 'Every month, from 2090-01-01 09:00:00 UTC; or on the next day that the calendar off allows',
    next_runs: ['2090-01-03T09:00:00Z', '2090-02-01T09:00:00Z'],
  });
  expect(await call(`PATCH ${at}`, { add: { dates: ['2090-13-01'] } })).toMatchObject({
    status: 400,
    body: { error: { details: { field: 'dates' } } },
  });
  expect((await call(`PATCH ${at}`, { remove: ['Sat,Sun'], timezone: 'UTC' })).body).toMatchObject({ windows: [] });
  expect((await call(`PATCH ${at}`, { timezone: null })).body).not.toHaveProperty('timezone');
  expect((await call(`PUT ${at}`, { windows: ['12-25'] })).body).toMatchObject({ dates: [], windows: ['12-25'] });

  await call('POST /v1/schedules', { ...yearly, except: ['off'] });
  expect((await call('GET /v1/calendars')).body.calendars).toMatchObject([{ name: 'off', used_by: ['report'] }]);
  expect((await call(`DELETE ${at}`)).status).toBe(409);
  await call('PATCH /v1/schedules/report', { except: null });
  expect([(await call(`DELETE ${at}`)).status, (await call(`GET ${at}`)).status]).toEqual([204, 404]);
});
