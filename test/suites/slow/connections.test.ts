/** Partitions, credentials, leaf nodes, and every limit that a server or an account can put on a connection. */
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { expect } from 'vitest';
import { selfSignedCertificate } from '../../support/certificate.js';
import { memoryLogger, openClient, openRaw } from '../../support/client.js';
import { createOperator } from '../../support/jwt.js';
import { freePort, startNats } from '../../support/nats.js';
import { atEnd, overlapping } from '../../support/overlap.js';
import { startDivisibleCluster } from '../../support/partition.js';
import { runAjc } from '../../support/process.js';
import { startGuardedNats } from '../../support/roles.js';
import { tempFile } from '../../support/temp.js';
import { eventually, logged, plantTask, reaches } from '../../worker/setup.js';
import { expectAllToWork, inAccount, startLimited, startMonitored, troubles } from './limits.js';

const HANDLERS = tempFile('handlers.mjs', 'export default { x: () => 1 };');

for (const how of ['silent', 'reset'] as const) {
  overlapping(`daemons leave a server that is cut off from its cluster (${how}), and go on`, async () => {
    const cluster = await startDivisibleCluster();
    atEnd(() => cluster.stop());
    const ajc = await openClient(cluster.servers[1]!.url, { timeout: '20s' });
    await ajc.schedules.add({ name: 'tick', schedule: '@every 1s', type: 'x' });
    const { url } = cluster.servers[0]!;
    const daemons = [
      await startMonitored(['scheduler'], url),
      await startMonitored(['worker', '--handlers', HANDLERS], url),
    ];
    const completedSince = async (time: number) =>
      (await ajc.tasks.list({ state: 'complete' })).some(({ scheduledFor }) => +scheduledFor! > time);
    await eventually(() => completedSince(0));
    cluster.isolate(0, how);
    for (const daemon of daemons) await daemon.printed('is cut off');
    const now = Date.now();
    await eventually(() => completedSince(now));
    for (const daemon of daemons) await eventually(daemon.isReady);
  });
}

overlapping('a daemon that has no other server to go to is unready, and says why', async () => {
  const cluster = await startDivisibleCluster({ advertise: false });
  atEnd(() => cluster.stop());
  const scheduler = await startMonitored(['scheduler'], cluster.servers[0]!.url);
  await eventually(scheduler.isReady);
  cluster.isolate(0);
  await eventually(async () => /JetStream|replicas/.test(await scheduler.get('readyz')));
  await eventually(async () => (await scheduler.get('metrics')).includes('stalled_seconds{attempt="reach JetStream"'));
  cluster.heal();
  await eventually(scheduler.isReady);
  await eventually(async () => !(await scheduler.get('metrics')).includes('stalled_seconds{'));
});

overlapping('a stalled daemon gives the reason in its log, its probe, a metric and doctor', async () => {
  const server = await startGuardedNats();
  atEnd(() => server.kill());
  const as = (user: string) => server.url.replace('//', `//${user}:${user}@`);
  const operator = await openClient(as('admin')).then(() => openClient(as('operator')));
  // The scheduler's user may not pull tasks.
  const worker = await startMonitored(['worker', '--handlers', HANDLERS, '--name', 'misfit'], as('scheduler'));
  const reason = /denies this user a publish on \$JS.API.CONSUMER.MSG.NEXT/;
  await worker.printed(/Could not pull tasks from queue DEFAULT for \d+s.*denies this user/);
  expect(await worker.get('readyz')).toMatch(reason);
  expect(await worker.get('metrics')).toMatch(
    /stalled_seconds{attempt="pull tasks from queue DEFAULT",cause="permission_denied"} \d\d/,
  );
  await eventually(async () =>
    /worker "misfit" could not pull tasks.*grant that permission/.test(await troubles(operator)),
  );
});

overlapping(
  'a renewed credentials file is read at the next dial, and until then the log says what is wrong',
  async () => {
    const { config, credentials } = createOperator();
    const creds = tempFile('user.creds', credentials({ expires: new Date(Date.now() + 12_000) }));
    const { ajc, log } = await startLimited(config, { creds });
    await ajc.worker({ handlers: { x: () => 1 } });
    await logged(log, "the user's JWT expired at");
    writeFileSync(creds, 'half writt');
    await logged(log, 'Could not read the credentials again');
    writeFileSync(creds, credentials());
    await logged(log, 'Reconnected');
    await reaches(ajc, await ajc.tasks.enqueue({ type: 'x' }), 'complete');
  },
);

