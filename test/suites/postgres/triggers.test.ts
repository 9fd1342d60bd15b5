import { beforeAll, expect, test } from 'vitest';
import { jsonOf, refuses, succeeds } from '../../cli/outcome.js';
import { openSql, startPostgres, type TestPostgres } from '../../support/postgres.js';

let postgres: TestPostgres;
beforeAll(async () => {
  postgres = await startPostgres();
});

const trigger = (...args: string[]) => ['postgres', 'trigger', ...args];
const adding = (table: string, ...rest: string[]) =>
  trigger('add', table, '--on', 'insert,update,delete', '--type', 'changed', ...rest);

async function start(tables: string) {
  const database = await postgres.database();
  const { sql } = database;
  await sql.rows(tables);
  /** Runs statements, and returns the payloads of the tasks that they added. */
  const payloads = async (statements: string) => {
    await sql.rows(`delete from ajc.outbox; ${statements}`);
    return (await sql.rows('select payload::jsonb from ajc.outbox order by seq')).map(({ payload }) => payload);
  };
  return { ...database, payloads };
}

test('a row trigger gives the operation, the table, the time in UTC and the primary key', async () => {
  const { sql, env, payloads } = await start('create table orders (id bigint primary key, secret text)');
  await succeeds(adding('orders', '--queue', 'ORDERS'), { env });
  const common = { schema: 'public', table: 'orders', time: expect.stringMatching(/^\d{4}-.*T.*\.\d{6}Z$/) };
  const before = Date.now();
  const found = await payloads(`set timezone = 'America/Lima'; insert into orders values (1, 'a');
    update orders set secret = 'b'; update orders set id = 2; delete from orders`);
  expect(found).toEqual([
    { ...common, operation: 'insert', primary_key: { id: 1 } },
    { ...common, operation: 'update', primary_key: { id: 1 } },
    { ...common, operation: 'update', primary_key: { id: 2 }, old_primary_key: { id: 1 } },
    { ...common, operation: 'delete', primary_key: { id: 2 } },
  ]);
  expect(Date.parse(found[0].time)).toBeGreaterThanOrEqual(before);
  await payloads('insert into orders values (9007199254740993)');
  expect(await sql.rows('select type, queue, payload from ajc.outbox')).toEqual([
    { type: 'changed', queue: 'ORDERS', payload: expect.stringContaining('{"id": 9007199254740993}') },
  ]);
});

test('any identifier works, letter for letter or quoted, and stays an identifier', async () => {
  const [schema, table, column] = ['My "Shop"', `It's a.b"; drop table kept; --`, `%s $1 "Id" \\'`];
  const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;
  const full = `${quoted(schema)}.${quoted(table)}`;
  const { sql, env, payloads } = await start(`create table kept (); create schema ${quoted(schema)};
    create table ${full} (${quoted(column)} text, n int, extra int, primary key (n, ${quoted(column)}) include (extra))`);
  await succeeds(adding(`${schema}.${table}`, '--name', 'A "name"; --'), { env });
  const [payload] = await payloads(`insert into ${full} values ('x', 1, 2)`);
  expect(payload).toMatchObject({ schema, table });
  expect(payload.primary_key).toEqual({ [column]: 'x', n: 1 });
  expect(await jsonOf(trigger('list', full), { env })).toMatchObject([{ table: full, name: 'A "name"; --' }]);
  await succeeds(trigger('delete', full, 'A "name"; --', '-f'), { env });
  expect(await payloads(`delete from ${full}`)).toEqual([]);
  expect(await sql.count('kept')).toBe(0);
});

test('a name that fits two tables is refused, and one in the wrong case is read as SQL would', async () => {
  const { env } =
    await start(`create schema a; create table a.b (id int primary key); create table "a.b" (like a.b including all);
    create table "Twin" (like a.b including all); create table twin (like a.b including all)`);
  expect(await refuses(adding('a.b'), { env })).toContain('could be a.b or public."a.b"');
  for (const [given, table] of [
    ['"a"."b"', 'a.b'],
    ['"a.b"', 'public."a.b"'],
    ['Twin', 'public."Twin"'],
    ['TWIN', 'public.twin'],
  ]) {
    expect(await jsonOf(adding(given!), { env })).toMatchObject({ table });
  }
  expect(await refuses(adding('twinn'), { env })).toContain('did you mean "public.twin"');
  expect(await refuses(adding('no "such'), { env })).toContain('there is no table named');
  expect(await refuses(adding('ajc.outbox'), { env })).toContain('would feed itself');
  expect(await refuses(trigger('add', 'twin', '--on', 'upsert', '--type', 'a'), { env })).toContain('--on "upsert"');
});

