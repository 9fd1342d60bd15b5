import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll } from 'vitest';
import { createPostgres } from '../../bench/harness/postgres.js';
import { INSTALL_SQL } from '../../src/postgres/sql/schema.js';
import { freePort } from './nats.js';
import { atEnd } from './overlap.js';
import { tempDirectory } from './temp.js';

// Neither the tests nor what they start may find a database of the user's.
for (const name of Object.keys(process.env)) if (/^(PG|DATABASE_URL$)/.test(name)) delete process.env[name];

const stops: (() => Promise<void>)[] = [];
afterAll(() => Promise.all(stops.splice(0).map((stop) => stop())));

/** A connection that is closed when the test ends. */
export async function openSql(url: string) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  atEnd(() => client.end());
  const rows = async (text: string, ...values: unknown[]): Promise<any[]> =>
    [await client.query(text, values)].flat().at(-1)!.rows;
  /** The first column of the first row. */
  const value = async (text: string, ...values: unknown[]): Promise<any> =>
    Object.values((await rows(text, ...values))[0] ?? {})[0];
  return { client, rows, value, count: (table: string) => value(`select count(*)::int from ${table}`) };
}

/** A server that runs until the test file ends. `prepare` may change its directory, and returns further settings. */
export async function startPostgres(prepare: (directory: string) => string[] = () => []) {
  const port = await freePort();
  const directory = tempDirectory();
  const launch = createPostgres(directory, port);
  const settings = ['fsync=off', 'shared_buffers=16MB', ...prepare(directory)];
  let stop = await launch(...settings);
  stops.push(() => stop());
  const urlOf = (database: string, login = 'postgres') => `postgres://${login}@127.0.0.1:${port}/${database}`;
  let databases = 0;
  return {
    port,
    urlOf,
    stop: () => stop(),
    /** Ends it with no checkpoint and no goodbye, so that its next start recovers from the log. */
    crash() {
      process.kill(Number.parseInt(readFileSync(join(directory, 'postmaster.pid'), 'utf8'), 10), 'SIGQUIT');
      return stop();
    },
    async start() {
      stop = await launch(...settings);
    },
    /** A new database with a connection to it, and the ajc schema unless told otherwise. */
    async database({ installed = true } = {}) {
      const name = `test_${++databases}`;
      await (await openSql(urlOf('postgres'))).rows(`create database ${name}`);
      const url = urlOf(name);
      const sql = await openSql(url);
      if (installed) await sql.rows(INSTALL_SQL);
      return { name, url, sql, env: { DATABASE_URL: url } };
    },
  };
}

export type TestPostgres = Awaited<ReturnType<typeof startPostgres>>;
