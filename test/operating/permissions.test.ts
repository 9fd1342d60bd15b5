import { expect, test } from 'vitest';
import { permissionsFile } from '../../src/client/permissions/file.js';
import { type Client, RetryTask, requestReplyHandler } from '../../src/index.js';
import { listen, serve } from '../server/support.js';
import { projectFile } from '../support/checkout.js';
import { memoryLogger, openClient, openRaw } from '../support/client.js';
import { TestClock } from '../support/clock.js';
import { ROLES, startGuardedNats } from '../support/roles.js';
import { openTestStore } from '../support/store.js';
import { tempFile } from '../support/temp.js';
import { until } from '../support/wait.js';
import { plantRecord } from '../worker/setup.js';

type Role = (typeof ROLES)[number];

async function startRoles() {
  const { url } = await startGuardedNats();
  const logger = memoryLogger();
  const clock = new TestClock();
  const clients = {} as Record<Role, Client>;
  // The scheduler comes first, and so creates the storage.
  for (const role of ROLES) clients[role] = await openClient(url, { user: role, password: role, logger, clock });
  const raw = await openRaw(url, { user: 'admin', pass: 'admin' });
  const violations = () => logger.lines.filter((line) => /denies|reported an error/.test(line));
  return { ...clients, url, raw, clock, logger, violations };
}

test('the shipped file is what the command prints; write it with "npm run schema"', () => {
  expect(projectFile('deploy/nats-permissions.conf')).toBe(`${permissionsFile(['']).join('\n')}\n`);
});

test('every role does its work with no violation', async () => {
  const { scheduler, worker, producer, operator, admin, raw, violations } = await startRoles();
  const apply = (text: string) => scheduler.apply(tempFile('ajc.yaml', `name: app\n${text}`), { prune: true });
  await apply('queues: { jobs: {} }\nschedules: { old: { schedule: "@daily", type: ok } }');
  await apply(`queues: { jobs: { maxEntries: 500, rate: 1000/s } }
schedules:
  tick: { schedule: "@after 1s", type: ok, queue: jobs }
  doomed: { schedule: "@every 1s", type: fail, maxTries: 1, pauseAfterFailures: 1 }`);
  await scheduler.scheduler();
  raw.nc.subscribe('CHORIA_AJ.H.T.remote', { callback: (_, request) => void request.respond('done') });
  await raw.nc.flush();
  const handlers = {
    ok: () => 1,
    fail: () => Promise.reject(new Error('no')),
    again: (task: any) => (task.tries > 1 ? 1 : Promise.reject(new RetryTask('later', { after: 10 }))),
    remote: requestReplyHandler('remote'),
  };
  await worker.worker({ handlers, queues: ['jobs', 'DEFAULT', 'made'], concurrency: 2 });

  const first = await producer.tasks.enqueue({ type: 'ok', key: 'k', delay: '1h' });
  const tasks = [
    { type: 'ok', key: 'k', keyMode: 'replace' },
    { type: 'ok', priority: 'high' },
    { type: 'ok', priority: 'low', queue: 'jobs' },
    { type: 'again', backoff: 'fixed:10ms' },
    { type: 'remote' },
    ...Array(30).fill({ type: 'ok' }),
  ];
  const done = await Promise.all(tasks.map((task) => producer.tasks.enqueueAndWait(task)));
  expect(done.map(({ state }) => state)).toEqual(tasks.map(() => 'complete'));
  await until(async () => (await operator.schedules.get('tick')).runCount > 1);
  await until(async () => (await operator.schedules.get('doomed')).paused);

  await Promise.all([operator.queues.list(), operator.export(), operator.schedules.history('tick'), operator.info()]);
  expect((await operator.tasks.list()).length).toBeGreaterThan(tasks.length);
  expect((await operator.doctor()).findings.filter(({ message }) => message.includes('could not'))).toEqual([]);

  await admin.tasks.retry(first.id);
  await admin.schedules.trigger('tick');
  await admin.schedules.delete('tick');
  await admin.queues.delete('made');
  await admin.configureStorage({ retention: '1d' });
  await admin.tasks.purge();
  await Promise.all([scheduler, worker, producer, operator, admin].map((client) => client.close()));
  expect(violations()).toEqual([]);
});