overlapping(
  'a renewed client certificate is read at the next dial, and until then the log says what is wrong',
  async () => {
    const [host, old, renewed] = ['server', 'old', 'renewed'].map((name) => selfSignedCertificate(name)) as any[];
    const trusted = tempFile('trusted.pem', readFileSync(old.cert, 'utf8'));
    const config = `tls { cert_file: "${host.cert}", key_file: "${host.key}", ca_file: "${trusted}", verify: true, timeout: 30 }`;
    const { ajc, log, server } = await startLimited(config, { tlsCert: old.cert, tlsKey: old.key, tlsCa: host.cert });
    await ajc.worker({ handlers: { x: () => 1 } });
    copyFileSync(renewed.cert, trusted);
    await server.restart();
    await eventually(() => log.lines.some((line) => /Could not reconnect.*certificate/.test(line)));
    for (const file of ['cert', 'key']) copyFileSync(renewed[file], old[file]);
    await logged(log, 'Reconnected');
    await reaches(ajc, await ajc.tasks.enqueue({ type: 'x' }), 'complete');
  },
);

for (const producer of ['ajc', 'the Go tool']) {
  overlapping(`a payload of 650 KB from ${producer} runs on a worker behind a leaf node`, async () => {
    const [port, monitor] = [await freePort(), await freePort()];
    const hub = await startNats({
      config: `jetstream { domain: hub }\nleafnodes { listen: "127.0.0.1:${port}" }\nhttp: "127.0.0.1:${monitor}"`,
    });
    const leaf = await startNats({
      jetstream: false,
      config: `leafnodes { remotes: [{ url: "nats://127.0.0.1:${port}" }] }`,
    });
    atEnd(() => Promise.all([hub.kill(), leaf.kill()]));
    const link = async () => ((await (await fetch(`http://127.0.0.1:${monitor}/leafz`)).json()) as any).leafs[0]?.port;
    const firstLink = await eventually(link);
    const ajc = await openClient(leaf.url, { jetstreamDomain: 'hub', wait: true });
    await ajc.worker({ handlers: { x: ({ payload }) => String(payload).length } });
    const payload = 'x'.repeat(650_000);
    const encoded = Buffer.from(JSON.stringify(payload)).toString('base64');
    const task =
      producer === 'ajc'
        ? await (await openClient(hub.url)).tasks.enqueue({ type: 'x', payload })
        : await plantTask(await openRaw(hub.url), 'new', { type: 'x', payload: encoded });
    expect(await reaches(ajc, task, 'complete')).toMatchObject({ result: 650_000 });
    expect(await ajc.tasks.list()).toHaveLength(1);
    if (producer === 'ajc') expect(await link()).toBe(firstLink);
  });
}

overlapping('a server that accepts and never greets costs one timeout, and no socket', async () => {
  const open = new Set<Socket>();
  let accepted = 0;
  const mute = createServer((socket) => {
    accepted++;
    open.add(
      socket
        .resume()
        .on('error', () => {})
        .on('close', () => open.delete(socket)),
    );
  });
  const port = await freePort();
  await once(mute.listen(port, '127.0.0.1'), 'listening');
  atEnd(() => mute.close());
  const url = `nats://127.0.0.1:${port}`;
  await expect(openClient(url, { timeout: '1s' })).rejects.toThrow('no answer within 1s');
  const stop = new AbortController();
  const waiting = openClient(url, { timeout: '1s', wait: true, signal: stop.signal }).catch(() => {});
  await eventually(() => accepted >= 4 && open.size <= 1);
  stop.abort();
  await waiting;
  await eventually(() => open.size === 0);
});

overlapping('localhost is looked up in the hosts file, whatever the DNS server does', async () => {
  const server = await startNats();
  atEnd(() => server.kill());
  const deafDns = tempFile(
    'deaf-dns.cjs',
    `const dns = require('node:dns');
     for (const name of ['resolve', 'resolve4', 'resolve6']) dns[name] = dns.promises[name] = () => process.exit(9);`,
  );
  const env = { NODE_OPTIONS: `--require ${deafDns}` };
  expect((await runAjc(['info'], { url: `nats://localhost:${server.port}`, env })).code).toBe(0);
});

