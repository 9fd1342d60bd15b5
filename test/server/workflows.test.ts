import { generateKeyPairSync, sign } from 'node:crypto';
import { expect, test } from 'vitest';
import { TerminateTask } from '../../src/index.js';
import { hashOf } from '../../src/model/id.js';
import { signatureFault } from '../../src/model/signature.js';
import { stepTask } from '../../src/model/workflow.js';
import { openClient } from '../support/client.js';
import { until } from '../support/wait.js';
import { decoded, READ_ONLY, serve, startApi, TOKEN } from './support.js';

const AT = '/v1/workflows/etl';
const RUN = `POST ${AT}/runs`;
const etl = {
  steps: [
    { type: 'fetch' },
    { type: 'check', max_tries: 1 },
    { name: 'save', type: 'load', needs: ['fetch', 'check'], ignore_failures: ['check'] },
  ],
};

test('a workflow is stored, replaced, drawn and deleted, and its payloads keep large numbers', async () => {
  const { call } = await startApi();
  const text = `{"on_failure":"tell","payload":{"token":"x"},"steps":[
    {"type":"a","payload":{"s":"}\\"{"},"queue":null},
    {"type":"b","needs":["a"],"ignore_failures":true,"delay":"2s","payload":{"n":9007199254740993}},
    {"type":"c","payload":{"password":"y"},"on_success":"cheer"}]}`;
  const { status, body } = await call(`PUT ${AT}`, text);
  expect([status, body]).toMatchObject([
    201,
    { on_failure: 'tell', steps: [{ needs: [] }, { ignore_failures: ['a'], delay: 2e9 }, { on_success: 'cheer' }] },
  ]);
  const payloads = ({ payload, steps }: any) => [payload, ...steps.map((step: any) => step.payload)].map(decoded);
  expect(payloads((await call(`GET ${AT}?mask=true`)).body)).toEqual([
    '{"token":"[masked]"}',
    '{"s":"}\\"{"}',
    '{"n":9007199254740993}',
    '{"password":"[masked]"}',
  ]);
  expect((await call(`GET ${AT}`)).body).toEqual(body);
  expect((await call(`GET ${AT}/graph`)).body).toContain('"a" -> "b" [style=dashed]');
  expect((await call(`PUT ${AT}`, etl)).status).toBe(200);
  expect((await call('GET /v1/workflows')).body.workflows).toEqual([
    { name: 'etl', step_count: 3, created_at: body.created_at },
  ]);
  expect((await call(`DELETE ${AT}`)).status).toBe(204);
  for (const at of [`GET ${AT}`, `GET ${AT}/graph`, RUN, `DELETE ${AT}`]) {
    expect((await call(at)).fault).toBe('404 not_found workflow workflow_not_found');
  }
});

test('a bad workflow is refused by the name of its step', async () => {
  const { call } = await startApi();
  for (const [steps, field, message] of [
    [[{ type: 'a', needs: ['a'] }], 'steps', /cycle: a needs a/],
    [[{ type: 'a', maxTries: 1 }], 'steps.a', /^step "a": "maxTries" is not a known field.*max_tries/],
    [[{ type: 'a', max_tries: -1 }], 'steps.a', /^step "a": max_tries must be at least 0/],
    [[{ type: 'a', timeout: 5 }], 'steps.a', /^step "a": timeout must be text/],
    [[{ type: 'a' }, 'b'], 'steps', /^step number 2: it must be an object/],
    [undefined, 'steps', /^steps is required/],
  ] as const) {
    expect(await call(`PUT ${AT}`, { steps })).toMatchObject({
      status: 400,
      body: { error: { message: expect.stringMatching(message), details: { field } } },
    });
  }
  expect((await call('PUT /v1/workflows/a.b', etl)).status).toBe(400);
  expect((await call('GET /v1/workflows')).body.workflows).toEqual([]);
});

