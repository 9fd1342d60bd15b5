import { once } from 'node:events';
import { createServer } from 'node:http';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { commandHandler, httpHandler, requestReplyHandler } from '../../../src/index.js';
import { refuses, succeeds } from '../../cli/outcome.js';
import { startApi } from '../../server/support.js';
import { startSystem } from '../../support/client.js';
import { tempFile } from '../../support/temp.js';
import { until } from '../../support/wait.js';

/** JSON text that parsing and writing again would change. */
const atom = fc.oneof(
  fc.constantFrom('1.10', '1e400', '-0', '1E+2', '"\\u00e9\\/"', '"\\ud800"', '"$&\\r\\n\\t"', 'null'),
  fc.bigInt({ min: 2n ** 53n, max: 10n ** 30n }).map(String),
  fc.string({ unit: 'grapheme' }).map((text) => JSON.stringify(text.replace(/[\s$]/g, ''))),
);
const key = fc.constantFrom('2', '1', '__proto__', 'payload', 'result', 'é');
const awkward = fc
  .array(fc.tuple(key, fc.array(atom, { minLength: 1 })), { minLength: 2 })
  .map((members) => `{"id":1234567890123456789,${members.map(([name, list]) => `"${name}":[${list}]`)}}`);

test('awkward values pass through every way in, every kind of handler and every way out unchanged', async () => {
  const { ajc, call, url, server, raw } = await startApi();
  const echo = createServer((request, reply) => request.pipe(reply.setHeader('content-type', 'application/json')));
  await once(echo.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void echo.close().closeAllConnections());
  raw.nc.subscribe('CHORIA_AJ.H.T.remote', {
    callback: (_, message) => void message.respond(Buffer.from(message.json<any>().payload, 'base64')),
  });
  await raw.nc.flush();
  const echoing = {
    function: (task) => task.payloadBytes,
    remote: requestReplyHandler('remote'),
    command: commandHandler({ command: ['cat'], result: 'json' }),
    http: httpHandler({ url: `http://127.0.0.1:${(echo.address() as any).port}` }),
  };
  const later = commandHandler({ command: 'cat "$CHORIA_AJ_TASK"', result: 'stdout' });
  await ajc.worker({ handlers: { ...echoing, later, tell: (task) => String(task.payloadBytes) } });
  const cli = async (...args: string[]) => (await succeeds(args, server)).stdout;
  const get = async (path: string) => (await fetch(`${url}/v1/${path}`)).text();
  const add = async (...args: string[]) => JSON.parse(await cli('task', 'add', ...args, '--json')).id;
  const post = async (body: string) => (await call('POST /v1/tasks', body)).body.id;

  const waysIn: Record<string, (type: string, json: string) => Promise<string>> = {
    library: async (type, json) => (await ajc.tasks.enqueue({ type, payload: Buffer.from(json) })).id,
    argument: (type, json) => add(type, json),
    file: (type, json) => add(type, '--payload-file', tempFile('payload.json', json)),
    async lines(type, json) {
      const tag = `line-${type}`;
      await cli(
        'task',
        'add',
        '--from',
        tempFile('tasks.jsonl', `{"type":"${type}","tags":["${tag}"],"payload":${json}}`),
      );
      return until(async () => (await call(`GET /v1/tasks?tag=${tag}`)).body.tasks[0]?.id);
    },
    http: (type, json) => post(`{"payload":${json},"type":"${type}"}`),
    base64: (type, json) => post(JSON.stringify({ type, payload_base64: Buffer.from(json).toString('base64') })),
    async schedule(type, json) {
      const file = { schedules: { [type]: { schedule: '@yearly', type, payloadText: json } } };
      await cli('apply', '-f', tempFile('ajc.json', JSON.stringify(file)));
      return (await call(`POST /v1/schedules/${type}/trigger`)).body.id;
    },
  };
  const kinds = Object.keys(echoing);
  const values = fc.sample(awkward, { seed: 8, numRuns: (Object.keys(waysIn).length + 1) * kinds.length });
  const resultOf = (type: string, json: string) =>
    type === 'command' || type === 'http' ? json : `"${Buffer.from(json).toString('base64')}"`;

  for (const [way, enqueue] of Object.entries(waysIn)) {
    const passing = kinds.map(async (type) => {
      const json = values.pop()!;
      const id = await enqueue(type, json);
      const task = await ajc.tasks.wait(id);
      expect([String(task.payloadBytes), task.resultText], `${way} to ${type}`).toEqual([json, resultOf(type, json)]);
      for (const path of [`tasks/${id}`, `tasks/${id}?mask=true`, `tasks?id=${id}`, `tasks?id=${id}&stream=ndjson`]) {
        expect(await get(path)).toContain(`"result":{"payload":${task.resultText},`);
      }
    });
    await Promise.all(passing);
  }
  const passingOn = kinds.map(async (type) => {
    const json = values.pop()!;
    const result = resultOf(type, json);
    const steps = [{ type }, { type: 'later', needs: [type] }, { name: 'last', type }];
    await ajc.workflows.upsert({ name: type, steps, onSuccess: 'tell' });
    const { id } = (await call(`POST /v1/workflows/${type}/runs`, `{"payload":${json}}`)).body;
    await ajc.tasks.wait(id);
    expect(await get(`workflow-runs/${id}`)).toContain(`"last":${result}`);
    const run = JSON.parse(await get(`workflow-runs/${id}`));
    expect(run.result.later).toContain(`{"payload":${result},`);
    const step = await ajc.tasks.get(run.steps.find(({ name }) => name === 'later').task_id);
    expect(step?.workflow?.resultTexts).toEqual({ [type]: result });
    const told = await until(async () => (await raw.tasks()).find((task) => task.follows === id && task.result));
    expect(told.result.payload).toContain(`"last":${result}`);
    expect((await cli('task', 'view', id, '--json')).replace(/\s/g, '')).toContain(`"last":${result}`);
    if (result === json) expect((await cli('task', 'add', type, json, '--wait')).replace(/\s/g, '')).toBe(json);
  });
  await Promise.all(passingOn);
}, 120_000);

