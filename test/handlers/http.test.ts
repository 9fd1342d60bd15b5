import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { verdictOf } from '../../src/model/handler.js';
import { httpHandler } from '../../src/worker/handlers/http.js';
import { failureOf, tryOf } from './context.js';

async function endpoint(respond) {
  const requests: any[] = [];
  const server = createServer(async (request, response) => {
    requests.push({ method: request.method, url: request.url, headers: request.headers, body: await buffer(request) });
    respond(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { url: `http://127.0.0.1:${(server.address() as any).port}`, requests };
}

const answering = (status, headers = {}, body = '') => endpoint((reply) => reply.writeHead(status, headers).end(body));

test("posts the payload with the task's id, the configured headers and the URL's user", async () => {
  const { url, requests } = await answering(204);
  const { run, task } = tryOf('{"a": 1}');
  const headers = { 'X-Team': 'ops', 'Idempotency-Key': 'fixed' };
  expect(await run(httpHandler({ url: `${url.replace('//', '//u:p%40@')}/hook?q=1`, headers }))).toBeNull();
  expect(requests).toMatchObject([{ method: 'POST', url: '/hook?q=1', body: Buffer.from('{"a": 1}') }]);
  expect(requests[0].headers).toMatchObject({
    'content-type': 'application/json',
    'idempotency-key': task.id,
    'ajc-task-type': 'email:new',
    'ajc-task-try': '2',
    'x-team': 'ops',
    authorization: `Basic ${btoa('u:p@')}`,
  });
  await tryOf(Uint8Array.of(255)).run(httpHandler({ url }));
  expect(requests[1].headers['content-type']).toBe('application/octet-stream');
});

test('tells an endpoint the workflow, run and name of a step', async () => {
  const { url, requests } = await answering(204);
  await tryOf('', { workflow: 'nightly', workflow_run: 'r1', step: 'a:b' }).run(httpHandler({ url }));
  await tryOf().run(httpHandler({ url }));
  expect(requests[0].headers).toMatchObject({
    'ajc-workflow': 'nightly',
    'ajc-workflow-run': 'r1',
    'ajc-workflow-step': 'a:b',
  });
  expect(requests[1].headers).not.toHaveProperty('ajc-workflow');
});

test.each(['the key', `whsec_${btoa('the key')}`])('the secret %j signs the id, time and body', async (secret) => {
  const { url, requests } = await answering(200);
  const { run, task } = tryOf('{}');
  const before = Math.floor(Date.now() / 1000);
  await run(httpHandler({ url, secret }));
  const { 'webhook-id': id, 'webhook-timestamp': time, 'webhook-signature': signature } = requests[0].headers;
  expect(id).toBe(task.id);
  expect(Number(time)).toBeGreaterThanOrEqual(before);
  expect(Number(time)).toBeLessThanOrEqual(Date.now() / 1000);
  expect(signature).toBe(`v1,${createHmac('sha256', 'the key').update(`${id}.${time}.{}`).digest('base64')}`);
});

test.each([
  ['application/json; charset=utf-8', '{"a":1}', { a: 1 }],
  ['application/vnd.api+json', '[1]', [1]],
  ['application/json', '{broken', '{broken'],
  ['text/plain', '12', '12'],
])('an answer of type %s with %s becomes the result %j', async (type, text, result) => {
  const { run, context } = tryOf();
  expect(await run(httpHandler(await answering(201, { 'content-type': type }, text)))).toEqual(result);
  expect(context.output).toEqual({ text, status: 201 });
});

test.each([
  [408, {}, {}],
  [500, {}, {}],
  [429, { 'retry-after': '120' }, { delay: 120_000 }],
  [503, { 'retry-after': '9'.repeat(400) }, { delay: 86_400_000 }],
  [429, { 'retry-after': 'Sun, 06 Nov 1994 08:49:37 GMT' }, { delay: 1000 }],
  [429, { 'retry-after': '-5' }, {}],
  [400, { 'retry-after': '1' }, { terminate: true }],
  [307, { location: '/elsewhere' }, { terminate: true }],
])('%i with %o fails with the verdict %o', async (status, headers, verdict) => {
  const { url, requests } = await answering(status, headers, 'why');
  const { run, context } = tryOf();
  const error = await failureOf(run(httpHandler({ url: `${url.replace('//', '//u:hush@')}/hush?hush` })));
  expect(error.message).toContain(`POST to ${url} answered ${status}`);
  expect(error.message).not.toContain('hush');
  expect([verdictOf(error), context.output, requests.length]).toEqual([verdict, { text: 'why', status }, 1]);
});

test('Retry-After may be a date', async () => {
  const server = await answering(429, { 'retry-after': new Date(Date.now() + 3_600_000).toUTCString() });
  expect(verdictOf(await failureOf(tryOf().run(httpHandler(server)))).delay! / 3_600_000).toBeCloseTo(1, 1);
});

test('an endless answer is read only so far', async () => {
  const server = await endpoint((response) => {
    const write = () => response.write('x'.repeat(100_000));
    response.on('drain', write);
    write();
  });
  expect(await tryOf().run(httpHandler(server))).toMatch(/^x{8192}\n.*cut.*\nx{8192}\n\[… not read past 256 KiB …\]$/);
});

test.each([
  ['never answers', () => {}, '100ms', 'timed out after 100ms'],
  ['stalls in its body', (response) => response.write('a'), '100ms', 'timed out after 100ms'],
  ['drops the connection', (response) => response.destroy(), '1m', 'failed: socket hang up'],
])('an endpoint that %s is retried', async (_name, respond, timeout, message) => {
  const { url } = await endpoint(respond);
  const error = await failureOf(tryOf().run(httpHandler({ url: `${url}/hush?hush`, timeout })));
  expect([error.message, verdictOf(error)]).toEqual([`POST to ${url} ${message}`, {}]);
});

test('an abort ends the request with its reason', async () => {
  const { run, controller } = tryOf();
  const server = await endpoint(() => controller.abort(new Error('cancelled')));
  expect(await failureOf(run(httpHandler(server)))).toBe(controller.signal.reason);
});

test.each([
  [{ url: 'ftp://u:hush@127.0.0.1' }, 'url is not an http'],
  [{ url: 'hush' }, 'url is not an http'],
  [{ headers: { 'X-Key': 'hush\r\nA: b' } }, 'header "X-Key" cannot be sent'],
  [{ secret: '' }, 'secret is empty'],
  [{ secret: 'whsec_hush!' }, 'must be base64'],
  [{ timeout: 0 }, 'longer than 0'],
])('refuses %j without repeating a secret', (options, message) => {
  const create = () => httpHandler({ url: 'http://127.0.0.1', ...options });
  expect(create).toThrow(message);
  expect(create).not.toThrow('hush');
});
