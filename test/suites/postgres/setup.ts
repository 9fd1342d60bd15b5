import { readAddress } from '../../../src/postgres/address.js';
import { Session } from '../../../src/postgres/session.js';
import { startSystem } from '../../support/client.js';
import { freePort } from '../../support/nats.js';
import { atEnd } from '../../support/overlap.js';
import type { TestPostgres } from '../../support/postgres.js';
import { startAjc } from '../../support/process.js';
import { until } from '../../support/wait.js';

/** A connection as the commands make it, which is closed when the test ends. */
export async function openSession(url: string) {
  const session = await Session.open(await readAddress(url), 60_000);
  atEnd(() => session.close());
  return session;
}

/** Starts a relay with a monitor. */
export async function startRelay(database: string, nats: string, args: string[] = [], env = {}) {
  const monitor = `127.0.0.1:${await freePort()}`;
  const relay = startAjc(['postgres', 'relay', '--url', database, '--monitor', monitor, ...args], { url: nats, env });
  const get = async (path: string) => (await (await fetch(`http://${monitor}${path}`)).text()).trim();
  /** Waits until `/readyz` answers this. */
  const says = (text: string) => until(async () => (await get('/readyz')) === text, `the relay to say ${text}`);
  const metric = async (series: string) => {
    const line = (await get('/metrics')).split('\n').find((line) => line.startsWith(`choria_asyncjobs_${series} `));
    return Number(line?.split(' ').at(-1));
  };
  return { ...relay, get, says, metric };
}

/** A new database and a NATS server of the test's own. */
export async function startBoth(postgres: TestPostgres, config?: string) {
  const [database, system] = await Promise.all([postgres.database(), startSystem({}, config)]);
  const { sql } = database;
  /** The ids of the tasks that handlers have started, in order. */
  const runs: string[] = [];
  return {
    ...database,
    ...system,
    runs,
    relay: (...args: string[]) => startRelay(database.url, system.server.url, args),
    work: (options = {}) =>
      system.ajc.worker({ concurrency: 50, handlers: { '': (task) => void runs.push(task.id) }, ...options }),
    /** Calls `add_task` with a type and these further arguments. */
    add: (rest = ''): Promise<string> => sql.value(`select ajc.add_task('a'${rest && `, ${rest}`})`),
    addMany: async (count: number, rest = 'null'): Promise<string[]> =>
      (await sql.rows(`select ajc.add_task('a', ${rest}) as id from generate_series(1, ${count}) n`)).map(
        ({ id }) => id,
      ),
    /** Waits until the outbox holds this many rows. */
    left: (count = 0) => until(async () => (await sql.count('ajc.outbox')) === count, `${count} rows to be left`),
  };
}
