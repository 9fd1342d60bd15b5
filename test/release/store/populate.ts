import { hostname } from 'node:os';
import type { Client, HandlerContext, Task } from '../../../src/index.js';
import { openRaw } from '../../support/client.js';
import { TestClock } from '../../support/clock.js';
import { startNats } from '../../support/nats.js';
import { tempFile } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import type { Build } from '../build.js';
import { type Dump, dumpStore } from './dump.js';

export interface RecordedStore {
  /** The time of the store's clock when it was dumped. */
  time: string;
  streams: Dump;
}

/** The store is made in the past, and what is pending is due in the far future, so it reads the same on any day. */
const PAST = '2025-03-03T12:00:10Z';
const FUTURE = '2099-01-01T00:00:00Z';

export const SUBMISSION = {
  method: 'POST',
  headers: { 'content-type': 'application/json', 'idempotency-key': 'once' },
  body: '{"type":"submitted","queue":"IDLE"}',
};

const PROJECT = `
name: billing
queues:
  IDLE: { maxAge: 30d, maxEntries: 500, maxTries: 7, runTime: 5m, concurrency: 5 }
  RATED: { rate: 100/s, memory: true, maxEntries: 50, discardOld: true }
  PAUSED: { paused: true }
  FULL: { maxEntries: 1 }
workflows:
  etl:
    payload: { day: 1 }
    maxTries: 2
    timeout: 1m
    priority: high
    backoff: fixed:1s
    tags: [etl]
    onSuccess: ok:told
    onFailure: ok:warned
    followUpQueue: RATED
    steps:
      extract: { type: ok, payloadText: plain text }
      clean: { type: terminate, needs: extract, loadDependencies: false, delay: 10ms, deadline: 90y, maxTries: 1 }
      load: { type: ok, needs: [extract, clean], ignoreFailures: clean, queue: RATED, priority: low, tags: [last] }
schedules:
  everything:
    schedule: 30 2 * * *
    timezone: Europe/Berlin
    type: report
    queue: IDLE
    payload: { title: Résumé, sizes: [1, 2.5] }
    maxTries: 3
    deadline: 1h
    timeout: 10m
    priority: low
    backoff: 1m
    tags: [money, daily]
    onSuccess: told
    onFailure: warned
    followUpQueue: PAUSED
    catchup: all
    overlap: queue
    jitter: 5m
    start: ${FUTURE}
    end: 2099-12-31T00:00:00Z
    limit: 30
    pauseAfterFailures: 4
  paused-by-file: { schedule: '@hourly', type: a, payloadBase64: /wA=, overlap: replace, maxTries: 0, paused: true, note: not yet }
  starts-workflow: { schedule: '@daily', workflow: etl, start: ${FUTURE} }
`;

/** Has a build store every kind of record in every state, and dumps the result while its daemons still run. */
export async function populateStore(build: Build): Promise<RecordedStore> {
  const { url } = await startNats();
  const clock = new TestClock(PAST);
  const ajc = await build.connect({ servers: url, clock });
  await ajc.apply(tempFile('ajc.yaml', PROJECT));
  await ajc.configureStorage({ retention: '100y' });
  await ajc.queues.add({ name: 'by:hand' });
  await ajc.queues.pause('by:hand');
  await ajc.worker({
    name: 'worker-1',
    queues: ['DEFAULT', 'RATED'],
    concurrency: 20,
    grace: 0,
    handlers: await handlersOf(build),
  });

  await addSchedules(ajc, clock);
  await addTasks(ajc);
  await addRuns(ajc);
  await (await build.connect({ servers: url, clock, signingKey: '01'.repeat(32) })).tasks.enqueue({
    type: 'signed',
    queue: 'IDLE',
    onSuccess: 'told',
  });
  await (await build.serve({ servers: url, clock }))('/v1/tasks', SUBMISSION);
  await addGoRecords(url);

  await until(
    async () => (await ajc.processes()).some(({ running }) => running?.length === 3),
    'a heartbeat with every held task',
  );
  const streams = JSON.stringify(await dumpStore(url)).replaceAll(
    `"host":${JSON.stringify(hostname())}`,
    '"host":"host-1"',
  );
  return { time: new Date(clock.now()).toISOString(), streams: JSON.parse(streams) };
}

async function handlersOf(build: Build) {
  const { TerminateTask, commandHandler } = await build.library();
  return {
    ok: () => ({ answer: 42 }),
    fail: () => Promise.reject(new Error('it failed')),
    terminate: () => Promise.reject(new TerminateTask('it is hopeless')),
    command: commandHandler({ command: 'echo printed; exit 3' }),
    async hold(_: Task, { progress, signal }: HandlerContext) {
      await progress({ done: 0.5 });
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
    },
  };
}