for (const [limit, config] of Object.entries({
  max_payload: 'max_payload: 8KB',
  'a very small max_payload': 'max_payload: 2048',
  max_pending: 'max_payload: 8KB, max_pending: 128KB',
  max_control_line: 'max_control_line: 256',
  max_sub_tokens: 'max_sub_tokens: 8',
  max_connections: 'max_connections: 1',
  'write_deadline and pings': 'write_deadline: 1s, ping_interval: 1s, ping_max: 20',
  'max_payload of an account': inAccount('', 'limits { max_payload: 8KB }'),
})) {
  overlapping(`everything works under ${limit}`, async () => expectAllToWork((await startLimited(config)).ajc));
}

overlapping('a worker of 40 queues and 100 waits work under max_subscriptions of 50', async () => {
  const { ajc } = await startLimited('max_subscriptions: 50');
  const queues = Array.from({ length: 40 }, (_, index) => `Q${index}`);
  await ajc.worker({ handlers: { x: () => 1 }, queues });
  const inputs = Array.from({ length: 100 }, (_, index) => ({ type: 'x', queue: queues[index % 40], delay: 300 }));
  const tasks = await Promise.all(inputs.map((input) => ajc.tasks.enqueueAndWait(input)));
  expect(new Set(tasks.map(({ state }) => state))).toEqual(new Set(['complete']));
});

overlapping('a worker that has too few subscriptions to pull names the limit', async () => {
  const server = await startNats({ config: 'max_subscriptions: 2' });
  atEnd(() => server.kill());
  const worker = await startMonitored(['worker', '--handlers', HANDLERS], server.url);
  await worker.printed('max_subscriptions');
  await eventually(async () => (await worker.get('readyz')).includes('max_subscriptions'));
});

for (const [limit, config, words] of [
  ['max_connections', 'max_connections: 1', 'raise max_connections'],
  ['max_connections of an account', inAccount('', 'limits { max_connections: 1 }'), "account's max_connections"],
  ['max_control_line', 'max_control_line: 100', 'max_control_line'],
  ['max_payload', 'max_payload: 100', 'max_payload'],
  ['max_sub_tokens', 'max_sub_tokens: 2', 'max_sub_tokens'],
  ['no_header_support', 'no_header_support: true', 'no_header_support'],
]) {
  overlapping(`a connection that cannot work for ${limit} is refused by name`, async () => {
    const server = await startNats({ config });
    atEnd(() => server.kill());
    if (limit.startsWith('max_connections')) await openRaw(server.url);
    expect(await runAjc(['info'], server)).toMatchObject({ code: 1, stderr: expect.stringContaining(words) });
  });
}

overlapping('a daemon waits out connection_rate_limit', async () => {
  const host = selfSignedCertificate('server');
  const config = `tls { cert_file: "${host.cert}", key_file: "${host.key}", timeout: 30, connection_rate_limit: 1 }`;
  const server = await startNats({ config });
  atEnd(() => server.kill());
  const open = () => openClient(server.url, { tlsCa: host.cert, wait: true, logger: memoryLogger() });
  const [ajc] = await Promise.all([open(), open(), open()]);
  await expectAllToWork(ajc);
});

for (const [limit, account, user, words] of [
  ['conn', { conn: 1 }, {}, 'conn in its JWT'],
  ['payload', { payload: 100 }, {}, 'max_payload'],
  ['disallow_bearer', { disallow_bearer: true }, { bearer_token: true }, 'disallow_bearer'],
  ['src', {}, { src: ['192.0.2.0/24'] }, '(src)'],
  ['times', {}, { times: [{ start: '00:00:00', end: '00:00:01' }] }, '(times)'],
  ['allowed_connection_types', {}, { allowed_connection_types: ['MQTT'] }, 'add STANDARD'],
] as const) {
  overlapping(`a JWT whose ${limit} shuts ajc out is refused by name`, async () => {
    const { config, credentials } = createOperator(account);
    const server = await startNats({ config });
    atEnd(() => server.kill());
    const creds = tempFile('user.creds', credentials({ nats: user }));
    if (limit === 'conn') await openClient(server.url, { creds });
    expect(await runAjc(['info', '--creds', creds], server)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(words),
    });
  });
}

overlapping(
  "everything works within a JWT's subs, payload and data, with no imports, exports or leaf nodes",
  async () => {
    const { config, credentials } = createOperator({ imports: 0, exports: 0, leaf: 0, wildcards: false, data: 1000 });
    const creds = tempFile('user.creds', credentials({ nats: { subs: 14, payload: 8192 } }));
    const { ajc } = await startLimited(config, { creds });
    await expectAllToWork(ajc);
    await expect(ajc.tasks.enqueue({ type: 'x', payload: 'x'.repeat(9000) })).rejects.toThrow('max_payload');
  },
);