test.each(['scheduler', 'worker'] as const)('a %s alone does the upkeep', async (role) => {
  const system = await startRoles();
  const { producer, admin, raw, clock, violations } = system;
  await admin.queues.add({ name: 'DEFAULT' });
  await plantRecord(raw, 'new');
  await producer.tasks.enqueue({ type: 'delayed', delay: '1m' });
  await admin.tasks.cancel((await producer.tasks.enqueue({ type: 'old', key: 'k', delay: '1h' })).id);
  await admin.configureStorage({ retention: '1m' });
  clock.step(600_000);

  if (role === 'scheduler') await system.scheduler.scheduler();
  else await system.worker.worker({ handlers: { a: () => 1 }, queues: ['other'] });
  await until(async () => (await raw.count('CHORIA_AJ_Q_DEFAULT')) === 2 && (await raw.count('CHORIA_AJ_TASKS')) === 2);
  expect(violations()).toEqual([]);
});

test('an HTTP server reads and follows everything as the operator, and writes as the admin', async () => {
  const { url, logger, violations } = await startRoles();
  const serveAs = (user: Role) => serve(url, {}, { user, password: user, logger });
  const [reader, writer] = [await serveAs('operator'), await serveAs('admin')];
  const next = await listen(reader.url);
  await next('broker');
  // An answer from the broker shows that it has the subscriptions sent before.
  await reader.call('GET /v1/queues');
  const schedule = { name: 'tick', schedule: '@daily', queue: 'jobs', task_type: 'a' };
  const writes = [
    await writer.call('POST /v1/queues', { name: 'jobs' }),
    await writer.call('POST /v1/schedules', schedule),
    await writer.call('POST /v1/tasks', { type: 'a', queue: 'jobs' }, { 'idempotency-key': 'once' }),
  ];
  expect(writes.map(({ status }) => status)).toEqual([201, 201, 201]);

  const paths = ['info', 'overview', 'workers', 'queues', 'tasks', 'schedules?status=true', 'schedules/tick/history'];
  for (const path of paths) expect(await reader.call(`GET /v1/${path}`), path).toMatchObject({ status: 200 });
  expect(violations()).toEqual([]);
  await next('schedules');
});

test('no role can do the work of a higher one', async () => {
  const system = await startRoles();
  await system.admin.queues.add({ name: 'jobs' });
  const refused = (attempt: Promise<unknown>) => expect(attempt).rejects.toMatchObject({ code: 'unauthorized' });
  await refused(system.operator.tasks.enqueue({ type: 'a', queue: 'jobs' }));
  for (const role of ['operator', 'producer'] as const) await refused(system[role].queues.pause('jobs'));

  for (const role of ['scheduler', 'worker', 'producer', 'operator'] as const) {
    const { broker } = await openTestStore(system.url, { user: role, password: role });
    const subjects = [
      '$JS.API.STREAM.DELETE.CHORIA_AJ_Q_jobs',
      '$JS.API.STREAM.PURGE.CHORIA_AJ_TASKS',
      '$JS.API.CONSUMER.DELETE.CHORIA_AJ_Q_jobs.WORKERS',
    ];
    if (role !== 'worker') subjects.push('$JS.API.CONSUMER.MSG.NEXT.CHORIA_AJ_Q_jobs.WORKERS');
    if (role !== 'scheduler') {
      subjects.push('$KV.CHORIA_AJ_ELECTIONS.task_scheduler');
      await refused(system[role].schedules.add({ name: 'mine', schedule: '@daily', type: 'a', queue: 'jobs' }));
    }
    for (const subject of subjects) await refused(broker.request(subject, '', 30_000));
  }
});

test('a worker stores logs, removes them and sends alerts, and an operator reads both', async () => {
  const { worker, producer, operator, raw, violations } = await startRoles();
  await worker.alerts.start({ destinations: { ops: { command: 'true' } } });
  const talk = ({ payload }, { log }) => {
    log.info('hello');
    if (payload === 'fail') throw new Error('no');
  };
  await worker.worker({ handlers: { talk }, discard: ['complete'] });
  await producer.tasks.enqueueAndWait({ type: 'talk' });
  const { id } = await producer.tasks.enqueueAndWait({ type: 'talk', payload: 'fail', maxTries: 1 });
  await until(async () => (await operator.alerts.destinations())[0]?.lastSentAt);
  expect(await operator.alerts.list()).toMatchObject([{ kind: 'failed', output: 'hello' }]);
  expect((await operator.tasks.logs(id)[Symbol.asyncIterator]().next()).value.text).toBe('hello');
  await until(async () => (await raw.count('CHORIA_AJ_LOGS')) === 1);
  expect(violations()).toEqual([]);
});
