import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { type Clock, systemClock } from '../../src/base/clock.js';
import { startServer } from '../../src/server/listen.js';
import { selfSignedCertificate } from '../support/certificate.js';
import { atEnd } from '../support/overlap.js';
import { until } from '../support/wait.js';
import { caller, listen, READ_ONLY, serve, startApi, TOKEN } from './support.js';

const tokens = { token: TOKEN, readOnlyToken: READ_ONLY };
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const task = { type: 'a' };

/** A clock whose time and timers move only when told to. */
function stoppedClock() {
  const start = Date.now();
  const timers = new Set<{ due: number; callback(): void }>();
  let elapsed = 0;
  const clock: Clock = {
    ...systemClock,
    now: () => start + elapsed,
    monotonic: () => elapsed,
    setTimer(delay, callback) {
      const timer = { due: elapsed + delay, callback };
      timers.add(timer);
      return () => timers.delete(timer);
    },
  };
  const pass = (time: number) => {
    elapsed += time;
    for (const timer of [...timers]) if (timer.due <= elapsed && timers.delete(timer)) timer.callback();
  };
  return { clock, pass };
}

/** A connection that sends some text, and reads nothing until asked to. */
function sendRaw(url: string, request: string) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  atEnd(() => void socket.destroy());
  socket.write(request);
  return socket;
}

test('a token is needed for all but the probes, and the second one only reads', async () => {
  const { call } = await startApi(tokens);
  for (const path of ['/v1/tasks', '/v1/events', '/metrics']) {
    expect(await call(`GET ${path}`)).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } });
  }
  for (const path of ['/healthz', '/readyz']) expect((await call(`GET ${path}`)).status).toBe(200);
  expect((await call('POST /v1/tasks', task, bearer(`${TOKEN}x`))).fault).toBe('401 unauthenticated');
  expect((await call('POST /v1/tasks', task, bearer(READ_ONLY))).fault).toBe('403 forbidden read_only');
  expect((await call('POST /v1/tasks', task, bearer(TOKEN))).status).toBe(201);
  const info = await call('GET /v1/info', undefined, bearer(READ_ONLY));
  expect(info.body).toMatchObject({ auth: 'token', read_only: true, task_count: 1 });
});

test('signing in gives a cookie that holds no token, works on another server, and expires', async () => {
  const { clock, pass } = stoppedClock();
  const { call, server, url } = await startApi({ ...tokens, clock });
  expect((await call('POST /v1/session', { token: 'wrong' })).fault).toBe('401 unauthenticated');
  const [set] = (await call('POST /v1/session', { token: READ_ONLY })).headers['set-cookie'];
  expect(set).toMatch(/^ajc_session_\d+=.*; HttpOnly; SameSite=Strict$/);
  expect(set).not.toContain(READ_ONLY);
  const cookie = set.split(';')[0];
  const other = await serve(server.url, tokens);
  const balanced = { cookie, host: new URL(url).host };
  expect((await other.call('GET /v1/session', undefined, balanced)).body).toMatchObject({ authenticated: true });
  expect((await call('POST /v1/tasks', task, { cookie })).fault).toBe('403 forbidden read_only');
  expect((await call('GET /v1/tasks', undefined, { cookie: cookie.replace('=', '=9') })).status).toBe(401);
  expect((await call('DELETE /v1/session')).headers['set-cookie'][0]).toContain('Max-Age=0');
  pass(12 * 3_600_000);
  expect((await call('GET /v1/tasks', undefined, { cookie })).status).toBe(401);
});

async function signIn(call: ReturnType<typeof caller>, token: string, headers = {}): Promise<string> {
  return (await call('POST /v1/session', { token }, headers)).headers['set-cookie'][0].split(';')[0];
}

test('two servers on one host keep a cookie each', async () => {
  const first = await startApi({ token: TOKEN });
  const second = await serve(first.server.url, { token: READ_ONLY });
  const cookies = [await signIn(first.call, TOKEN), await signIn(second.call, READ_ONLY)];
  for (const { call } of [first, second]) {
    expect((await call('GET /v1/info', undefined, { cookie: cookies.join('; ') })).status).toBe(200);
  }
  const stranger = await second.call('GET /v1/info', undefined, { cookie: cookies[0]! });
  expect([stranger.status, stranger.headers['set-cookie']]).toEqual([401, undefined]);
  expect(await signIn(first.call, TOKEN, { host: 'localhost' })).toMatch(/^ajc_session=/);
});

test('an event stream ends with its cookie, and one opened with a token goes on', async () => {
  const { clock, pass } = stoppedClock();
  const { call, url } = await startApi({ ...tokens, clock });
  const open = async (headers: Record<string, string>) => {
    const request = get(`${url}/v1/events`, { headers });
    atEnd(() => void request.destroy());
    const [response] = await once(request, 'response');
    const stream = { text: '', closed: false };
    response.on('error', () => {}).on('close', () => (stream.closed = true));
    response.on('data', (chunk: Buffer) => (stream.text += chunk));
    return stream;
  };
  const byCookie = await open({ cookie: await signIn(call, TOKEN) });
  const byToken = await open(bearer(TOKEN));
  pass(12 * 3_600_000 - 1);
  await until(() => byCookie.text.includes('heartbeat'));
  pass(1);
  await until(() => byCookie.closed);
  pass(15_000);
  await until(() => byToken.text.match(/heartbeat/g)?.length === 2);
});

