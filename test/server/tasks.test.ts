import { generateKeyPairSync, sign } from 'node:crypto';
import { expect, test } from 'vitest';
import { inParallel } from '../../src/base/async.js';
import { until } from '../support/wait.js';
import { decoded, serve, startApi } from './support.js';

test('a task is enqueued, read, cancelled, retried and deleted, and its payload keeps large numbers', async () => {
  const { call, ajc } = await startApi({ queue: 'mail' });
  await ajc.queues.add({ name: 'mail' });
  const made = await call(
    'POST /v1/tasks',
    '{"type":"send","payload":{"n":9007199254740993},"timeout":"2s","key":null}',
  );
  expect(made).toMatchObject({ status: 201, body: { queue: 'mail', state: 'new', max_tries: 10, timeout: 2e9 } });
  expect(decoded(made.body.payload)).toBe('{"n":9007199254740993}');
  const at = made.headers.location;
  expect((await call(`GET ${at}`)).body).toEqual(made.body);
  expect((await call(`POST ${at}/cancel`, { reason: 'no' })).body).toMatchObject({ last_err: 'cancelled: no' });
  expect((await call(`POST ${at}/retry`, { queue: 'DEFAULT' })).body).toMatchObject({ queue: 'DEFAULT', tries: 0 });
  expect((await call(`DELETE ${at}`)).status).toBe(204);
  expect((await call(`GET ${at}`)).fault).toBe('404 not_found task_not_found');

  const { body } = await call('POST /v1/tasks', { type: 'send', queue: 'DEFAULT', payload_base64: '/wA=' });
  expect(body).toMatchObject({ queue: 'DEFAULT', payload: '/wA=' });
  for (const verb of ['cancel', 'retry', 'delete']) {
    const { results } = (await call(`POST /v1/tasks/${verb}`, { ids: [body.id, 'gone'] })).body;
    expect(results).toMatchObject([{ id: body.id, status: 'ok' }, { status: 'not_found' }]);
  }
});

test('bad input is refused with its field as the route spells it', async () => {
  const { call, ajc } = await startApi({ createsDefault: false });
  await ajc.queues.add({ name: 'one', maxEntries: 1 });
  const task = { type: 'a', queue: 'one' };
  const cases: [unknown, string][] = [
    ['{', '400 invalid_argument invalid_json'],
    [{}, '400 invalid_argument type task_type_invalid'],
    [{ type: 'a b' }, '400 invalid_argument type task_type_invalid'],
    [{ ...task, maxTries: 1 }, '400 invalid_argument maxTries unknown_field'],
    [{ ...task, max_tries: -2 }, '400 invalid_argument max_tries'],
    [{ ...task, run_at: 'soon' }, '400 invalid_argument run_at'],
    [{ ...task, delay: 5 }, '400 invalid_argument delay'],
    [{ ...task, payload: 1, payload_base64: 'MQ==' }, '400 invalid_argument payload payload_both_set'],
    [{ ...task, payload_base64: '!' }, '400 invalid_argument payload_base64'],
    [{ ...task, payload_base64: 'A' }, '400 invalid_argument payload_base64'],
    [{ ...task, queue: 'none' }, '404 not_found queue queue_not_found'],
    [{ type: 'a' }, '404 not_found queue queue_not_found'],
  ];
  for (const [body, fault] of cases) expect((await call('POST /v1/tasks', body)).fault).toBe(fault);
  await call('POST /v1/tasks', task);
  expect((await call('POST /v1/tasks', task)).fault).toBe('429 rate_limited queue_full');
  for (const field of ['state=odd', 'cursor=x', 'created_since=x', 'mask=perhaps']) {
    expect((await call(`GET /v1/tasks?${field}`)).fault).toBe(`400 invalid_argument ${field.split('=')[0]}`);
  }
  expect((await call('POST /v1/tasks/retry', { ids: Array(101).fill('a') })).fault).toBe(
    '400 invalid_argument ids ids_too_many',
  );
  expect((await call('GET /v1/nothing')).fault).toBe('404 not_found route_not_found');
  expect((await call('GET /v1/tasks/%zz')).fault).toBe('400 invalid_argument');
});

test('an idempotency key makes one task across servers, after it has finished and after it is removed', async () => {
  const { call, ajc, server, raw } = await startApi();
  const other = await serve(server.url);
  const post = (to = call, body: object = { type: 'a', payload: 1 }) =>
    to('POST /v1/tasks', body, { 'idempotency-key': 'order 7' });
  expect((await post(call, { type: 'a', queue: 'none' })).status).toBe(404);

  const answers = await Promise.all([call, other.call, call, other.call].map((to) => post(to)));
  const { id } = answers[0]!.body;
  expect(answers.map(({ body }) => body.id)).toEqual([id, id, id, id]);
  expect(answers.map(({ status }) => status)).toContain(201);
  await ajc.worker({ handlers: { a: () => 'done' } });
  await until(async () => (await raw.task(id)).state === 'complete');

  const fresh = (await serve(server.url)).call;
  expect(await post(fresh, { payload: 1, type: 'a' })).toMatchObject({ status: 200, body: { id, state: 'complete' } });
  expect((await post(fresh, { type: 'a', payload: 2 })).fault).toBe('409 conflict idempotency_key_reused');
  expect(await raw.tasks()).toHaveLength(1);
  await call(`DELETE /v1/tasks/${id}`);
  expect((await post()).fault).toBe('409 duplicate task_removed');
});