async function addSchedules(ajc: Client, clock: TestClock) {
  const { schedules, tasks } = ajc;
  const has = (name: string, outcome: string) =>
    until(
      async () => (await schedules.history(name)).some((run) => run.outcome === outcome),
      `${name} to have ${outcome} a slot`,
    );
  const minutely = { schedule: '* * * * *', end: '2025-03-03T12:05:30Z' };
  await tasks.enqueue({ type: 'fills', queue: 'FULL' });
  await schedules.add({ name: 'limited', schedule: '@every 1s', type: 'ok', limit: 1 });
  await schedules.add({ name: 'after', schedule: '@after 1s', type: 'ok', limit: 2 });
  await schedules.add({ name: 'failing', schedule: '@every 1s', type: 'terminate', pauseAfterFailures: 1 });
  await schedules.add({ name: 'skips', schedule: '@every 1s', type: 'hold', overlap: 'skip', timeout: '1h' });
  await schedules.add({ name: 'misses', ...minutely, type: 'ok', catchup: 'none' });
  await schedules.add({ name: 'refused', ...minutely, type: 'ok', queue: 'FULL' });
  await schedules.add({ name: 'deleted', schedule: '@daily', type: 'ok' });
  await schedules.delete('deleted');
  await ajc.scheduler({ name: 'scheduler-1' });
  await has('skips', 'skipped');
  await schedules.pause('skips', { note: 'by hand' });
  await until(async () => (await schedules.get('failing')).paused && (await schedules.get('after')).runCount === 2);
  clock.step(5 * 60_000);
  await Promise.all([has('misses', 'missed'), has('refused', 'failed')]);

  await schedules.add({ name: 'retimed', schedule: '@daily', type: 'ok' });
  await schedules.trigger('retimed');
  await schedules.backfill('retimed', { from: '2025-03-01T00:00:00Z', to: '2025-03-01T12:00:00Z' });
  await schedules.update('retimed', { schedule: '@weekly', start: FUTURE });
}

async function addTasks({ tasks }: Client) {
  const reach = async (state: string, input: Parameters<typeof tasks.enqueue>[0]) => {
    const { id } = await tasks.enqueue(input);
    await until(async () => (await tasks.get(id)).state === state, `a task of type ${input.type} to be ${state}`);
    return id;
  };
  const options = {
    maxTries: 0,
    timeout: '90s',
    backoff: 'fixed:5s',
    tags: ['a', 'b'],
    deadline: FUTURE,
    key: 'everything',
  };
  const followUps = { onSuccess: 'told', onFailure: 'warned', followUpQueue: 'PAUSED' };
  const pending = await reach('new', {
    type: 'everything',
    queue: 'IDLE',
    priority: 'high',
    payload: { é: [1, null] },
    ...options,
    ...followUps,
  });
  await reach('new', { type: 'bytes', queue: 'IDLE', priority: 'low', payload: Uint8Array.of(255, 0) });
  await tasks.enqueue({ type: 'delayed', runAt: FUTURE, key: 'replaced' });
  await tasks.enqueue({ type: 'delayed', runAt: FUTURE, key: 'replaced', keyMode: 'replace', payload: 'text' });
  await tasks.cancel((await tasks.enqueue({ type: 'cancelled', queue: 'IDLE' })).id, { reason: 'not wanted' });

  const complete = await reach('complete', { type: 'ok', onSuccess: 'ok:told' });
  const terminated = await reach('terminated', { type: 'terminate' });
  const active = await reach('active', { type: 'hold', timeout: '1h' });
  await until(async () => (await tasks.get(active)).progress);
  await reach('retry', { type: 'fail', backoff: 'fixed:1d' });
  await reach('expired', { type: 'command', maxTries: 1 });
  await reach('blocked', { type: 'ok', dependencies: [pending] });
  await reach('unreachable', { type: 'ok', dependencies: [terminated] });
  await reach('complete', {
    type: 'ok',
    dependencies: [complete, terminated],
    ignoreFailures: [terminated],
    loadDependencies: true,
  });
}

async function addRuns({ workflows }: Client) {
  const run = async (name: string, type: string) =>
    (
      await workflows.run({
        name,
        steps: [
          { name: 'first', type, timeout: '1h' },
          { name: 'second', type: 'ok', needs: ['first'] },
        ],
      })
    ).id;
  await workflows.wait((await workflows.run('etl', { key: 'etl' })).id);
  const failed = await run('failed', 'terminate');
  await workflows.wait(failed);
  await workflows.retry(failed);
  await workflows.wait(failed);
  await workflows.cancel(await run('cancelled', 'hold'), { reason: 'not wanted' });
  await run('running', 'hold');
}

/** A schedule in the Go tool's early spelling, one that cannot be read, and a task with nanoseconds in its times. */
async function addGoRecords(url: string) {
  const { put } = await openRaw(url);
  const created = '2022-02-17T17:40:37.123456789Z';
  const schedule = { queue: 'IDLE', task_type: 'go', payload: btoa('"text"'), created_at: created };
  const key = '$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks';
  await put(`${key}.from-go`, {
    name: 'from-go',
    schedule: '0 0 29 2 *',
    ...schedule,
    Deadline: 3600e9,
    MaxTries: 5,
    paused: true,
  });
  await put(`${key}.invalid`, { name: 'invalid', schedule: 'never ever', ...schedule });
  const id = '25FZqVYeAGqCOaAyCf8T2hTlFXy';
  await put(`CHORIA_AJ.T.${id}`, {
    id,
    type: 'go',
    queue: 'IDLE',
    payload: null,
    max_tries: 10,
    state: 'complete',
    created,
    tries: 1,
    tried: created,
    result: { payload: 'done', completed: created },
  });
}
