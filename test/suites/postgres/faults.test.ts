import { beforeAll, expect, test } from 'vitest';
import { succeeds } from '../../cli/outcome.js';
import { openSql, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { startProxy } from '../../support/proxy.js';
import { until } from '../../support/wait.js';
import { startBoth, startRelay } from './setup.js';

let postgres: TestPostgres;
beforeAll(async () => {
  postgres = await startPostgres();
});

type World = Awaited<ReturnType<typeof startBoth>>;

/** Lets a relay store the tasks of its first batch, and kills it before it has removed their rows. */
async function dieBeforeRemoving({ url, sql, relay }: World) {
  const blocker = await openSql(url);
  await blocker.rows('begin; lock ajc.outbox in share mode');
  const doomed = await relay();
  const pid = await until(() => sql.value('select pid from pg_locks where not granted'));
  doomed.signal('SIGKILL');
  await doomed.exited;
  await sql.rows('select pg_terminate_backend($1)', pid);
  await until(async () => (await sql.count(`pg_stat_activity where pid = ${pid}`)) === 0);
  await blocker.rows('rollback');
}

/** Waits until every task has finished, and checks that just these ran, once each. */
async function expectRuns({ ajc, runs }: World, ids: string[]) {
  await until(async () => {
    const { entries, waiting } = await ajc.queues.get('DEFAULT');
    return runs.length >= ids.length && entries + waiting === 0;
  });
  expect(runs.toSorted()).toEqual(ids.toSorted());
}

test.each([
  ['the record and the item', '', 'HPUB CHORIA_AJ.Q.'],
  ["the key's entry and the record", "key => 'k'", 'HPUB CHORIA_AJ.T.'],
  ['the record and the note of a row with a key', "key => 'k'", 'HPUB $KV.CHORIA_AJ_STATE.submissions.'],
  ['that note and the item', "key => 'k'", 'HPUB CHORIA_AJ.Q.'],
])('the next relay completes the task of one that died between %s', async (_, options, lost) => {
  const { url, server, ajc, raw, relay, add, left } = await startBoth(postgres);
  const id = await add(options);
  const proxy = await startProxy(server.port);
  const cut = proxy.cutBefore(lost);
  const doomed = await startRelay(url, proxy.url);
  await cut;
  doomed.signal('SIGKILL');
  if (options) expect(await ajc.tasks.enqueue({ type: 'b', key: 'k' }), 'another producer').toMatchObject({ id });
  await relay();
  await left();
  expect(await raw.tasks()).toMatchObject([{ id, state: 'new' }]);
  expect(await ajc.queues.get('DEFAULT')).toMatchObject({ ready: 1 });
});

test.each([[[]], [['complete']]])('a repeat runs no finished task again, with discard %j', async (discard) => {
  const world = await startBoth(postgres);
  const { ajc, sql, add, addMany } = world;
  const [holder] = await addMany(2, "key => 'dedupe'");
  const [, replacement] = await addMany(2, "key => 'replace', key_mode => 'replace'");
  const ids = [await add(), holder!, replacement!];
  await dieBeforeRemoving(world);
  expect(await sql.count('ajc.outbox')).toBe(5);
  await world.work({ discard });
  await expectRuns(world, ids);

  const newer = await ajc.tasks.enqueue({ type: 'a', key: 'replace', delay: '1h' });
  await world.relay();
  await world.left();
  expect(await ajc.tasks.get(newer.id), 'a later task with the key').toMatchObject({ state: 'new' });
  await ajc.tasks.cancel(newer.id);
  await expectRuns(world, ids);
});

test('a frozen relay loses its rows to another, and undoes nothing when it wakes', async () => {
  const { url, server, ajc, raw, relay, add, addMany, left } = await startBoth(postgres);
  const ids = await addMany(3, "key => 'k', key_mode => 'replace'");
  const proxy = await startProxy(server.port);
  const reading = proxy.drop(/MSG\.GET\.KV_CHORIA_AJ_STATE/);
  const frozen = await startRelay(url, proxy.url, ['--lease', '1s']);
  await reading;
  frozen.signal('SIGSTOP');
  proxy.restore();
  const other = await relay('--poll', '50ms');
  await left();
  other.signal('SIGTERM');
  await other.exited;

  frozen.signal('SIGCONT');
  await frozen.printed('Could not relay');
  const last = await add();
  await left();
  expect(await Promise.all([...ids, last].map(async (id) => (await raw.task(id)).state))).toEqual([
    'expired',
    'expired',
    'new',
    'new',
  ]);
  expect(await ajc.queues.get('DEFAULT')).toMatchObject({ ready: 2 });
});

test('a relay that is frozen while large rows are sent to it loses them too', async () => {
  const { url, sql, relay, addMany, left } = await startBoth(postgres);
  await addMany(11, "to_jsonb(repeat('x', 770000)), 'LATER'");
  const blocker = await openSql(url);
  const frozen = await relay('--lease', '1s', '--poll', '1h');
  await frozen.says('ok');
  await blocker.rows("begin; update ajc.outbox set queue = 'DEFAULT'; lock ajc.outbox");
  await sql.rows("notify ajc_outbox, 'DEFAULT normal'");
  await until(() => sql.count("pg_stat_activity where wait_event_type = 'Lock' and query like '%advisory%'"));
  frozen.signal('SIGSTOP');
  await blocker.rows('commit');
  await relay('--poll', '50ms');
  await left();
  expect(await sql.count('ajc.set_aside')).toBe(0);
});

test('a queue that does not answer holds up no other', async () => {
  const { url, server, ajc, add, left } = await startBoth(postgres);
  const silent = ['A', 'B', 'C', 'D', 'E'].map((letter) => `SILENT_${letter}`);
  for (const name of silent) await ajc.queues.add({ name }).then(() => add(`queue => '${name}'`));
  const proxy = await startProxy(server.port);
  const asked = proxy.drop(/SILENT_/);
  await startRelay(url, proxy.url);
  await asked;
  const id = await add();
  await left(silent.length);
  expect(await ajc.tasks.get(id)).toMatchObject({ state: 'new' });
  proxy.restore();
  await left();
  for (const name of silent) expect(await ajc.queues.get(name)).toMatchObject({ ready: 1 });
});

test('every row becomes one task through killed relays and crashes of both servers', async () => {
  const own = await startPostgres();
  const world = await startBoth(own);
  const { server, raw } = world;
  const relays = await Promise.all([world.relay(), world.relay()]);
  for (const relay of relays) await relay.says('ok');
  const ids: string[] = [];
  let { sql } = world;
  /** Adds rows, and strikes once the first of their tasks is being stored. */
  const amid = async (fault: () => unknown) => {
    const storing = new Promise((callback) => raw.nc.subscribe('CHORIA_AJ.T.*', { max: 1, callback }));
    await raw.nc.flush();
    const add = "select ajc.add_task('a', key => case when n % 10 = 0 then gen_random_uuid()::text end) as id";
    ids.push(...(await sql.rows(`${add} from generate_series(1, 600) n`)).map(({ id }) => id));
    await storing;
    await fault();
    await until(async () => (await sql.count('ajc.outbox')) === 0);
  };
  await amid(async () => {
    for (const relay of relays) relay.signal('SIGKILL');
    await Promise.all([world.relay(), world.relay()]);
  });
  await amid(async () => {
    await own.crash();
    await own.start();
    sql = await openSql(world.url);
  });
  await amid(async () => {
    await server.kill();
    await server.restart();
    await until(() => raw.count('CHORIA_AJ_TASKS'));
  });
  expect(await raw.count('CHORIA_AJ_TASKS')).toBe(ids.length);
  await until(() => world.ajc.queues.get('DEFAULT'));
  await world.work();
  await expectRuns(world, ids);
});

test('a relay waits for the database, the schema and NATS, and shows the backlog meanwhile', async () => {
  const own = await startPostgres();
  const { url, env, server, relay } = await startBoth(own);
  await succeeds(['postgres', 'uninstall', '-f'], { env });
  await Promise.all([own.stop(), server.stop()]);
  const waiting = await relay('--poll', '50ms');
  await waiting.printed(`cannot connect to PostgreSQL at 127.0.0.1:${own.port}`);
  expect(await waiting.metric('postgres_connected')).toBe(0);
  await own.start();
  await waiting.printed('has no ajc schema');
  await succeeds(['postgres', 'install'], { env });
  const sql = await openSql(url);
  await sql.rows("select ajc.add_task('a')");
  await until(async () => (await waiting.metric('postgres_waiting_rows{queue="DEFAULT"}')) === 1);
  await waiting.says('not connected to NATS');
  await server.restart();
  await waiting.says('ok');
  await until(async () => (await sql.count('ajc.outbox')) === 0);

  await own.stop();
  await waiting.says('not connected to PostgreSQL');
  await own.start();
  await (await openSql(url)).rows('update ajc.settings set version = version + 1');
  expect(await waiting.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('upgrade ajc') });
});