test('task add --wait writes stdout as it was, and says when a result was cut', async () => {
  const { ajc, server } = await startSystem();
  const command = 'yes | head -c 24001; echo careful >&2';
  await ajc.worker({
    handlers: { mixed: commandHandler({ command }), whole: commandHandler({ command, result: 'stdout' }) },
  });
  const [mixed, whole] = await Promise.all(
    ['mixed', 'whole'].map((type) => succeeds(['task', 'add', type, '--wait'], server)),
  );
  expect(mixed!.stderr).toMatch(/warning: the result of task \w+ was cut/);
  expect([whole!.stdout, whole!.stderr.includes('was cut')]).toEqual([`${'y\n'.repeat(12_000)}y`, false]);
});

test('huge files are refused within a small heap', async () => {
  const { server } = await startSystem();
  const small = { url: server.url, env: { NODE_OPTIONS: '--max-old-space-size=512' } };
  // It is never closed, which only parsing would find.
  const array = tempFile('big.json', `[${'{},'.repeat(15 * 1024 * 1024)}`);
  expect(await refuses(['task', 'add', 'a', '--payload-file', array], small)).toContain('the payload is too big');
  const list = tempFile('ajc.yaml', `x-list: [${'1,'.repeat(450_000)}]`);
  expect(await refuses(['apply', '-f', list], small)).toContain('too many values');
}, 60_000);

test('a file may have over half a million list items, if the heap has room', async () => {
  const { server } = await startSystem();
  const list = tempFile('ajc.yaml', `x-list: [${'1,'.repeat(510_000)}]\nqueues: {Q: {}}`);
  const { stdout } = await succeeds(['apply', '-f', list], {
    url: server.url,
    env: { NODE_OPTIONS: '--max-old-space-size=2048' },
  });
  expect(stdout).toContain('1 created');
}, 120_000);
