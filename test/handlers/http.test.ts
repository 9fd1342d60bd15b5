import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { verdictOf } from '../../src/model/handler.js';
import { runHandler } from '../../src/testing.js';
import { httpHandler } from '../../src/worker/handlers/http.js';
import { memoryLogger } from '../support/client.js';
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
  [425, {}, {}],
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
  expect(await tryOf().run(httpHandler(server))).toBe(`${'x'.repeat(256 * 1024)}\n[… not read past 256 KiB …]`);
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
  [{ method: 'TRACE' }, 'is not one of GET'],
  [{ retryOn: [200] }, 'from 300 to 599'],
  [{ proxy: 'socks5://u:hush@127.0.0.1' }, 'proxy is neither'],
  [{ timeout: 0 }, 'longer than 0'],
])('refuses %j without repeating a secret', (options, message) => {
  const create = () => httpHandler({ url: 'http://127.0.0.1', ...options });
  expect(create).toThrow(message);
  expect(create).not.toThrow('hush');
});

const CSV = 'id,name\r\n1,Zoë\r\n'.repeat(1300);
const IMAGE = Buffer.from('89504e470d0a1a0a00ff', 'hex');

test.each([
  ['20 KB of CSV', { 'content-type': 'text/csv' }, CSV, { result: CSV, resultCut: undefined }],
  ['Latin-1', { 'content-type': 'text/plain; charset=ISO-8859-1' }, Buffer.from('Zoë', 'latin1'), { result: 'Zoë' }],
  ['gzip', { 'content-encoding': 'gzip' }, gzipSync(CSV), { result: CSV }],
  ['false gzip', { 'content-encoding': 'gzip' }, 'plain', { result: 'plain' }],
  ['deflate', { 'content-encoding': 'deflate' }, deflateSync(CSV), { result: CSV }],
  ['deflate with no header', { 'content-encoding': 'deflate' }, deflateRawSync(CSV), { result: CSV }],
  ['a gzip bomb', { 'content-encoding': 'gzip' }, gzipSync('x'.repeat(5e6)), { resultCut: true }],
  ['an image', { 'content-type': 'image/png' }, IMAGE, { result: IMAGE.toString('base64'), resultEncoding: 'base64' }],
  ['330 KB of JSON', { 'content-type': 'application/json' }, `[${'1,'.repeat(165_000)}1]`, { resultCut: true }],
  ['text that outgrows its record as JSON', {}, '\u0001'.repeat(250_000), { resultCut: true }],
])('an answer of %s is kept whole, or marked as cut', async (_name, headers, body, kept) => {
  const task = await runHandler(httpHandler(await answering(200, headers, body as string)));
  expect(task).toMatchObject({ state: 'complete', ...kept });
});

test('middleware gets the parsed answer, and a change that it makes is stored', async () => {
  const handler = httpHandler(await answering(200, { 'content-type': 'application/json' }, '{"a": 1.10}'));
  expect((await runHandler(handler)).resultText).toBe('{"a":1.10}');
  const middleware = [async (_task, _context, next) => Object.assign(await next(), { b: 2 })];
  expect((await runHandler(handler, {}, { middleware })).resultText).toBe('{"a":1.1,"b":2}');
});

test('a GET has no body unless the task has a payload', async () => {
  const { url, requests } = await answering(204);
  for (const payload of ['', '{}']) await tryOf(payload).run(httpHandler({ url, method: 'get' }));
  const seen = requests.map(({ method, headers, body }) => [method, headers['content-length'], String(body)]);
  expect(seen).toEqual([
    ['GET', undefined, ''],
    ['GET', '2', '{}'],
  ]);
});

test.each([
  [409, 1, undefined, true],
  [409, 2, undefined, undefined],
  [404, 1, [404], undefined],
  [404, 1, ['4xx'], undefined],
  [500, 1, [404], true],
])('%i on try %i with retryOn %j terminates: %s', async (status, tries, retryOn, terminate) => {
  const handler = httpHandler({ ...(await answering(status)), retryOn });
  expect(verdictOf(await failureOf(tryOf('', { tries }).run(handler))).terminate).toBe(terminate);
});

test('a request on a connection that has just been closed is sent again, and one that may run only once avoids it', async () => {
  const used = new Set();
  const server = await endpoint((response) => {
    if (used.has(response.socket)) return response.destroy();
    used.add(response.socket);
    response.end('done');
  });
  const send = (fields = {}) => tryOf('', fields).run(httpHandler(server));
  expect([await send(), await send({ at_most_once: true }), server.requests.length]).toEqual(['done', 'done', 2]);
  expect([await send(), server.requests.length]).toEqual(['done', 4]);
});

test('warns once of a base64 secret without whsec_', async () => {
  const handler = httpHandler({ ...(await answering(204)), secret: btoa('twenty-four bytes of key') });
  const { run, context } = tryOf();
  context.log = memoryLogger();
  await run(handler);
  await run(handler);
  expect(context.log.lines).toEqual([expect.stringMatching(/^warn .*write whsec_ in front/)]);
});