test('a relay that could not remove rows makes no task of them', async () => {
  const { name, sql, server, raw, relay, add, left } = await startBoth(postgres);
  await add();
  await sql.rows('create role reader login; grant usage on schema ajc to reader');
  await sql.rows('grant select on all tables in schema ajc to reader');
  const reader = await startRelay(postgres.urlOf(name, 'reader'), server.url);
  expect(await reader.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('may not delete') });

  await sql.rows(`alter database ${name} set default_transaction_read_only = on`);
  await (await relay()).printed('is read-only');
  expect(await raw.tasks()).toEqual([]);
  await sql.rows(`alter database ${name} reset all`);
  await left();
});

test('a row that cannot be set aside keeps no other row in the outbox', async () => {
  const { name, sql, server, raw, add, left } = await startBoth(postgres);
  const [bad, good] = [await add(), await add()];
  await sql.rows("update ajc.outbox set type = '' where id = $1", bad);
  await sql.rows('create role mover login; grant usage on schema ajc to mover');
  await sql.rows('grant select, delete on all tables in schema ajc to mover');
  const mover = await startRelay(postgres.urlOf(name, 'mover'), server.url);
  await mover.printed('permission denied for table set_aside');
  expect(await sql.rows('select id from ajc.outbox')).toEqual([{ id: bad }]);
  expect(await raw.tasks()).toMatchObject([{ id: good }]);
  await sql.rows('grant insert on ajc.set_aside to mover');
  await left();
});

