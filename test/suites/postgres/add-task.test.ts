import { beforeAll, expect, test } from 'vitest';
import { enqueueInTransaction } from '../../../src/index.js';
import { randomId } from '../../../src/model/id.js';
import { taskInput } from '../../../src/model/input.js';
import { INSTALL_SQL } from '../../../src/postgres/sql/schema.js';
import { openSql, startPostgres, type TestPostgres } from '../../support/postgres.js';

let postgres: TestPostgres;
beforeAll(async () => {
  postgres = await startPostgres();
});

const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const numberOf = (id: string) => [...id].reduce((sum, digit) => sum * 62n + BigInt(DIGITS.indexOf(digit)), 0n);

test("ids are distinct KSUIDs of the current second, like the library's", async () => {
  const { sql } = await postgres.database();
  const before = numberOf(randomId(Date.now())) >> 128n;
  const ids = (await sql.rows("select ajc.add_task('a') as id from generate_series(1, 1000)")).map(({ id }) => id);
  const after = numberOf(randomId(Date.now())) >> 128n;
  expect(new Set(ids).size).toBe(1000);
  for (const id of ids) {
    expect(id).toMatch(/^[0-9A-Za-z]{27}$/);
    expect(numberOf(id) >> 128n).toBeGreaterThanOrEqual(before);
    expect(numberOf(id) >> 128n).toBeLessThanOrEqual(after);
    // The marks of a random UUID are where they belong only if every digit is right.
    expect(numberOf(id).toString(16).slice(-32)).toMatch(/^.{12}4...[89ab]/);
  }
});

test('SQL accepts exactly the names, keys and choices that any other task may have', async () => {
  const { sql } = await postgres.database();
  const names = ['a:B_9-', 'a'.repeat(200), 'a'.repeat(201), '', 'a.b', 'a b', 'é', 'a\n', '*', "a'"];
  const cases: any[] = [
    ...names.flatMap((name) => [{ type: name }, { queue: name }]),
    ...['', '😀'.repeat(500), 'k'.repeat(501)].map((key) => ({ key })),
    ...['high', 'normal', 'low', 'urgent'].map((priority) => ({ priority })),
    ...['dedupe', 'replace', 'keep-time', 'keep_time'].map((keyMode) => ({ key: 'k', keyMode })),
    ...[0, -1].map((maxTries) => ({ maxTries })),
    { type: null },
  ];
  for (const fields of cases) {
    const input = { type: 'a', ...fields };
    const { type, queue, maxTries, priority, key, keyMode } = input;
    const call = 'select ajc.add_task($1, queue => $2, max_tries => $3, priority => $4, key => $5, key_mode => $6)';
    const code = await sql.rows(call, type, queue, maxTries, priority, key, keyMode).then(
      () => undefined,
      (error) => error.code,
    );
    expect(code, JSON.stringify(fields)).toBe(taskInput.safeParse(input).success ? undefined : '22023');
  }
});

test('a refusal says what is wrong, and takes the transaction with it', async () => {
  const { sql } = await postgres.database();
  for (const [call, message] of [
    ["add_task('a b')", '"a b" is not a valid task type'],
    ["add_task('a', key_mode => 'replace')", 'a key mode needs a key'],
    ["add_task('a', run_at => 'infinity')", 'run_at infinity is out of range'],
    ["add_task('a', to_jsonb(repeat('x', 778239)))", 'too big: 778241 bytes, over the limit of 778240'],
    [`add_tasks('{"type": "a"}')`, 'must be a JSON array of objects'],
    [`add_tasks('[{"type": "a"}, "b"]')`, 'must be a JSON array of objects'],
    [`add_tasks('[{"type": "a"}, {"type": "a", "runAt": 1}]')`, '"runAt" is not one of the fields type, payload'],
  ]) {
    await sql.rows("begin; select ajc.add_task('first')");
    await expect(sql.rows(`select ajc.${call}`)).rejects.toThrow(message);
    await sql.rows('commit');
  }
  expect(await sql.count('ajc.outbox')).toBe(0);
});

