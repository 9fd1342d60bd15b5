import { expect, test } from 'vitest';
import { TODAY } from '../../release/build.js';
import { memoryLogger, openRaw } from '../../support/client.js';
import { TestClock } from '../../support/clock.js';
import { tempFile } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import { plantRecord } from '../../worker/setup.js';
import { WORKFLOW } from './load.js';
import { ROLES, type Role, startGuardedBroker } from './release.js';

/** Today's code in every role, on an empty server that has the release's permissions. */
async function startRoles() {
  const broker = await startGuardedBroker();
  const clock = new TestClock();
  const loggers = ROLES.map(() => memoryLogger());
  const clients = {} as Record<Role, Awaited<ReturnType<typeof TODAY.connect>>>;
  // The scheduler comes first, and so creates the storage.
  for (const [index, role] of ROLES.entries())
    clients[role] = await TODAY.connect({ ...broker.as(role), logger: loggers[index], clock });
  const raw = await openRaw(broker.url, { user: 'admin', pass: 'admin' });
  /** A newer feature may say once what it needs. */
  const expectNoRepeatedComplaint = () => {
    for (const { lines } of loggers)
      expect(
        repeated(lines.filter((line) => !line.startsWith('info') && !/Task |the task was cancelled/.test(line))),
      ).toEqual([]);
  };
  return { ...clients, broker, raw, clock, expectNoRepeatedComplaint };
}

const repeated = (lines: string[]) => lines.filter((line, index) => lines.indexOf(line) < index);

test('every role does what it did in the release', async () => {
  const { scheduler, worker, producer, operator, admin, raw, expectNoRepeatedComplaint } = await startRoles();
  const apply = (file: object) =>
    scheduler.apply(tempFile('ajc.yaml', JSON.stringify({ name: 'app', ...file })), { prune: true });
  await apply({ queues: { jobs: {} }, schedules: { pruned: { schedule: '@daily', type: 'ok' } } });
  await apply({
    queues: { jobs: { maxEntries: 500, rate: '1000/s' } },
    workflows: { stored: { steps: { only: { type: 'ok' } } } },
    schedules: {
      chained: { schedule: '@after 1s', type: 'ok', queue: 'jobs' },
      doomed: { schedule: '@every 1s', type: 'fail', maxTries: 1, pauseAfterFailures: 1 },
      replacing: { schedule: '@every 1s', type: 'hang', overlap: 'replace' },
    },
  });
  await scheduler.scheduler();
  raw.nc.subscribe('CHORIA_AJ.H.T.remote', { callback: (_, request) => void request.respond('done') });
  await raw.nc.flush();
  await worker.worker({
    queues: ['jobs', 'DEFAULT'],
    grace: 0,
    handlers: {
      '': () => 1,
      fail: () => Promise.reject(new Error('no')),
      hang: (_, { signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve)),
      remote: (await TODAY.library()).requestReplyHandler('remote'),
    },
  });

  for (const task of [{ type: 'remote' }, { type: 'ok', queue: 'jobs', priority: 'low' } as const]) {
    expect(await producer.tasks.enqueueAndWait(task)).toMatchObject({ state: 'complete' });
  }
  for (const workflow of ['stored', WORKFLOW]) {
    expect(await operator.workflows.wait((await producer.workflows.run(workflow)).id)).toMatchObject({
      state: 'complete',
    });
  }
  await until(async () => (await operator.schedules.get('chained')).runCount > 1);
  await until(async () => (await operator.schedules.get('doomed')).paused);
  await until(async () => (await operator.tasks.list({ schedule: 'replacing' })).some(({ cancelled }) => cancelled));

  expect((await operator.schedules.list()).map(({ name }) => name)).toEqual(['chained', 'doomed', 'replacing']);
  expect((await operator.processes()).map(({ role }) => role)).toEqual(['scheduler', 'worker']);
  expect((await operator.info()).queues).toContain('jobs');
  expect(await operator.export()).toContain('1000/s');
  expect((await operator.doctor()).findings.filter(({ message }) => message.includes('could not'))).toEqual([]);

  await admin.tasks.retry((await operator.tasks.list({ schedule: 'doomed' }))[0]!.id);
  await admin.schedules.trigger('chained');
  await admin.schedules.delete('chained');
  await admin.queues.pause('jobs');
  await admin.queues.delete('jobs');
  expect(await admin.tasks.purge()).toBeGreaterThan(0);
  expectNoRepeatedComplaint();
});

test.each(['scheduler', 'worker'] as const)('a %s alone sweeps, releases and prunes', async (role) => {
  const { producer, admin, raw, clock, expectNoRepeatedComplaint, ...daemons } = await startRoles();
  await admin.queues.add({ name: 'DEFAULT' });
  const lost = await plantRecord(raw, 'new');
  const delayed = await producer.tasks.enqueue({ type: 'delayed', delay: '1m' });
  const old = await admin.tasks.cancel((await producer.tasks.enqueue({ type: 'old', key: 'k', delay: '1h' })).id);
  await admin.configureStorage({ retention: '1m' });
  clock.step(600_000);

  await (role === 'worker'
    ? daemons.worker.worker({ handlers: { a: () => 1 }, queues: ['other'] })
    : daemons.scheduler.scheduler());
  for (const { id } of [lost, delayed]) await until(() => raw.last('CHORIA_AJ_Q_DEFAULT', `CHORIA_AJ.Q.DEFAULT.${id}`));
  await until(async () => !(await raw.task(old.id)));
  expectNoRepeatedComplaint();
});

test('the HTTP API writes as the admin, and reads as the operator', async () => {
  const { broker } = await startRoles();
  const [read, write] = [await TODAY.serve(broker.as('operator')), await TODAY.serve(broker.as('admin'))];
  const headers = { 'content-type': 'application/json', 'idempotency-key': 'once' };
  const bodies = {
    queues: { name: 'jobs' },
    schedules: { name: 'tick', schedule: '@daily', queue: 'jobs', task_type: 'a' },
    tasks: { type: 'a', queue: 'jobs' },
  };
  for (const [path, body] of Object.entries(bodies)) {
    expect((await write(`/v1/${path}`, { method: 'POST', headers, body: JSON.stringify(body) })).status, path).toBe(
      201,
    );
  }
  for (const path of [
    ...Object.keys(bodies),
    'info',
    'overview',
    'workers',
    'workflow-runs',
    'schedules/tick/history',
  ]) {
    expect((await read(`/v1/${path}`)).status, path).toBe(200);
  }
});

test('logs and alerts turn themselves off, say so once, and leave the work alone', async () => {
  const { broker, producer } = await startRoles();
  const logger = memoryLogger();
  const client = await TODAY.connect({ ...broker.as('worker'), logger });
  await client.alerts.start({ destinations: { ops: { command: 'true' } } });
  await client.worker({ handlers: { talk: (_, { log }) => log.debug('hello') } });
  for (const _ of [1, 2])
    expect(await producer.tasks.enqueueAndWait({ type: 'talk' })).toMatchObject({ state: 'complete' });
  expect(logger.lines.filter((line) => !/^(info|warn NATS at)/.test(line))).toEqual([
    expect.stringMatching(/Alerts are off: .*denies this user a publish on CHORIA_AJ\.A\./),
    expect.stringMatching(/logs are not stored: .*denies this user a publish on CHORIA_AJ\.L\./),
  ]);
});
