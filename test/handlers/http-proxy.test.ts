import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readDestination } from '../../src/alerts/destination.js';
import { toMessage } from '../../src/alerts/message.js';
import { testAlert } from '../../src/alerts/test-alert.js';
import { loadHandlers } from '../../src/client/project/file-handlers.js';
import { httpHandler } from '../../src/worker/handlers/http.js';
import { chooseProxy } from '../../src/worker/handlers/http-proxy.js';
import { selfSignedCertificate } from '../support/certificate.js';
import { failureOf, tryOf } from './context.js';

async function listening(server): Promise<string> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return `127.0.0.1:${server.address().port}`;
}

/** An HTTPS endpoint with an authority of its own, and a proxy that wants a login and leads only there. */
async function setUp() {
  const { cert, key } = selfSignedCertificate('private');
  const tls = { cert: readFileSync(cert), key: readFileSync(key) };
  const address = await listening(
    createSecureServer(tls, ({ method, headers }, reply) => reply.end(`${method} ${headers['proxy-authorization']}`)),
  );
  const seen: string[] = [];
  const admits = ({ method, url, headers }) => {
    seen.push(`${method} ${url}`);
    return headers['proxy-authorization'] === `Basic ${btoa('u:p@')}`;
  };
  const server = createServer((request, reply) =>
    reply.writeHead(admits(request) ? 200 : 407).end(request.headers.host),
  );
  server.on('connect', (request, socket) => {
    if (!admits(request)) return socket.end('HTTP/1.1 407 No\r\n\r\n');
    const onward = connect(Number(address.split(':')[1]), '127.0.0.1');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket
      .on('error', () => {})
      .pipe(onward)
      .on('error', () => {})
      .pipe(socket);
  });
  return { address, url: `https://${address}/hook`, ca: cert, proxy: `http://u:p%40@${await listening(server)}`, seen };
}

test('ca makes a private authority trusted, and without it the error says so', async () => {
  const { url, ca, proxy } = await setUp();
  expect(await tryOf().run(httpHandler({ url, ca }))).toBe('POST undefined');
  for (const options of [{ url }, { url, proxy }]) {
    expect((await failureOf(tryOf().run(httpHandler(options)))).message).toContain('give its certificate as ca');
  }
});

test('a proxy tunnels HTTPS and forwards HTTP, and its password reaches neither the endpoint nor an error', async () => {
  const { address, url, ca, proxy, seen } = await setUp();
  expect(await tryOf().run(httpHandler({ url, ca, proxy }))).toBe('POST undefined');
  expect(await tryOf().run(httpHandler({ url: `http://${address}/a?b`, proxy }))).toBe(address);
  expect(seen).toEqual([`CONNECT ${address}`, `POST http://${address}/a?b`]);
  const { message } = await failureOf(tryOf().run(httpHandler({ url, ca, proxy: proxy.replace('p%40', 'hush') })));
  expect(message).toContain('the proxy answered 407');
  expect(message).not.toContain('hush');
});

test("a file's schedules and the destinations of alerts take the same options", async () => {
  const { url, ca, proxy, seen } = await setUp();
  const path = join(dirname(ca), 'ajc.yaml');
  const ping = `{schedule: "@daily", url: "${url}", method: GET, retryOn: 404, proxy: "${proxy}", ca: cert.pem}`;
  await writeFile(path, `schedules:\n  ping: ${ping}\n  count: {schedule: "@daily", command: echo 1, result: json}`);
  const { handlers } = await loadHandlers(path);
  expect(await tryOf().run(handlers['ping:cronjob'])).toBe('GET undefined');
  expect(await tryOf().run(handlers['count:cronjob'])).toBe(1);
  for (const type of ['url', 'slack', 'heartbeat']) {
    await readDestination('ops', { [type]: url, proxy, ca } as any).send(toMessage([testAlert(Date.now())]));
  }
  expect(seen).toHaveLength(4);
});

test.each([
  ['https://a.test', '', 'secure:1'],
  ['http://a.test', '', 'plain:2'],
  ['https://a.test', '*', undefined],
  ['https://b.a.test', 'x, .A.test', undefined],
  ['https://ba.test', 'a.test', 'secure:1'],
  ['https://a.test', 'a.test:443', undefined],
  ['https://a.test', 'a.test:8443', 'secure:1'],
  ['https://127.1.2.3', '127.0.0.0/8', undefined],
  ['https://127.1.2.3', '2.3,127.0.0.0/99', 'secure:1'],
  ['https://[::1]', '::1', undefined],
])('with proxy: env, %s under NO_PROXY=%j goes through %s', (url, NO_PROXY, host) => {
  const env = { HTTPS_PROXY: 'http://secure:1', http_proxy: 'plain:2', NO_PROXY };
  expect(chooseProxy(new URL(url), 'env', env)?.host).toBe(host);
  expect(chooseProxy(new URL(url), undefined, env)).toBeUndefined();
});