test('a run fails, is retried and completes, and its tasks say where they belong', async () => {
  const { call, ajc } = await startApi();
  let broken = true;
  const fail = () => Promise.reject(new TerminateTask('token=hunter2'));
  await ajc.worker({ handlers: { fetch: () => 1, check: fail, load: () => (broken ? fail() : { secret: 'x' }) } });
  await call(`PUT ${AT}`, etl);
  const { status, headers, body } = await call(RUN, { payload: { token: 'hunter2' } });
  expect([status, body]).toMatchObject([201, { workflow: 'etl', step_count: 3 }]);
  const read = async (at: string) => (await call(`GET ${at}?mask=true`)).body;

  await ajc.workflows.wait(body.id);
  const failed = await read(headers.location);
  expect(failed).toMatchObject({ state: 'failed', error: 'step save failed: token=[masked]' });
  expect(decoded(failed.payload)).toBe('{"token":"[masked]"}');
  const [fetch, check, save] = failed.steps.map(({ task_id }: any) => task_id);
  expect(await read(`/v1/tasks/${save}`)).toMatchObject({
    workflow_run: body.id,
    step: 'save',
    dependencies: [fetch, check],
    ignore_failures: [check],
  });
  const { tasks } = await read('/v1/tasks');
  expect(tasks.find(({ id }: any) => id === body.id)).toMatchObject({ workflow: 'etl', step_count: 3 });
  expect(JSON.stringify([failed, tasks, await read('/v1/workflow-runs')])).not.toContain('hunter2');
  expect((await call(`GET ${headers.location}/graph?format=mermaid`)).body).toContain('fetch<br>complete');

  broken = false;
  expect((await call(`POST ${headers.location}/retry`)).body.retries).toBe(1);
  await ajc.workflows.wait(body.id);
  expect(await read(headers.location)).toMatchObject({ state: 'complete', result: { save: { secret: '[masked]' } } });
  expect((await call(`POST ${headers.location}/retry`)).status).toBe(409);
  expect((await call(`GET /v1/workflow-runs/${save}`)).fault).toBe('404 not_found workflow_run_not_found');
});

test('runs are cancelled and listed, and a read-only token changes nothing', async () => {
  const { call, server } = await startApi();
  await call(`PUT ${AT}`, etl);
  const [first, second] = [(await call(RUN)).body.id, (await call(RUN)).body.id];
  const guarded = await serve(server.url, { token: TOKEN, readOnlyToken: READ_ONLY });
  const run = `/v1/workflow-runs/${first}`;
  for (const at of [`PUT ${AT}`, `DELETE ${AT}`, RUN, `POST ${run}/cancel`, `POST ${run}/retry`]) {
    expect((await guarded.call(at, undefined, { authorization: `Bearer ${READ_ONLY}` })).status).toBe(403);
  }
  expect((await call(`PUT ${AT}`, etl, { origin: 'null' })).fault).toBe('403 forbidden foreign_origin');
  const cancelled = await call(`POST ${run}/cancel`, { reason: 'no' });
  expect(cancelled.body).toMatchObject({ state: 'cancelled', error: 'cancelled: no' });
  expect((await call('GET /v1/workflow-runs?workflow=etl&state=pending')).body.runs).toMatchObject([{ id: second }]);
  expect((await call('GET /v1/workflow-runs?limit=1')).body.runs).toHaveLength(1);
});

test("a run takes the server's queue unless it has one, and DEFAULT is not made for it", async () => {
  const { call, ajc } = await startApi({ queue: 'mail', createsDefault: false });
  for (const name of ['mail', 'own']) await ajc.queues.add({ name });
  const queueOfRun = async (workflow: object, run?: object) => {
    await call(`PUT ${AT}`, { ...etl, ...workflow });
    const { fault, headers } = await call(RUN, run);
    return fault ?? (await call(`GET ${headers.location}`)).body.steps[0].queue;
  };
  expect(await queueOfRun({})).toBe('mail');
  expect(await queueOfRun({ queue: 'own' })).toBe('own');
  expect(await queueOfRun({ queue: 'own' }, { queue: 'mail' })).toBe('mail');
  const missing = '404 not_found queue queue_not_found';
  expect(await queueOfRun({ steps: [{ type: 'a', queue: 'DEFAULT' }] })).toBe(missing);
  const followUp = { on_failure: 'tell', follow_up_queue: 'DEFAULT' };
  expect(await queueOfRun(followUp)).toBe(missing);
  expect((await call('POST /v1/tasks', { type: 'a', ...followUp })).fault).toBe(missing);
});

function keyPair() {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const verifyingKey = publicKey.export({ type: 'spki', format: 'der' }).subarray(-32).toString('hex');
  const signingKey = privateKey.export({ type: 'pkcs8', format: 'der' }).subarray(-32).toString('hex');
  return { publicKey, privateKey, verifyingKey, signingKey };
}

