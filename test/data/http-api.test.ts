import { expect, onTestFinished, test, vi } from 'vitest';
import { writeJson } from '../../src/base/json-text.js';
import { commandHandler } from '../../src/index.js';
import { read } from '../../src/server/dashboard/data/api.js';
import { payloadText } from '../../src/server/dashboard/data/payload.js';
import { toDraft, toRequest } from '../../src/server/dashboard/schedules/draft.js';
import { decoded, startApi } from '../server/support.js';

// The dashboard's modules read the chosen time zone as they load.
vi.hoisted(() => vi.stubGlobal('localStorage', { getItem() {}, setItem() {} }));

const PAYLOAD = '{"id":1234567890123456789,"price":1.10,"far":1e400,"2":0,"1":0}';

test('masking and editing a payload leave the rest of its text alone', async () => {
  const { call, ajc } = await startApi();
  const withToken = (token: string) => PAYLOAD.replace('{', `{"token":${token},`);
  await ajc.schedules.add({ name: 'a', schedule: '@daily', type: 't', payload: Buffer.from(withToken('{"a":[1]}')) });
  const { body } = await call('GET /v1/schedules/a/input?mask=true');
  expect(decoded(body.payload_base64)).toBe(withToken('"[masked]"'));
  const before = toDraft(body);
  const edited = toRequest({ ...before, payload: before.payload.replace('[masked]', 'new') }, before);
  const saved = await call('PATCH /v1/schedules/a', edited);
  expect(payloadText(saved.body.payload)?.replace(/\s/g, '')).toBe(withToken('"new"'));
});

test('the dashboard reads the result of a task and of a run with its text', async () => {
  const { ajc, url } = await startApi();
  await ajc.worker({ handlers: { a: commandHandler({ command: ['cat'], result: 'json' }) } });
  await ajc.workflows.upsert({ name: 'w', payload: Buffer.from(PAYLOAD), steps: [{ type: 'a' }] });
  const { id } = await ajc.workflows.run('w');
  await ajc.tasks.wait(id);
  const { fetch } = globalThis;
  const relative = vi.spyOn(globalThis, 'fetch').mockImplementation((path) => fetch(`${url}/${path}`));
  onTestFinished(() => relative.mockRestore());
  expect(writeJson((await read<any>(`tasks/${id}`)).result.payload)).toBe(`{"a":${PAYLOAD}}`);
  expect(writeJson((await read<any>(`workflow-runs/${id}`)).result)).toBe(`{"a":${PAYLOAD}}`);
});

test('the input of a schedule or a workflow can be sent back as it is', async () => {
  const { call, ajc, raw } = await startApi();
  const options = { payload: Buffer.from(PAYLOAD), timeout: '90s', tags: ['x'], onFailure: 'tell' };
  const steps = [
    { type: 'a', payload: Uint8Array.of(255) },
    { type: 'b', needs: ['a'], delay: '1m' },
  ];
  await ajc.workflows.upsert({ name: 'w', ...options, steps });
  await ajc.schedules.add({
    name: 'a',
    schedule: '0 2 * * *',
    timezone: 'Asia/Tokyo',
    type: 't',
    deadline: '1h',
    ...options,
  });
  for (const [method, path] of [
    ['PUT', '/v1/workflows/w'],
    ['PATCH', '/v1/schedules/a'],
  ]) {
    const [stored, input] = [await call(`GET ${path}`), await call(`GET ${path}/input`)];
    expect((await call(`${method} ${path}`, input.body)).body).toEqual(stored.body);
  }
  const input = { ...(await call('GET /v1/schedules/a/input')).body, name: 'copy' };
  await call('POST /v1/schedules', input);
  expect((await call('GET /v1/schedules/copy/input')).body).toEqual(input);
  expect((await call('PATCH /v1/schedules/a', input)).fault).toBe('400 invalid_argument name');

  const ofGo = { name: 'go', schedule: '@daily', queue: 'DEFAULT', task_type: 't', payload: 'MQ==', max_tries: 0 };
  await raw.put('$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.go', { ...ofGo, created_at: '2026-01-01T00:00:00Z' });
  expect((await call('PATCH /v1/schedules/go', (await call('GET /v1/schedules/go/input')).body)).status).toBe(200);
  expect(decoded((await call('POST /v1/schedules/go/trigger')).body.payload)).toBe('"MQ=="');
});

test("takes what the Go tool's clients send, and refuses with its reasons", async () => {
  const { call } = await startApi();
  const queue = await call('POST /v1/queues', { name: 'mail+eu', max_runtime: '0s', max_entries: -1, max_tries: -1 });
  expect(queue.body).toMatchObject({ max_runtime: 3600e9, max_entries: 0, max_tries: 0 });
  const task = await call(
    'POST /v1/tasks',
    { type: 'a', queue: '', signature: '', max_tries: -1 },
    { 'idempotency-key': '' },
  );
  expect(task.body).toMatchObject({ queue: 'DEFAULT', max_tries: 0 });
  await call('POST /v1/tasks', { type: 'a', queue: 'mail+eu' });
  expect((await call('GET /v1/tasks?type=&queue=&state=&limit=5000&_=1')).body.count).toBe(2);
  for (const [at, body, fault] of [
    ['GET /v1/tasks?limit=0', undefined, 'limit limit_invalid'],
    ['POST /v1/tasks/retry', { ids: [] }, 'ids ids_required'],
    ['POST /v1/queues', {}, 'name queue_name_required'],
    ['POST /v1/queues', { name: 'q', max_age: 'soon' }, 'max_age invalid_duration'],
    ['GET /v1/workflows?odd=1', undefined, 'odd unknown_field'],
  ] as const) {
    expect((await call(at, body)).fault).toBe(`400 invalid_argument ${fault}`);
  }
  const { paths } = (await call('GET /v1/openapi.json')).body;
  expect(Object.keys(paths['/v1/tasks'].get.responses[200].content)).toEqual(['application/json']);
});
