import { beforeAll, expect, test } from 'vitest';
import { SCHEMA_VERSION } from '../../../src/postgres/sql/schema.js';
import { jsonOf, refuses, succeeds } from '../../cli/outcome.js';
import { openSql, startPostgres, type TestPostgres } from '../../support/postgres.js';
import { runAjc, startAjc } from '../../support/process.js';
import { until } from '../../support/wait.js';

let postgres: TestPostgres;
beforeAll(async () => {
  postgres = await startPostgres();
});

const WAITING_FOR_LOCKS = 'pg_locks where not granted';

test('installs that run at once make one schema, and a repeat keeps rows and settings', async () => {
  const { sql, env, name } = await postgres.database({ installed: false });
  await sql.rows(`alter database ${name} set default_transaction_isolation = serializable`);
  await sql.rows(`begin; ${(await succeeds(['postgres', 'install', '--print'], {})).stdout}`);
  const installs = [1, 2].map(() => runAjc(['postgres', 'install'], { env }));
  await until(async () => (await sql.count(WAITING_FOR_LOCKS)) === 2);
  await sql.rows('rollback');
  expect((await Promise.all(installs)).map(({ stdout, stderr }) => stdout + stderr).sort()).toEqual([
    'The ajc schema is up to date, at version 1\n',
    'The ajc schema was installed, at version 1\n',
  ]);

  await sql.rows("update ajc.settings set max_payload_bytes = 10; select ajc.add_task('a')");
  await succeeds(['postgres', 'install'], { env });
  expect(await sql.rows('select version, max_payload_bytes from ajc.settings')).toEqual([
    { version: SCHEMA_VERSION, max_payload_bytes: 10 },
  ]);
  expect(await sql.count('ajc.outbox')).toBe(1);
});

test('a newer schema is refused by the commands and by the printed script', async () => {
  const { sql, env } = await postgres.database();
  await sql.rows('update ajc.settings set version = version + 1');
  for (const args of [['install'], ['status'], ['uninstall', '-f']]) {
    expect(await refuses(['postgres', ...args], { env })).toContain('has version 2, and this ajc knows only 1');
  }
  const { stdout } = await succeeds(['postgres', 'install', '--print'], {});
  await expect(sql.rows(stdout)).rejects.toThrow('the ajc schema has version 2');
});

test('a command that needs the schema says how to get it', async () => {
  const { env } = await postgres.database({ installed: false });
  expect(await refuses(['postgres', 'status'], { env })).toContain('run "ajc postgres install"');
  expect((await succeeds(['postgres', 'uninstall'], { env })).stdout).toContain('not installed');
});

test('the owner of a schema can install, and an application needs one grant and cannot read the rows', async () => {
  const { sql, name } = await postgres.database({ installed: false });
  await sql.rows('create role migrator login; create role app login; create schema ajc authorization migrator');
  await succeeds(['postgres', 'install', '--url', postgres.urlOf(name, 'migrator')], {});
  const app = await openSql(postgres.urlOf(name, 'app'));
  await expect(app.rows("select ajc.add_task('a')")).rejects.toThrow('permission denied for schema ajc');
  await sql.rows('grant usage on schema ajc to app');
  await app.rows(`select ajc.add_task('a'); select ajc.add_tasks('[{"type": "b"}]')`);
  for (const statement of ['table ajc.outbox', 'select ajc.put_back()', 'update ajc.settings set notify = false']) {
    await expect(app.rows(statement)).rejects.toThrow('permission denied for table');
  }
  expect(await sql.count('ajc.outbox')).toBe(2);
});

test("a caller's search path supplies nothing to the functions", async () => {
  const { sql } = await postgres.database();
  await sql.rows(`
    create function public.gen_random_uuid() returns uuid language plpgsql as $$ begin raise 'used'; end $$;
    create function public.ltrim(text, text) returns text language plpgsql as $$ begin raise 'used'; end $$;
    set search_path = public, pg_catalog`);
  await expect(sql.value("select ltrim('a', 'b')")).rejects.toThrow('used');
  expect(await sql.value(`select ajc.add_tasks('[{"type": "a"}]')`)).toHaveLength(27);
});

test('uninstall refuses while a row waits or is set aside, then removes the triggers too', async () => {
  const { sql, env } = await postgres.database();
  await sql.rows('create table orders (id int primary key)');
  await succeeds(['postgres', 'trigger', 'add', 'orders', '--on', 'insert', '--type', 'a'], { env });
  await sql.rows('insert into orders values (1)');
  expect(await refuses(['postgres', 'uninstall', '-f'], { env })).toContain('1 row(s) wait');
  await sql.rows("insert into ajc.set_aside select *, 'why' from ajc.outbox; delete from ajc.outbox");
  expect(await refuses(['postgres', 'uninstall', '-f'], { env })).toContain('1 row(s) are set aside');
  await sql.rows('delete from ajc.set_aside; create view mine as table ajc.outbox');
  expect(await refuses(['postgres', 'uninstall', '-f'], { env })).toContain('view mine depends on table ajc.outbox');
  await sql.rows('drop view mine');
  expect(await refuses(['postgres', 'uninstall'], { env }, 2)).toContain('and 1 trigger(s)');

  await succeeds(['postgres', 'uninstall', '-f'], { env });
  await sql.rows('insert into orders values (2)');
  expect(await sql.value("select to_regnamespace('ajc')")).toBeNull();
});

test('a row that commits while uninstall waits for its lock stops it', async () => {
  const { sql, env } = await postgres.database();
  await sql.rows("begin; select ajc.add_task('a')");
  const uninstall = startAjc(['postgres', 'uninstall', '-f'], { env });
  await until(() => sql.count(WAITING_FOR_LOCKS));
  await sql.rows('commit');
  expect(await uninstall.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('1 row(s) wait') });
  expect((await jsonOf(['postgres', 'status'], { env })).queues).toEqual([
    { queue: 'DEFAULT', waiting: 1, oldest_ms: expect.any(Number), set_aside: 0 },
  ]);
});
