import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, test } from 'vitest';
import { openClient } from '../support/client.js';
import { startDivisibleCluster } from '../support/partition.js';
import { startReceiver } from '../support/receivers.js';
import { until } from '../support/wait.js';
import { check } from './checker/check.js';
import { type History, isFinal, type Stored } from './checker/history.js';
import { judgeMemory } from './checker/memory.js';
import { explainer } from './explain.js';
import { Faults } from './faults.js';
import { Load } from './load.js';
import { Observer, TASKS } from './observer.js';
import { Daemon, LAME_DUCK, startRoute } from './rig.js';
import { summarize, tableRow } from './summary.js';
import { QUEUES } from './work.js';

/** How long the mended system gets to finish its work. A last try whose worker died waits a minute; this only ends a run in which it never will. */
const SETTLE_LIMIT = 300_000;
const MEMORY_SAMPLES = 120;
const BREACHES_SHOWN = 5;

const options: { seed: number; faults: number; for?: number; soak?: number; keep?: boolean } = inject('chaos' as never);
const directory = mkdtempSync(join(tmpdir(), `ajc-chaos-${options.seed}-`));

function report(line: string) {
  appendFileSync(join(directory, 'harness.log'), `${JSON.stringify({ at: Date.now(), message: line })}\n`);
  if (!line.startsWith(' ')) console.log(`${new Date().toISOString().slice(11, 19)} ${line}`);
}

function readLines(file: string): any[] {
  const path = join(directory, file);
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n') : [];
  return lines.slice(0, -1).map((line) => JSON.parse(line));
}

/** Pauses every schedule and waits until no work is left. If some always is, the checker says which. */
async function settle(load: Load, observer: Observer) {
  await load.pauseAll();
  // Past the longest jitter, which may hold back a slot of a timing that was replaced just before the pause.
  const lastDue = Date.now() + 6000;
  const read: Stored[] = [];
  const isIdle = async () =>
    (await observer.mark()) > lastDue &&
    Object.values(await observer.backlog()).every((count) => count === 0) &&
    (await observer.records(read)).every(({ value }) => isFinal(value.state));
  await until(() => sleep(500).then(isIdle), 'all work to end', SETTLE_LIMIT).catch((error) => report(error.message));
  await observer.finish();
  return observer.records(read);
}

test(`the promises hold through seed ${options.seed}`, async () => {
  const { seed, soak } = options;
  const flushes = seed % 2 === 1;
  report(`seed ${seed}${flushes ? ', with sync_interval: always' : ''}; logs and history are in ${directory}`);
  execFileSync('mkfifo', [join(directory, 'silence')]);
  const config = `${LAME_DUCK}\n${flushes ? 'jetstream { sync_interval: always }' : ''}`;
  const cluster = await startDivisibleCluster({ advertise: false, config });
  const producer = await startRoute('producer', cluster);
  // A new cluster may yet change its leader, which refuses three replicas until it has heard from its peers.
  const client = await until(() => openClient(producer.url, { wait: true, storage: { replicas: 3 } }), 'the storage');
  const load = new Load(client, seed);
  const receiver = await startReceiver();
  const observer = await Observer.start(cluster);

  const start = (role: 'scheduler' | 'worker') => {
    const settings = {
      role,
      directory,
      alertsTo: receiver.url,
      queues: Object.keys(QUEUES),
      sampleEvery: soak && soak / MEMORY_SAMPLES,
    };
    return Promise.all([1, 2, 3].map(async (n) => new Daemon(await startRoute(role + n, cluster), settings)));
  };
  await load.addQueues();
  const [schedulers, workers] = [await start('scheduler'), await start('worker')];
  const daemons = [...schedulers, ...workers];
  await Promise.all(daemons.map((daemon) => daemon.ready()));
  await load.addSchedules();

  const faults = new Faults({ cluster, schedulers, workers, producer, load, observer }, report);
  const stop = new AbortController();
  const enqueuing = Promise.all([load.enqueueUntil(stop.signal), load.editCalendarUntil(stop.signal)]);
  const began = Date.now();
  if (soak) await sleep(soak);
  else await faults.run(seed, () => (options.for ? Date.now() - began >= options.for : faults.total >= options.faults));
  stop.abort();
  await enqueuing;
  const ended = Date.now();

  report('waiting for the work to end');
  const records = await settle(load, observer);
  const settling = (Date.now() - ended) / 1000;
  const backlog = await until(() => observer.backlog(), 'the queues');
  const writesStored = await until(() => observer.count(TASKS, 'last_seq'), 'the task stream');
  const incidents = await observer.incidents();
  // A test is sent at once, and after all that a flood has held back.
  await until(async () => (await client.alerts.test())[0]!.delivered, 'a test alert', 120_000);
  const alerts = { incidents, messages: receiver.at().flatMap(({ body }) => (body.kind === 'test' ? [] : body)) };
  await Promise.all(daemons.map((daemon) => daemon.end('SIGTERM')));
  const { revisions, calendars, runs, writes, heartbeats, marks } = observer;
  const tries = workers.flatMap(({ name }) => readLines(`${name}.tries`));
  const { accepted, edits } = load;
  const stored = { revisions, calendars, runs, writes, records, heartbeats, marks, backlog };
  const history: History = { ...stored, alerts, tries, accepted, edits, queues: QUEUES };
  writeFileSync(join(directory, 'history.json'), JSON.stringify({ ...history, outages: faults.outages }));

  const violations = [...check(history), ...[load, ...daemons].flatMap(({ mishaps }) => mishaps)];
  const crashes = workers.reduce((sum, worker) => sum + worker.crashes, 0);
  const circumstances = { seconds: (ended - began) / 1000, settling, faults: faults.counts, crashes, writesStored };
  console.log(summarize(history, circumstances));
  for (const { name } of soak ? daemons : []) {
    const { figures, growth } = judgeMemory(readLines(`${name}.memory`).filter(({ at }) => at >= began && at <= ended));
    console.log(`${name.padEnd(12)}${figures}`);
    violations.push(...growth.map((fault) => `${name}: ${fault}`));
  }
  const stories = violations.map(explainer(history, faults.outages));
  writeFileSync(join(directory, 'breaches.txt'), stories.join('\n\n'));
  for (const story of stories.slice(0, BREACHES_SHOWN)) console.log(`\n${story}\n`);
  console.log(tableRow(history, seed, faults.total, violations.length));
  expect(violations, `breaches.txt tells the story of each, beside the logs in ${directory}`).toEqual([]);
  if (!options.keep) rmSync(directory, { recursive: true });
});