test('after ten wrong tokens an address must wait, even with the right one', async () => {
  const { clock, pass } = stoppedClock();
  const { call } = await startApi({ ...tokens, clock });
  const info = (token: string) => call('GET /v1/info', undefined, bearer(token));
  for (let tries = 0; tries < 10; tries++) expect((await info('wrong')).status).toBe(401);
  expect(await info(TOKEN)).toMatchObject({ status: 429, headers: { 'retry-after': '5' } });
  expect((await call('POST /v1/session', { token: TOKEN })).fault).toBe('429 rate_limited too_many_failures');
  pass(5000);
  expect((await info(TOKEN)).status).toBe(200);
  expect((await info('wrong')).status).toBe(401);
  expect((await info('wrong')).status).toBe(429);
});

test('a write from another origin and a foreign Host are refused', async () => {
  const { call, url, server } = await startApi();
  const post = async (headers: Record<string, string>) => (await call('POST /v1/tasks', task, headers)).fault;
  for (const origin of ['http://example.net', 'http://127.0.0.1:1', 'null']) {
    expect(await post({ origin })).toBe('403 forbidden foreign_origin');
  }
  expect(await post({ 'sec-fetch-site': 'same-site' })).toBe('403 forbidden foreign_origin');
  expect(await post({ origin: url })).toBeUndefined();
  const host = { host: '127.0.0.1.example.net' };
  expect((await call('GET /v1/tasks', undefined, host)).fault).toBe('403 forbidden foreign_host');
  expect((await call('GET /v1/tasks', undefined, { host: 'localhost:80' })).body.count).toBe(1);
  const guarded = await serve(server.url, tokens);
  expect((await guarded.call('GET /v1/tasks', undefined, { ...host, ...bearer(TOKEN) })).status).toBe(200);
});

test('settings that would leave the server open are refused before it listens', async () => {
  await expect(startServer({ address: { port: 0 } })).rejects.toThrow('--unsafe-bind');
  const address = { host: '127.0.0.1', port: 0 };
  await expect(startServer({ address, token: '' })).rejects.toThrow('16 to 1024');
  await expect(startServer({ address, token: TOKEN, readOnlyToken: TOKEN })).rejects.toThrow('must differ');
});

test('mutual TLS admits only a client with a trusted certificate', async () => {
  const [own, trusted, stranger] = ['server', 'trusted', 'stranger'].map((name) => {
    const { cert, key } = selfSignedCertificate(name);
    return { cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') };
  });
  const { url } = await startApi({ tls: { ...own!, ca: trusted!.cert } });
  const info = (identity?: object) => caller(url, { ca: own!.cert, ...identity })('GET /v1/info');
  expect((await info(trusted)).body.auth).toBe('mtls');
  await expect(info()).rejects.toThrow(/certificate required|hang up|ECONNRESET/);
  await expect(info(stranger)).rejects.toThrow(/alert|hang up|ECONNRESET/);
});

test('an oversized body gets 413, and a client that sends slowly 408', async () => {
  const { call, server } = await startApi({ maxBody: 100 });
  const large = { ...task, payload: 'x'.repeat(100) };
  expect((await call('POST /v1/tasks', large)).fault).toBe('413 payload_too_large');
  expect((await call('POST /v1/tasks', large, { 'transfer-encoding': 'chunked' })).status).toBe(413);
  const { url } = await serve(server.url, { readTimeout: 100 });
  const head = 'POST /v1/tasks HTTP/1.1\r\nHost: localhost\r\n';
  for (const part of [head, `${head}Content-Length: 9\r\n\r\n{`]) {
    expect(await text(sendRaw(url, part))).toMatch(/^HTTP\/1.1 408/);
  }
});

test('a client that does not take its answer or its events is dropped, and others go on', async () => {
  const { clock, pass } = stoppedClock();
  const { ajc, url, store } = await startApi({ clock });
  await ajc.tasks.enqueueMany(Array(12).fill({ type: 'a', payload: 'x'.repeat(600_000) }));
  const [list, events] = ['tasks', 'events'].map((path) =>
    sendRaw(url, `GET /v1/${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`),
  );
  await Promise.all([once(list!, 'readable'), once(events!, 'readable')]);
  for (let burst = 0; burst < 60; burst++) store.events.leaderElected('other', 'x'.repeat(200_000));
  await store.queues.names();
  pass(30_000);
  for (const socket of [list!, events!]) {
    socket.resume();
    await until(() => socket.closed);
  }
  const next = await listen(url);
  pass(15_000);
  await next('heartbeat');
});

test('while the broker is away requests get 503 and listeners are told, and then all goes on', async () => {
  const { call, server, url } = await startApi();
  const next = await listen(url);
  await server.stop();
  await next('broker', ({ connected }) => !connected);
  expect((await call('POST /v1/tasks', task)).fault).toBe('503 unavailable disconnected');
  expect(await call('GET /readyz')).toMatchObject({ status: 503, body: { checks: { tasks: { ok: false } } } });
  expect((await call('GET /healthz')).status).toBe(200);
  await server.restart();
  await next('broker', ({ connected }) => connected);
  const { id } = (await call('POST /v1/tasks', task)).body;
  await next('tasks', ({ changes }) => changes[0].task_id === id);
});

test('a body that is not UTF-8 is refused rather than altered', async () => {
  const { url } = await startApi();
  const body = Buffer.from('{"type":"a","payload":"café"}', 'latin1');
  const response = await fetch(`${url}/v1/tasks`, { method: 'POST', body });
  expect(response.status).toBe(400);
  expect(await response.json()).toMatchObject({ error: { details: { reason: 'invalid_json' } } });
});

test('the probes answer HEAD', async () => {
  const { url } = await startApi(tokens);
  for (const path of ['healthz', 'readyz'])
    expect((await fetch(`${url}/${path}`, { method: 'HEAD' })).status).toBe(200);
});