test('rows whose tasks filled their queue are removed while it is still full', async () => {
  const world = await startBoth(postgres);
  const { ajc, raw, relay, addMany, left } = world;
  await ajc.queues.add({ name: 'SMALL', maxEntries: 3 });
  const [kept] = await addMany(2, "queue => 'SMALL', key => 'k'");
  const ids = [kept!, ...(await addMany(3, "queue => 'SMALL'"))];
  await dieBeforeRemoving(world);
  const { id: filler } = await ajc.tasks.enqueue({ type: 'a', queue: 'SMALL' });
  await (await relay()).printed('it is full');
  expect(await world.sql.rows('select id from ajc.outbox order by seq')).toEqual(ids.slice(2).map((id) => ({ id })));
  expect(await raw.tasks()).toHaveLength(3);
  await world.work({ queues: ['SMALL'], discard: ['complete'] });
  await left();
  await until(() => world.runs.length > ids.length);
  expect(world.runs.toSorted()).toEqual([...ids, filler].sort());
});

test.each([
  ['its stream', undefined],
  ['the account', 'accounts { A { jetstream { max_file: 1MB }, users: [{ user: a }] } }\nno_auth_user: a'],
])('rows stay while %s has no room for their records, and none is taken for a repeat', async (_, config) => {
  const { ajc, raw, relay, addMany, left } = await startBoth(postgres, config);
  await ajc.queues.add({ name: 'DEFAULT' });
  const limit = (max_bytes: number) => raw.jsm.streams.update('CHORIA_AJ_TASKS', { max_bytes, discard: 'new' as any });
  if (config) {
    await raw.jsm.streams.add({ name: 'BALLAST', subjects: ['ballast'] });
    await raw.nc.request('ballast', Buffer.alloc(900_000));
  } else await limit(150_000);
  const ids = await addMany(10, "to_jsonb(repeat('x', 30000)), key => case when n % 2 = 0 then n::text end");
  await (await relay()).printed('Could not relay');
  await (config ? raw.jsm.streams.delete('BALLAST') : limit(-1));
  await left();
  expect((await raw.tasks()).map(({ id }) => id).sort()).toEqual(ids.sort());
});