test('a trigger follows renames and a new primary key, and never fails a write for want of one', async () => {
  const { env, payloads } = await start('create table a (id int primary key, other uuid)');
  await succeeds(adding('a'), { env });
  expect(
    await payloads('alter table a rename to b; alter table b rename id to n; insert into b values (1)'),
  ).toMatchObject([{ table: 'b', primary_key: { n: 1 } }]);
  expect(await payloads('alter table b drop n; delete from b')).toMatchObject([{ primary_key: null }]);
  expect(
    await payloads('alter table b add primary key (other); insert into b values (gen_random_uuid())'),
  ).toMatchObject([{ primary_key: { other: expect.stringMatching(/^[\da-f-]{36}$/) } }]);
});

test('a table without a primary key takes only a statement trigger, which adds one task', async () => {
  const { env, payloads } = await start('create table log (line int)');
  expect(await refuses(adding('log'), { env })).toContain('use --per statement');
  await succeeds(adding('log', '--per', 'statement'), { env });
  expect(await payloads('insert into log values (1), (2)')).toEqual([
    { operation: 'insert', schema: 'public', table: 'log', time: expect.any(String) },
  ]);
});

test('the tasks of a partitioned table name that table, also for a later partition with other columns', async () => {
  const { sql, env, payloads } =
    await start(`create table events (id int, day int, primary key (id, day)) partition by list (day);
    create table one partition of events for values in (1)`);
  await succeeds(adding('events'), { env });
  await sql.rows(
    'create table two (day int not null, id int not null); alter table events attach partition two for values in (2)',
  );
  const insert = 'insert into events values (7, 1); insert into two values (2, 8)';
  expect(await payloads(insert)).toMatchObject([
    { table: 'events', primary_key: { id: 7, day: 1 } },
    { table: 'events', primary_key: { id: 8, day: 2 } },
  ]);
  expect(await payloads('update events set day = 2 where id = 7')).toMatchObject([
    { operation: 'delete' },
    { operation: 'insert' },
  ]);
  await succeeds(trigger('disable', 'events'), { env });
  expect(await payloads('delete from events')).toEqual([]);
  expect(await jsonOf(trigger('list'), { env })).toHaveLength(1);
});

test("a writer needs no grant, and its own cast to JSON does not run with the schema owner's rights", async () => {
  const { name, sql, env } = await start(`create role writer login; create type size as enum ('big');
    create function cast_size(size) returns json language sql as 'select to_json(current_user::text)';
    create cast (size as json) with function cast_size; create domain number as int;
    create table shirts (size size, n number, primary key (size, n)); grant insert on shirts to writer`);
  await succeeds(adding('shirts'), { env });
  await (await openSql(postgres.urlOf(name, 'writer'))).rows("insert into shirts values ('big', 1)");
  expect(await sql.value("select payload::jsonb -> 'primary_key' from ajc.outbox")).toEqual({ size: 'big', n: 1 });
});

test('triggers are listed, disabled, enabled and deleted, by name where a table has several', async () => {
  const { env, payloads } = await start('create table a (id serial primary key)');
  await succeeds(adding('a'), { env });
  expect(await refuses(adding('a'), { env })).toContain('already has a trigger "ajc_changed"');
  await succeeds(trigger('add', 'a', '--on', 'DELETE', '--type', 'gone', '--per', 'statement', '-q', 'Q'), { env });
  expect(await refuses(trigger('disable', 'a'), { env })).toContain('"ajc_changed", "ajc_gone"; name one');
  expect(await refuses(trigger('disable', 'a', 'x'), { env })).toContain('has no ajc trigger named "x"');
  await succeeds(trigger('disable', 'a', 'ajc_changed'), { env });
  expect(await payloads('insert into a default values')).toEqual([]);
  const on = ['insert', 'update', 'delete'];
  expect(await jsonOf(trigger('list'), { env })).toEqual([
    { table: 'public.a', name: 'ajc_changed', on, per: 'row', type: 'changed', queue: 'DEFAULT', enabled: false },
    { table: 'public.a', name: 'ajc_gone', on: ['delete'], per: 'statement', type: 'gone', queue: 'Q', enabled: true },
  ]);
  await succeeds(trigger('delete', 'a', 'ajc_gone', '-f'), { env });
  await succeeds(trigger('enable', 'a'), { env });
  expect(await payloads('delete from a')).toHaveLength(1);
  expect((await succeeds(trigger('list'), { env })).stdout).toMatch(/public\.a +│ ajc_changed .* enabled/);
});

test('adding a trigger gives up on a table that a transaction is using', async () => {
  const { sql, env } = await start('create table busy (id int primary key)');
  await sql.rows('begin; insert into busy values (1)');
  expect(await refuses(adding('busy'), { env })).toContain('another transaction has been using a table');
});