test('an idempotency key makes one signed run, also when a repeat takes over from a request that died', async () => {
  const { publicKey, verifyingKey, signingKey } = keyPair();
  const { call, store } = await startApi({}, { verifyingKey, signingKey });
  await call(`PUT ${AT}`, etl);
  const post = (key: string, body = {}) => call(RUN, body, { 'idempotency-key': key });
  expect((await post('k', { queue: 'absent' })).status).toBe(404);
  const answers = await Promise.all([post('k'), post('k')]);
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 201]);
  expect(answers[0].body.id).toBe(answers[1].body.id);
  expect((await post('k', { payload: 1 })).fault).toBe('409 conflict idempotency_key_reused');

  const { value } = await store.submissions.get(hashOf('k'));
  const task = '2abcdefghijklmnopqrstuvwxyz';
  await store.submissions.put(hashOf('died'), { ...value!, task, accepted: false });
  expect((await post('died')).body.id).toBe(task);
  const run = (await store.tasks.find(task))!.record as any;
  const records = [run, ...run.steps.map((step: any) => stepTask(run, step, 0))];
  expect(records.map((record) => signatureFault(record, publicKey))).toEqual(Array(4).fill(undefined));
  expect((await call('GET /v1/workflow-runs')).body.runs).toHaveLength(2);
});

test('a server that verifies takes runs and follow-ups only if it can sign them', async () => {
  const { privateKey, verifyingKey, signingKey } = keyPair();
  const { call, server } = await startApi({}, { verifyingKey });
  await call(`PUT ${AT}`, etl);
  expect((await call(RUN)).fault).toBe('400 signature_required');
  const signature = sign(null, Buffer.from('mine:DEFAULT:a:10:1000000000:0:'), privateKey).toString('hex');
  const task = { type: 'a', id: 'mine', created: '1970-01-01T00:00:01Z', signature, on_success: 'tell' };
  expect((await call('POST /v1/tasks', task)).fault).toBe('400 signature_required on_success');

  const signer = await serve(server.url, {}, { verifyingKey, signingKey });
  await signer.call('POST /v1/tasks', task);
  await (await openClient(server.url, { verifyingKey })).worker({ handlers: { '': () => 1 } });
  const told = async () => (await call('GET /v1/tasks?type=tell&state=complete')).body.tasks[0];
  expect(await until(told)).toMatchObject({ follows: 'mine' });
});

test('tasks and schedules take and show follow-ups, and a schedule starts a workflow', async () => {
  const { call, ajc } = await startApi();
  await ajc.queues.add({ name: 'work' });
  const followUps = { on_success: 'cheer', on_failure: 'tell', follow_up_queue: 'work' };
  const parent = (await call('POST /v1/tasks', { type: 'a', queue: 'work', ...followUps })).body;
  expect(parent).toMatchObject(followUps);
  const child = await call('POST /v1/tasks', { type: 'b', dependencies: [parent.id], ignore_failures: true });
  expect(child.body).toMatchObject({ dependencies: [parent.id], ignore_failures: [parent.id] });

  const nightly = { name: 'nightly', schedule: '@yearly', workflow: 'etl', ...followUps };
  expect((await call('POST /v1/schedules', nightly)).fault).toBe('404 not_found workflow workflow_not_found');
  await call(`PUT ${AT}`, { ...etl, queue: 'work' });
  expect((await call('POST /v1/schedules', { ...nightly, task_type: 'a' })).fault).toBe(
    '400 invalid_argument workflow',
  );
  expect((await call('POST /v1/schedules', { ...nightly, workflow: null, queue: 'work' })).fault).toBe(
    '400 invalid_argument task_type',
  );
  expect((await call('POST /v1/schedules', nightly)).body).toMatchObject({ ...nightly, task_type: 'workflow:etl' });
  const { body } = await call('PATCH /v1/schedules/nightly', { on_success: null });
  expect([body.workflow, body.on_success, body.on_failure]).toEqual(['etl', undefined, 'tell']);
  expect((await call(`DELETE ${AT}`)).fault).toBe('409 conflict workflow_in_use');
});

test("the overview minds neither a workflow schedule's own queue nor a run that has been resumed", async () => {
  const { call, ajc } = await startApi();
  for (const name of ['own', 'work']) await ajc.queues.add({ name });
  await call(`PUT ${AT}`, { steps: [{ type: 'a', queue: 'work' }] });
  await call('POST /v1/schedules', { name: 'nightly', schedule: '@yearly', workflow: 'etl', queue: 'own' });
  const kinds = async () => (await call('GET /v1/overview')).body.attention.map(({ kind }: any) => kind);
  const { id } = (await call('POST /v1/schedules/nightly/trigger')).body;
  expect(await kinds()).toEqual(['no_leader']);

  const worker = await ajc.worker({ queues: ['work'], handlers: { a: () => Promise.reject(new TerminateTask('no')) } });
  await ajc.workflows.wait(id);
  await worker.close();
  await call(`POST /v1/workflow-runs/${id}/retry`);
  expect(await kinds()).toEqual(['no_leader']);
});
