import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { runAjc, startAjc } from '../harness/command.js';
import { expectCount, lateness, now, until } from '../harness/measure.js';
import { awaitStarts, startWorker, timed } from '../harness/steps.js';
import { QUEUE, TYPE } from '../systems/index.js';

const ADD = `select ajc.add_task('${TYPE}', jsonb_build_object('n', n), '${QUEUE}') as id from generate_series(1, $1) n`;

export default {
  title: 'a relay from PostgreSQL: 200 commits on an idle system, then a backlog of 30,000 rows',
  servers: ['postgres'],
  figures: {
    p99: ['p99 from commit to handler start', 'ms'],
    p50: ['median of the same', 'ms'],
    added: ['rows added by one statement', '/s'],
    relayed: ['rows relayed', '/s'],
    enqueued: ['tasks enqueued directly', '/s'],
    share: ['relayed against enqueued', 'x'],
  },
  targets: [
    { figure: 'p99', atMost: 20 },
    { figure: 'share', atLeast: 0.5 },
  ],

  async run(trial) {
    const count = trial.scaled(30_000);
    const delays = await measureDelays(trial, trial.scaled(200));
    await trial.reset();
    const { added, relayed } = await measureBacklog(trial, count);
    await trial.reset();
    const { elapsed } = await (await trial.spawn('producer')).run(timed, 'enqueue', count);
    const enqueued = (count / elapsed) * 1000;
    return { ...delays, added, relayed, enqueued, share: relayed / enqueued };
  },
};

/** A new database with a relay that is listening, and a connection to it. */
async function startRelay(trial) {
  const url = await trial.server('postgres');
  await runAjc(trial, 'postgres', 'install', '--url', url);
  const sql = new pg.Client(url);
  await sql.connect();
  trial.defer(() => sql.end());
  startAjc(trial, 'postgres', 'relay', '--url', url);
  return sql;
}

const emptied = (sql) =>
  until('the outbox to empty', async () => (await sql.query('select from ajc.outbox limit 1')).rowCount === 0, {
    every: 20,
  });

/** Each is timed from just before its commit is sent. A first task, which shows that all is running, is not counted. */
async function measureDelays(trial, count) {
  const worker = await trial.spawn('worker');
  await worker.run(startWorker);
  const sql = await startRelay(trial);
  await sql.query(ADD, [1]);
  await worker.run(awaitStarts, 1);
  const committed = new Map();
  while (committed.size < count) {
    await sleep(50);
    await sql.query('begin');
    committed.set((await sql.query(ADD, [1])).rows[0].id, now());
    await sql.query('commit');
  }
  const starts = (await worker.run(awaitStarts, count + 1)).slice(1);
  const { p50, p99 } = lateness(starts.map(({ id, at }) => ({ at, due: committed.get(id) })));
  return { p50, p99 };
}

/** Timed from the commit until the last row is removed, with no worker, as the direct enqueue is. */
async function measureBacklog(trial, count) {
  const observer = await trial.spawn('observer');
  const sql = await startRelay(trial);
  await sql.query(ADD, [1]);
  await emptied(sql);
  const began = now();
  await sql.query(`select count(id) from (${ADD}) added`, [count]);
  const committed = now();
  await emptied(sql);
  const ended = now();
  expectCount('tasks in the queue', await observer.call('unfinished'), count + 1);
  return { added: (count / (committed - began)) * 1000, relayed: (count / (ended - committed)) * 1000 };
}