test('a request whose server died before storing the task is finished by its repeat', async () => {
  const { call, store, raw } = await startApi();
  const post = () => call('POST /v1/tasks', { type: 'a' }, { 'idempotency-key': 'k' });
  await call(`DELETE ${(await post()).headers.location}`);
  const { key, value } = (await store.submissions.list().next()).value;
  await store.submissions.put(key, { ...value, task: 'chosen', accepted: false });
  expect(await post()).toMatchObject({ status: 201, body: { id: 'chosen' } });
  expect(await raw.tasks()).toHaveLength(1);
});

test('with a verifying key only a task that its producer signed is taken', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const verifyingKey = publicKey.export({ type: 'spki', format: 'der' }).subarray(-32).toString('hex');
  const { call } = await startApi({}, { verifyingKey });
  const covered = 'mine:DEFAULT:a:10:1700000000123456789:4102444800000000001:MQ==';
  const task = {
    type: 'a',
    payload: 1,
    id: 'mine',
    created: '2023-11-14T22:13:20.123456789Z',
    deadline: '2100-01-01T00:00:00.000000001Z',
    signature: sign(null, Buffer.from(covered), privateKey).toString('hex'),
  };
  const post = (body: object) => call('POST /v1/tasks', body);
  expect((await post({ type: 'a' })).fault).toBe('400 signature_required signature');
  expect((await post({ ...task, payload: 2 })).fault).toBe('400 signature_invalid signature');
  expect((await post({ ...task, created: undefined })).fault).toBe('400 invalid_argument created');
  expect((await post(task)).status).toBe(201);
  expect((await call('GET /v1/tasks/mine')).body.created).toBe(task.created);
  expect((await post(task)).fault).toBe('409 duplicate id task_already_exists');
});

test('lists filter before they limit, and cursors reach every task once in bounded steps', async () => {
  const { call, store } = await startApi();
  const created = new Date().toISOString();
  // Each of these records counts as fifty small ones.
  const payload = 'A'.repeat(100 * 1024);
  await inParallel(Array(300).keys(), 8, (n) => {
    const record = { id: `t${n}`, type: n % 149 ? 'common' : 'rare', queue: `q${n % 2}`, payload, created };
    return store.tasks.create({ ...record, state: 'complete', tries: 1, max_tries: 1 });
  });
  const pages = async (query: string) => {
    const found: string[][] = [];
    for (let cursor = ''; ; ) {
      const { body } = await call(`GET /v1/tasks?${query}${cursor}`);
      found.push(body.tasks.map(({ id }: any) => id));
      if (!body.next_cursor) return found;
      cursor = `&cursor=${body.next_cursor}`;
    }
  };
  const rare = await pages('type=rare&state=new&state=complete');
  expect(rare.flat()).toEqual(['t298', 't149', 't0']);
  expect(rare.length).toBeGreaterThan(1);
  const odd = await pages('queue=q1&limit=20');
  expect(odd[0]).toHaveLength(20);
  expect(odd.flat()).toEqual(Array.from({ length: 150 }, (_, n) => `t${299 - 2 * n}`));
  expect(await pages('created_since=2100-01-01T00:00:00Z&limit=1')).toEqual([[]]);
  const lines = await call('GET /v1/tasks?stream=ndjson&limit=2');
  expect(lines).toMatchObject({ values: [{ id: 't299' }, { id: 't298' }], headers: { 'next-cursor': '298' } });
});

test('mask=true hides secrets in payloads, results and errors', async () => {
  const { call, ajc, raw } = await startApi();
  const { id } = (await call('POST /v1/tasks', { type: 'a', payload: { password: 'hunter2' }, backoff: 'fixed:1ms' }))
    .body;
  const handler = ({ tries }: any) => (tries > 1 ? { token: 'hunter2' } : Promise.reject(new Error('secret=hunter2')));
  await ajc.worker({ handlers: { a: handler } });
  await until(async () => (await raw.task(id)).state === 'complete');
  const { body } = await call(`GET /v1/tasks/${id}?mask=true`);
  expect(decoded(body.payload)).toBe('{"password":"[masked]"}');
  expect(body).toMatchObject({ result: { payload: { token: '[masked]' } }, errors: [{ error: 'secret=[masked]' }] });
  expect((await call('GET /v1/tasks?mask=true')).body.tasks).toEqual([body]);
  expect((await call(`GET /v1/tasks/${id}`)).body.result.payload).toEqual({ token: 'hunter2' });
});

test('neither terminal colours nor the cut of a long error keep a secret from being masked', async () => {
  const { call, ajc, raw } = await startApi();
  await ajc.schedules.add({ name: 'sync', schedule: '@yearly', type: 'a', maxTries: 1 });
  const { id } = (await call('POST /v1/schedules/sync/trigger')).body;
  const message = `\x1b[36mpassword\x1b[0m=hunter2 at https://ann:${'hunter2'.repeat(60)}@db/`;
  await ajc.worker({ handlers: { a: () => Promise.reject(new Error(message)) } });
  await until(async () => (await raw.task(id)).state === 'expired');
  for (const path of [`tasks/${id}`, 'schedules/sync/history', 'overview']) {
    const shown = JSON.stringify((await call(`GET /v1/${path}?mask=true`)).body);
    expect(shown).toContain('password=[masked] at https://[masked]@db/');
    expect(shown).not.toContain('hunter2');
  }
});
