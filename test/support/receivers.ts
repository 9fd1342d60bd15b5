import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { atEnd } from './overlap.js';
import { until } from './wait.js';

/** An HTTP server that keeps what it is sent. While `status` is not 200 it keeps nothing. It ends with the test. */
export async function startReceiver() {
  const requests: { method: string; path: string; headers: any; raw: string; body: any }[] = [];
  const server = createServer(async (request, response) => {
    const raw = await text(request).catch(() => undefined);
    const { method = '', url: path = '', headers } = request;
    if (raw === undefined) return;
    if (receiver.status === 200) requests.push({ method, path, headers, raw, body: raw && JSON.parse(raw) });
    else receiver.refused++;
    response.writeHead(receiver.status).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => void server.close().closeAllConnections());
  const at = (path = '/') => requests.filter((request) => request.path === path);
  const receiver = {
    url: `http://127.0.0.1:${(server.address() as any).port}`,
    status: 200,
    refused: 0,
    at,
    /** Each message to a path, as its kind and its schedule or type. */
    told: (path?: string) => at(path).map(({ body }) => `${body.kind} ${body.schedule ?? body.type ?? 'system'}`),
    gets: (kind: string, path?: string) =>
      until(() => at(path).find(({ body }) => body.kind === kind)?.body, `the alert ${kind}`, 100_000),
  };
  return receiver;
}

/** An SMTP server that wants a login, and keeps each mail with its soft line breaks removed. */
export async function startMailServer() {
  const mails: { user: string; to: string[]; text: string }[] = [];
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    allowInsecureAuth: true,
    closeTimeout: 100,
    onAuth: ({ username, password }, _, done) =>
      password === 'p@ss' ? done(null, { user: username }) : done(new Error('wrong password')),
    async onData(stream, { user, envelope }, done) {
      const to = envelope.rcptTo.map(({ address }) => address);
      mails.push({ user, to, text: (await text(stream)).replaceAll('=\r\n', '') });
      done();
    },
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  atEnd(() => new Promise((resolve) => server.close(resolve)));
  return { mails, url: (password = 'p%40ss') => `smtp://ajc:${password}@127.0.0.1:${server.server.address().port}` };
}