test('add_tasks returns ids in order, reads a time without an offset as UTC, and takes an empty aggregate', async () => {
  const { sql } = await postgres.database();
  await sql.rows("set timezone = 'Asia/Tokyo'");
  const tasks = [{ type: 'b', run_at: '2040-01-05 09:00', max_tries: 3, queue: null }, { type: 'a' }];
  const ids = await sql.rows('select ajc.add_tasks($1) as id', JSON.stringify(tasks));
  expect(await sql.rows('select * from ajc.outbox order by seq')).toMatchObject([
    { ...ids[0], type: 'b', queue: 'DEFAULT', max_tries: 3, run_at: new Date('2040-01-05T09:00Z') },
    { ...ids[1], type: 'a', payload: null },
  ]);
  expect(await sql.rows('select ajc.add_tasks((select jsonb_agg(1) where false))')).toEqual([]);
});

test("enqueueInTransaction follows the client's transaction, and passes every option on", async () => {
  const { sql } = await postgres.database();
  await sql.rows('begin');
  await enqueueInTransaction(sql.client, { type: 'undone' });
  await sql.rows('rollback');
  const options = { type: 'a', queue: 'Q', priority: 'high', key: 'k' } as const;
  const runAt = new Date('2040-01-05T09:00Z');
  const id = await enqueueInTransaction(sql.client, {
    ...options,
    payload: ['\\u0000😀'],
    runAt,
    maxTries: 0,
    keyMode: 'replace',
  });
  const before = Date.now();
  const ids = await enqueueInTransaction(sql.client, [
    { type: 'b', payload: Buffer.from('{"n":9007199254740993}') },
    { type: 'c', delay: '1h' },
  ]);
  const rows = await sql.rows('select * from ajc.outbox order by seq');
  expect(rows).toMatchObject([
    { id, ...options, payload: '["\\\\u0000😀"]', run_at: runAt, max_tries: 0, key_mode: 'replace' },
    { id: ids[0], payload: '{"n": 9007199254740993}' },
    { id: ids[1], payload: null },
  ]);
  expect(rows[2].run_at.getTime()).toBeGreaterThanOrEqual(before + 3_600_000);
});

test('enqueueInTransaction refuses bad input without harming the transaction', async () => {
  const { sql } = await postgres.database();
  await sql.rows('begin');
  for (const [field, input] of [
    ['type', { type: 'a b' }],
    ['tags', { type: 'a', tags: ['x'] }],
    ['payload', { type: 'a', payload: Buffer.from('1,"type":"b"') }],
    ['payload', { type: 'a', payload: 'a\0' }],
    ['key', { type: 'a', key: '\ud800' }],
  ] as any[]) {
    await expect(enqueueInTransaction(sql.client, input)).rejects.toMatchObject({ code: 'invalid_argument', field });
  }
  const huge = { type: 'a', payload: 'x'.repeat(800_000) };
  await expect(enqueueInTransaction(sql.client, huge)).rejects.toMatchObject({ code: 'payload_too_large' });
  await expect(enqueueInTransaction(sql.client, { type: 'a' })).rejects.toMatchObject({ code: '25P02' });

  const bare = await postgres.database({ installed: false });
  await expect(enqueueInTransaction(bare.sql.client, { type: 'a' })).rejects.toThrow('run "ajc postgres install"');
});

test('a commit announces each of its lines once, unless notifications are turned off', async () => {
  const { sql } = await postgres.database();
  const heard: unknown[] = [];
  sql.client.on('notification', ({ payload }) => heard.push(payload));
  await sql.rows("listen ajc_outbox; select ajc.add_task('a', priority => p) from unnest('{low,low,high}'::text[]) p");
  await sql.rows("update ajc.settings set notify = false; select ajc.add_task('a')");
  expect(heard).toEqual(['DEFAULT low', 'DEFAULT high']);
});

test('in another encoding, text is measured as UTF-8 and refused unless a relay could read it', async () => {
  const { sql: admin } = await postgres.database({ installed: false });
  const encodedAs = async (encoding: string) => {
    await admin.rows(`create database ${encoding} encoding '${encoding}' template template0`);
    const sql = await openSql(postgres.urlOf(encoding));
    await sql.rows(INSTALL_SQL);
    return (rest: string) => sql.rows(`select ajc.add_task('a', ${rest})`);
  };
  const raw = await encodedAs('sql_ascii');
  await expect(raw("to_jsonb('caf' || chr(233))")).rejects.toThrow('invalid byte sequence');
  await expect(raw("key => 'caf' || chr(233)")).rejects.toThrow('invalid byte sequence');
  expect(await raw(`'"café"', key => repeat('é', 500)`)).toHaveLength(1);
  const latin = await encodedAs('latin1');
  await expect(latin("to_jsonb(repeat('é', 400000))")).rejects.toThrow('too big: 800002 bytes');
});
