import { generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { holdLine, releaseLine } from '../../../src/postgres/relay/outbox.js';
import { jsonOf, refuses, succeeds } from '../../cli/outcome.js';
import { CHECKOUT, projectFile } from '../../support/checkout.js';
import { openClient } from '../../support/client.js';
import { startNats } from '../../support/nats.js';
import { openSql, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { startNode } from '../../support/process.js';
import { startProxy } from '../../support/proxy.js';
import { until } from '../../support/wait.js';
import { openSession, startBoth, startRelay } from './setup.js';

let postgres: TestPostgres;
beforeAll(async () => {
  postgres = await startPostgres();
});

test('a notification is enough to make a row into a signed task with its id, options and every digit', async () => {
  const { server, ajc, relay, add, left } = await startBoth(postgres);
  const { d, x } = generateKeyPairSync('ed25519').privateKey.export({ format: 'jwk' });
  const hex = (text?: string) => Buffer.from(text!, 'base64url').toString('hex');
  await ajc.queues.add({ name: 'Q' });
  const running = await relay('--poll', '1h', '--sign', hex(d));
  await running.says('ok');
  const payload = '{"n": 9007199254740993, "é": 0.10000000000000000001}';
  const id = await add(`'${payload}', 'Q', max_tries => 0, priority => 'high'`);
  const later = await add("run_at => '2040-01-05 09:00:00.123Z', key => 'k'");
  await left();

  const { tasks } = await openClient(server.url, { verifyingKey: hex(x) });
  const task = await tasks.get(id);
  expect(task).toMatchObject({ type: 'a', queue: 'Q', maxTries: 0, priority: 'high', state: 'new' });
  expect(Buffer.from(task.payloadBytes).toString()).toBe(payload);
  expect(await tasks.get(later)).toMatchObject({
    payload: null,
    maxTries: 10,
    key: 'k',
    runAt: new Date('2040-01-05T09:00:00.123Z'),
  });
  expect(await ajc.queues.list()).toMatchObject([
    { name: 'DEFAULT', ready: 0, waiting: 1 },
    { name: 'Q', ready: 1 },
  ]);
  running.signal('SIGTERM');
  expect(await running.exited).toMatchObject({ code: 0 });
});

test('a row reaches its queue after one question to NATS and two writes', async () => {
  const { server, ajc, url, add, left } = await startBoth(postgres);
  await ajc.queues.add({ name: 'Q' });
  const proxy = await startProxy(server.port);
  await (await startRelay(url, proxy.url, ['--poll', '1h'])).says('ok');
  const sent: string[] = [];
  void proxy.drop((message) => {
    sent.push(...(/^H?PUB (\S*(?:_Q_Q|CHORIA_AJ\.[TQ]\.)\S*)/.exec(message)?.slice(1) ?? []));
    return false;
  });
  const id = await add("queue => 'Q'");
  await left();
  expect(sent).toEqual(['$JS.API.STREAM.INFO.CHORIA_AJ_Q_Q', `CHORIA_AJ.T.${id}`, `CHORIA_AJ.Q.Q.${id}`]);
});

test('a relay reads no row of a line that another holds', async () => {
  const { url, sql } = await postgres.database();
  await sql.rows("select ajc.add_task('a') from generate_series(1, 2)");
  const [first, second] = [await openSession(url), await openSession(url)];
  const line = { queue: 'DEFAULT', priority: 'normal' };
  const rows = await holdLine(first, line, 60_000, 1);
  expect(await holdLine(second, line, 60_000, 9)).toEqual([]);
  await releaseLine(second, line, []);
  await releaseLine(first, line, rows);
  expect(await holdLine(second, line, 60_000, 9)).toMatchObject([{ seq: '2' }]);
});

test('a long run of rows with one key is walked once, also under an old snapshot, and holds up no other row', async () => {
  const { url, sql } = await postgres.database();
  const insert = (count: number, priority: string, key: string) =>
    sql.rows(`insert into ajc.outbox (id, type, queue, priority, key)
      select 'id' || n, 'a', 'DEFAULT', '${priority}', ${key} from generate_series(1, ${count}) n`);
  const [relay, dump] = [await openSession(url), await openSession(url)];
  const line = { queue: 'DEFAULT', priority: 'normal' };
  await insert(5000, 'normal', "'k'");
  await dump.query('begin isolation level repeatable read; select count(*) from ajc.outbox');
  await sql.rows('delete from ajc.outbox');
  await insert(1000, 'normal', "'k'");
  await insert(1, 'high', "'k'");
  await insert(4500, 'normal', "'k'");
  await insert(1, 'normal', "'other'");
  await insert(1, 'normal', 'null');

  const rows = await holdLine(relay, line, 60_000, 2000);
  expect(rows.map(({ key }) => key)).toEqual([...Array(1000).fill('k'), 'other', null]);
  const [{ read }] = await relay.query<{ read: string }>(
    "select pg_stat_get_xact_tuples_returned('ajc.outbox_key'::regclass) as read",
  );
  expect(Number(read)).toBeLessThan(50_000);
  await releaseLine(relay, line, rows);
  expect(await holdLine(relay, line, 60_000, 2000)).toEqual([]);
  await releaseLine(relay, line, []);
  await sql.rows("delete from ajc.outbox where priority = 'high'");
  expect(await holdLine(relay, line, 60_000, 2000)).toHaveLength(2000);
});

test('transactions that commit out of order each give a task, and a rolled-back one gives none', async () => {
  const { url, raw, relay, add, left } = await startBoth(postgres);
  await relay();
  const [slow, undone] = [await openSql(url), await openSql(url)];
  const early = await slow.value("begin; select ajc.add_task('a')");
  await undone.rows("begin; select ajc.add_task('a')");
  const late = await add();
  await left();
  await undone.rows('rollback');
  await slow.rows('commit');
  await left();
  expect((await raw.tasks()).map(({ id }) => id)).toEqual([late, early]);
});

test('a key means what it does to any task, and its rows go in order, also across priorities', async () => {
  const { ajc, raw, relay, add, addMany, left } = await startBoth(postgres);
  const [kept, dropped] = await addMany(2, "key => 'dedupe'");
  const replaced = await addMany(
    30,
    "key => 'replace', key_mode => 'replace', priority => (array['low', 'high'])[n / 4 % 2 + 1]",
  );
  await add("key => 'throttle', run_at => '2040-01-01Z'");
  const throttled = await add("key => 'throttle', key_mode => 'keep-time', run_at => '2041-01-01Z'");
  await Promise.all([relay('--poll', '1h'), relay('--poll', '1h')]);
  await left();

  expect(await ajc.tasks.get(kept!)).toMatchObject({ state: 'new' });
  expect(await raw.task(dropped!)).toBeUndefined();
  const states = await Promise.all(replaced.map(async (id) => (await raw.task(id)).state));
  expect(states).toEqual([...Array(29).fill('expired'), 'new']);
  expect(await ajc.tasks.get(throttled)).toMatchObject({ state: 'new', runAt: new Date('2040-01-01Z') });
  expect(await ajc.tasks.enqueue({ type: 'a', key: 'dedupe' })).toMatchObject({ id: kept, duplicate: true });
});

test('a full or missing queue keeps its rows and holds up no other, and they follow once it has room', async () => {
  const { ajc, raw, env, relay, work, runs, add, addMany, left } = await startBoth(postgres);
  await ajc.queues.add({ name: 'SMALL', maxEntries: 2 });
  const small = await addMany(5, "queue => 'SMALL'");
  const missing = await addMany(2500, "queue => 'LATER'");
  const running = await relay('--poll', '1h');
  await running.printed('it is full');
  await running.printed('there is no queue named');
  const other = await add();
  await left(2503);
  expect((await raw.tasks()).map(({ id }) => id).sort()).toEqual([...small.slice(0, 2), other].sort());
  expect(await running.metric('postgres_waiting_rows{queue="SMALL"}')).toBe(3);
  expect(await running.metric('postgres_oldest_waiting_seconds{queue="LATER"}')).toBeGreaterThan(0);
  expect(await running.metric('postgres_relay_error_count')).toBeGreaterThan(0);
  expect((await succeeds(['postgres', 'status'], { env })).stdout).toMatch(/LATER +│ 2500 .*\n.*SMALL +│ 3 /);

  await work({ queues: ['SMALL'], concurrency: 1 });
  await ajc.queues.add({ name: 'LATER' });
  await left();
  await until(() => runs.length >= 5);
  expect(runs).toEqual(small);
  expect(await ajc.queues.get('LATER')).toMatchObject({ ready: missing.length });
  expect(await running.metric('postgres_waiting_rows{queue="SMALL"}')).toBe(0);
  await until(async () => (await running.metric('postgres_relayed_count{queue="SMALL"}')) === 5);
});

test('a task that its queue refuses after all waits for room, and is no queue_error', async () => {
  const { ajc, raw, relay, work, runs, addMany, left } = await startBoth(postgres);
  await ajc.queues.add({ name: 'TIGHT' });
  await raw.jsm.streams.update('CHORIA_AJ_Q_TIGHT', { max_bytes: 1024 });
  const ids = await addMany(6, "queue => 'TIGHT'");
  await relay();
  await left();
  expect((await ajc.queues.get('TIGHT')).waiting).toBeGreaterThan(0);
  await work({ queues: ['TIGHT'] });
  await until(() => runs.length >= 6);
  expect(runs.sort()).toEqual(ids.sort());
});

test('the largest rows that SQL takes fit a default server, in several batches', async () => {
  const { ajc, sql, relay, left } = await startBoth(postgres);
  const name = 'n'.repeat(200);
  await ajc.queues.add({ name });
  const add = `select ajc.add_task($1, to_jsonb(repeat('x', max_payload_bytes - 2)), $1, '9999-01-01', 2147483647, 'high',
    case when n = 13 then repeat(chr(1), 500) end) from ajc.settings, generate_series(1, 13) n`;
  await sql.rows(add, name);
  await relay('--poll', '1h', '--sign', '11'.repeat(32));
  await left();
  expect(await ajc.queues.get(name)).toMatchObject({ waiting: 13 });
});

test('a row that can never be enqueued is set aside with its reason, and can be put back', async () => {
  const { ajc, sql, env, relay, add, left } = await startBoth(postgres, 'max_payload: 16KB');
  const big = await add("to_jsonb(repeat('x', 20000)), key => 'k'");
  const edited = await add();
  const after = await add("key => 'k'");
  await sql.rows("update ajc.outbox set queue = 'no name' where id = $1", edited);
  const running = await relay();
  await left();
  expect(await ajc.tasks.get(after)).toMatchObject({ state: 'new' });
  const { set_aside } = await jsonOf(['postgres', 'status'], { env });
  expect(Object.fromEntries(set_aside.map(({ id, reason }: any) => [id, reason]))).toEqual({
    [big]: expect.stringContaining('the payload is too big'),
    [edited]: expect.stringContaining('"no name" is not a valid queue name'),
  });
  expect((await succeeds(['postgres', 'status'], { env })).stdout).toContain('the payload is too big');
  expect(await running.metric('postgres_set_aside_rows{queue="DEFAULT"}')).toBe(1);
  expect(await running.metric('postgres_set_aside_count{queue="DEFAULT"}')).toBe(1);
  const scraped = await running.get('/metrics');
  const alerted = projectFile('helm/ajc/files/alerts.yaml').match(/choria_asyncjobs_postgres_\w+/g)!;
  for (const name of alerted) expect(scraped).toContain(`\n${name}`);

  await sql.rows("update ajc.set_aside set payload = '1', key = null, queue = 'DEFAULT'");
  expect(await refuses(['postgres', 'put-back', big, 'other'], { env })).toContain('no row with the id "other"');
  await refuses(['postgres', 'put-back'], { env }, 2);
  expect((await succeeds(['postgres', 'put-back', big], { env })).stdout).toBe('Put back 1 row(s)\n');
  expect((await succeeds(['postgres', 'put-back', '--all'], { env })).stdout).toBe('Put back 1 row(s)\n');
  await left();
  for (const id of [big, edited]) expect(await ajc.tasks.get(id)).toMatchObject({ payload: 1 });
});

test("a relay needs only the manual's grants and the producer's NATS permissions", async () => {
  const { name, sql } = await postgres.database();
  await sql.rows(/```sql\n(create role relay.*?)```/s.exec(projectFile('docs/postgres.md'))![1]!);
  const config = projectFile('deploy/nats-permissions.conf').replace(/\$AJC_\w+_PASSWORD/g, 'secret');
  const { url } = await startNats({ config });
  const ajc = await openClient(url, { user: 'admin', password: 'secret' });
  await sql.rows(`select ajc.add_tasks('[{"type": "bad"}, {"type": "a", "priority": "low"}, {"type": "a", "key": "k"},
    {"type": "a", "key": "k", "key_mode": "replace"}]'); update ajc.outbox set type = '' where type = 'bad'`);
  const relay = await startRelay(postgres.urlOf(name, 'relay'), url, ['--user', 'producer', '--password', 'secret']);
  await until(async () => (await sql.count('ajc.outbox')) === 0);
  expect(await ajc.queues.get('DEFAULT')).toMatchObject({ ready: 2 });
  expect(await relay.metric('postgres_set_aside_rows{queue="DEFAULT"}')).toBe(1);
  expect(relay.output.stderr).not.toContain('denie');
});

test('the example sends a receipt for the order that commits, and none for the one that does not', async () => {
  const { server, env, raw, relay } = await startBoth(postgres);
  await relay();
  const { code, stdout } = await startNode([join(CHECKOUT, 'examples/postgres.js')], { url: server.url, env }).exited;
  expect({ code, lines: stdout.trimEnd().split('\n').sort() }).toEqual({
    code: 0,
    lines: [expect.stringMatching(/^Rolled back the order of bob/), 'Sent a receipt to ada@example.com'],
  });
  expect(await raw.tasks()).toHaveLength(1);
});
