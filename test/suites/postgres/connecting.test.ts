import { spawn } from 'node:child_process';
import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, chownSync, copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer, Socket } from 'node:net';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { postgresUser } from '../../../bench/harness/postgres.js';
import { findProgram } from '../../../bench/harness/programs.js';
import { refuses, succeeds } from '../../cli/outcome.js';
import { selfSignedCertificate } from '../../support/certificate.js';
import { CHECKOUT } from '../../support/checkout.js';
import { freePort, startNats } from '../../support/nats.js';
import { openSql, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { runAjc, startNode } from '../../support/process.js';
import { tempFile } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import { openSession, startBoth, startRelay } from './setup.js';

const own = selfSignedCertificate('database');
const client = selfSignedCertificate('certified');
const stranger = selfSignedCertificate('stranger');
const PASSWORD = 'hunter2@/#';
let plain: TestPostgres;
let secure: TestPostgres;

beforeAll(async () => {
  plain = await startPostgres();
  secure = await startPostgres((directory) => {
    const { uid, gid } = statSync(directory);
    for (const [name, source] of Object.entries({
      'server.crt': own.cert,
      'server.key': own.key,
      'root.crt': client.cert,
    })) {
      copyFileSync(source, join(directory, name));
      chownSync(join(directory, name), uid, gid);
      chmodSync(join(directory, name), 0o600);
    }
    const rules = [
      'host all postgres all trust',
      'hostssl all certified all cert',
      'hostssl all app all scram-sha-256',
    ];
    writeFileSync(join(directory, 'pg_hba.conf'), rules.join('\n'));
    return ['ssl=on', 'ssl_ca_file=root.crt'];
  });
});

const install = (url?: string) => ['postgres', 'install', ...(url ? ['--url', url] : [])];

test('TLS, passwords and client certificates work as in psql, by URL and by variables', async () => {
  const { sql, name } = await secure.database();
  await sql.rows(`create role app login superuser password '${PASSWORD}'; create role certified login superuser`);
  const url = secure.urlOf(name, `app:${encodeURIComponent(PASSWORD)}`);
  const variables = { PGHOST: '127.0.0.1', PGPORT: String(secure.port), PGDATABASE: name };
  const trusting = { PGSSLMODE: 'verify-full', PGSSLROOTCERT: own.cert };
  for (const query of [
    '',
    '?sslmode=allow',
    '?sslmode=require',
    '?channel_binding=require',
    `?sslmode=verify-full&sslrootcert=${own.cert}`,
  ]) {
    await succeeds(install(url + query), {});
  }
  await succeeds(install(), { env: { ...variables, ...trusting, PGUSER: 'app', PGPASSWORD: PASSWORD } });
  await succeeds(install(), {
    env: { ...variables, ...trusting, PGUSER: 'certified', PGSSLCERT: client.cert, PGSSLKEY: client.key },
  });
  const locked = createPrivateKey(readFileSync(client.key)).export({
    type: 'pkcs8',
    format: 'pem',
    cipher: 'aes-256-cbc',
    passphrase: 'open',
  });
  const files = new URLSearchParams({ sslcert: client.cert, sslkey: tempFile('key.pem', locked), sslpassword: 'open' });
  await succeeds(install(`${secure.urlOf(name, 'certified')}?${files}`), {});
  const byName = url.replace('127.0.0.1', 'localhost');
  await succeeds(install(`${byName}?sslmode=verify-ca`), { env: trusting });

  for (const [given, env, message] of [
    [`${url}?sslmode=disable`, trusting, 'no pg_hba.conf entry'],
    [`${url}?sslmode=verify-full`, {}, 'self-signed certificate; check sslmode'],
    [`${url}?ssl=true`, {}, 'self-signed certificate'],
    [`${url}?sslmode=require`, { PGSSLROOTCERT: stranger.cert }, 'self-signed certificate'],
    [`${url}?sslmode=verify-ca`, {}, 'needs sslrootcert'],
    [`${url}?sslmode=required`, {}, 'sslmode "required" is not one of'],
    [`${url}?${files}x`, {}, 'check sslmode'],
    [`${secure.urlOf(name)}?channel_binding=require`, {}, 'which channel_binding=require asks for'],
    [`${plain.urlOf('postgres')}?channel_binding=require`, {}, 'it has no TLS'],
    [byName, trusting, 'does not match'],
    [secure.urlOf(name, 'app'), {}, 'it wants a password'],
    [`${plain.urlOf('postgres')}?sslmode=require`, {}, 'it has no TLS'],
  ] as const) {
    expect(await refuses(install(given), { env })).toContain(message);
  }

  const nats = await startNats();
  await sql.rows("select ajc.add_task('a')");
  await startRelay(url, nats.url, [], trusting);
  await until(async () => (await sql.count('ajc.outbox')) === 0);
  const refused = await startRelay(secure.urlOf(name, 'app:hunter3'), nats.url);
  const { code, stderr } = await refused.exited;
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('password authentication failed') });
  expect(stderr).not.toContain('hunter');
});

test('a command that reaches no database names the address and the cause, and never the password', async () => {
  const [closed, silent] = [await freePort(), await freePort()];
  const listener = createServer((socket) => socket.resume().on('error', () => {})).listen(silent, '127.0.0.1');
  onTestFinished(() => void listener.close());
  await once(listener, 'listening');
  for (const [url, message] of [
    [`postgres://u:hunter2@127.0.0.1:${closed}/d`, `PostgreSQL at 127.0.0.1:${closed}: the connection was refused`],
    [`postgres://u:hunter2@127.0.0.1:${silent}/d?connect_timeout=1`, `127.0.0.1:${silent}: it did not answer in time`],
    [plain.urlOf('nothing', 'postgres:hunter2'), 'database "nothing" does not exist'],
    [`postgres://u:a@hunter2/x@127.0.0.1:${closed}/d`, 'percent-encode'],
    ['postgres://u:hunter2@127.0.0.1:port/d', 'cannot be read'],
    ['password=hunter2', 'must look like postgres://'],
  ]) {
    const { code, stderr } = await runAjc([...install(url), '--debug']);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(message!) });
    expect(stderr).not.toContain('hunter2');
  }
  expect(await refuses(install(), {}, 2)).toContain('give --url, or set DATABASE_URL');
});

test('behind PgBouncer in transaction mode, polling carries the rows', async () => {
  const { name, server, ajc, left } = await startBoth(plain);
  const port = await freePort();
  const settings = tempFile(
    'pgbouncer.ini',
    `[databases]\n${name} = host=127.0.0.1 port=${plain.port} user=postgres\n[pgbouncer]\nlisten_addr = 127.0.0.1
listen_port = ${port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n`,
  );
  chmodSync(join(settings, '..'), 0o755);
  const pooler = spawn(findProgram('pgbouncer', ['/usr/sbin'], 'pgbouncer'), [settings], {
    ...postgresUser(),
    stdio: 'ignore',
  });
  onTestFinished(() => void pooler.kill('SIGKILL'));
  const url = `postgres://postgres@127.0.0.1:${port}/${name}`;
  const pooled = await until(() => openSql(url));
  await succeeds(install(url), {});

  for (const [round, flags] of [['--no-listen'], []].entries()) {
    const relay = await startRelay(url, server.url, ['--poll', '50ms', ...flags]);
    await relay.says('ok');
    await pooled.rows("select ajc.add_task('a', priority => p) from unnest(array['high', 'normal', 'low']) p");
    await left();
    expect(await ajc.queues.get('DEFAULT')).toMatchObject({ ready: 3 * (round + 1) });
    relay.signal('SIGTERM');
    expect(await relay.exited).toMatchObject({ code: 0, stderr: expect.not.stringContaining('"warn"') });
  }
});

test('only a command that connects to PostgreSQL loads pg', async () => {
  const spy = tempFile(
    'spy.cjs',
    `process.on('exit', () => console.error('pg:', Object.keys(require.cache).some((file) => /node_modules.pg\\b/.test(file))))`,
  );
  const { url } = await startNats();
  const loads = async (...args: string[]) => {
    const { code, stderr } = await startNode(['--require', spy, ...args], { url, cwd: CHECKOUT }).exited;
    expect(code, stderr).toBe(0);
    return /pg: (\w+)/.exec(stderr)![1] === 'true';
  };
  const library = "await Promise.all([import('ajc'), import('ajc/server'), import('ajc/testing')])";
  expect(await loads('--input-type=module', '--eval', library)).toBe(false);
  for (const args of ['task add a', 'doctor --help', 'postgres relay --help', 'postgres install --print']) {
    expect(await loads('bin/ajc.js', ...args.split(' ')), args).toBe(false);
  }
  expect(await loads('bin/ajc.js', ...install((await plain.database()).url))).toBe(true);
});

test('a quiet connection is probed before a firewall would forget it', async () => {
  const keepAlive = vi.spyOn(Socket.prototype, 'setKeepAlive');
  onTestFinished(() => keepAlive.mockRestore());
  await openSession(plain.urlOf('postgres'));
  expect(keepAlive).toHaveBeenCalledWith(true, 30_000);
});

test('doctor checks the outbox of a database that is configured', async () => {
  const { sql, url, server, add } = await startBoth(plain);
  const outbox = async (DATABASE_URL?: string) => {
    const { stdout } = await runAjc(['doctor', '--json'], { url: server.url, env: { DATABASE_URL } });
    return JSON.parse(stdout).findings.filter(({ check }) => check === 'outbox');
  };
  expect(await outbox()).toEqual([]);
  expect(await outbox(plain.urlOf('postgres'))).toMatchObject([
    { status: 'ok', message: 'the database has no outbox' },
  ]);
  expect(await outbox(url)).toMatchObject([{ status: 'ok' }]);
  await add();
  await sql.rows("update ajc.outbox set created_at = now() - interval '1 hour'");
  expect(await outbox(url)).toMatchObject([{ status: 'fault', message: expect.stringContaining('waited up to 1h') }]);
});
