import { headers } from 'nats';
import { expect, test } from 'vitest';
import { judgeReplicas, judgeVersion } from '../../src/client/doctor/broker.js';
import { judgeZones } from '../../src/client/doctor/host.js';
import type { Client, DoctorOptions } from '../../src/index.js';
import { openClient, startSystem } from '../support/client.js';
import { TestClock } from '../support/clock.js';
import { freePort, startCluster, startNats } from '../support/nats.js';
import { runAjc } from '../support/process.js';
import { until } from '../support/wait.js';

const LEASE = '$KV.CHORIA_AJ_ELECTIONS.task_scheduler';
const SCHEDULES = '$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks';

async function found(ajc: Client, check: string, options?: DoctorOptions) {
  return (await ajc.doctor(options)).findings.filter((finding) => finding.check === check);
}

const finding = (status: string, text: string) => ({
  status,
  message: expect.stringContaining(text),
  ...(status !== 'ok' && { fix: expect.any(String) }),
});

test('a working system passes, and the doctor is not among its processes', async () => {
  const { ajc } = await startSystem();
  await ajc.schedules.add({ name: 'daily', schedule: '@daily', type: 'a' });
  await ajc.scheduler({ name: 'one', lease: '10s' });
  await ajc.worker({ handlers: { a: () => 1 } });
  await until(async () => (await ajc.processes()).length === 2 && (await ajc.info()).leaders.length === 2);

  const { healthy, findings } = await ajc.doctor();
  expect(healthy).toBe(true);
  // The others depend on which nats-server and Node run the test.
  const ours = findings.filter(({ check }) => !['version', 'zones', 'writes'].includes(check));
  expect(ours.map(({ status }) => status)).toEqual(Array(11).fill('ok'));
  expect(await ajc.processes()).toHaveLength(2);
});

test('the command exits with 0 on a warning and with 1 on a fault', async () => {
  const { ajc, server } = await startSystem();
  const warned = await runAjc(['doctor'], server);
  expect(warned).toMatchObject({ code: 0, stderr: '' });
  expect(warned.stdout).toMatch(/^warning +leader +no scheduler leads.*\n +Fix: start "ajc scheduler"/m);

  await ajc.schedules.add({ name: 'daily', schedule: '@daily', type: 'a' });
  const { code, stdout } = await runAjc(['doctor', '--json'], server);
  expect(code).toBe(1);
  const faults = JSON.parse(stdout).findings.filter(({ status }: any) => status === 'fault');
  expect(faults).toMatchObject([finding('fault', 'no schedule fires')]);
});

test('no server, a refused login and no JetStream are findings', async () => {
  const cases = [
    [`nats://127.0.0.1:${await freePort()}`, 'connection', 'cannot connect'],
    [(await startNats({ config: 'authorization { token: right }' })).url, 'connection', 'refused the login'],
    [(await startNats({ jetstream: false })).url, 'jetstream', 'not enabled'],
  ] as const;
  for (const [url, check, text] of cases) {
    const { code, stdout } = await runAjc(['doctor', '--json'], { url });
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toEqual({ healthy: false, findings: [{ check, ...finding('fault', text) }] });
  }
});

test('a check that cannot be made is a fault, and the others still run', async () => {
  const user = '{ user: u, password: u, permissions: { publish: { deny: "$JS.API.STREAM.LIST" } } }';
  const { url } = await startNats({ config: `authorization { users: [${user}] }` });
  const ajc = await openClient(url, { user: 'u', password: 'u' });
  expect(await found(ajc, 'replicas')).toMatchObject([finding('fault', 'STREAM.LIST')]);
  expect(await found(ajc, 'tasks')).toMatchObject([{ status: 'ok' }]);
  await ajc.close();
  expect(await found(ajc, 'connection')).toMatchObject([finding('fault', 'closed')]);
});

test('an account that is nearly full is a warning', async () => {
  const config =
    'accounts { A { jetstream { max_file: 100000 }, users: [{ user: u, password: u }] } }\nno_auth_user: u';
  const { ajc, raw } = await startSystem({}, config);
  expect(await found(ajc, 'jetstream')).toMatchObject([{ status: 'ok' }]);
  await raw.put('CHORIA_AJ.T.big', 'x'.repeat(92_000));
  expect(await found(ajc, 'jetstream')).toMatchObject([finding('warning', 'once it is full')]);
});

test.each([
  ['2.8.4', undefined, 'fault'],
  ['2.9.10', undefined, 'warning'],
  ['2.10.9', 'east', 'fault'],
  ['2.10.23', 'east', 'ok'],
])('server %s in cluster %s: %s', (version, cluster, status) => {
  expect(judgeVersion({ version, cluster })).toMatchObject(finding(status, version));
});

test('zone data is old a year after the end of its own', () => {
  expect(judgeZones('2025c', Date.parse('2026-12-31')).status).toBe('ok');
  expect(judgeZones('2025c', Date.parse('2027-01-01'))).toMatchObject(finding('warning', '2025c'));
  expect(judgeZones(undefined, 0).status).toBe('warning');
});

test('one replica on a cluster is a warning, until the fix is applied', async () => {
  const cluster = await startCluster();
  const ajc = await openClient(cluster.url, { storage: { replicas: 1 }, timeout: 30_000 });
  expect(await found(ajc, 'replicas')).toMatchObject([finding('warning', 'fewer than 3')]);
  await ajc.configureStorage({ replicas: 3 });
  await until(async () => (await found(ajc, 'replicas'))[0]?.status === 'ok');
  await ajc.close();
  await cluster.stop();
});

test('a silent stream is a fault, and one that lags or is only in memory a warning', () => {
  const streams = [
    { name: 'BEHIND', replicas: 3, lagging: 1, memory: true },
    { name: 'FLEETING', replicas: 1, lagging: 0, memory: true },
  ];
  expect(judgeReplicas(streams, ['GONE'], false)).toMatchObject([
    finding('fault', ': GONE'),
    finding('warning', ': BEHIND'),
    finding('warning', ': FLEETING'),
  ]);
});

test('an age limit on the tasks stream is a warning', async () => {
  const { ajc, raw } = await startSystem();
  await raw.jsm.streams.update('CHORIA_AJ_TASKS', { max_age: 3600e9 });
  expect(await found(ajc, 'retention')).toMatchObject([finding('warning', 'max_age of 1h')]);
});

test("a host's clock that is off is a warning, and past a minute a fault", async () => {
  const clock = new TestClock();
  const { ajc } = await startSystem({ clock });
  clock.stepHost(30_000);
  expect(await found(ajc, 'clock')).toMatchObject([finding('warning', 'ahead of')]);
  clock.stepHost(-3_600_000);
  expect(await found(ajc, 'clock')).toMatchObject([finding('fault', 'behind')]);
});

test('a Go leader is a warning, and a leader that stopped renewing a fault', async () => {
  const clock = new TestClock();
  const { ajc, raw } = await startSystem({ clock });
  await ajc.schedules.add({ name: 'daily', schedule: '@daily', type: 'a' });
  await raw.put(LEASE, 'old');
  expect(await found(ajc, 'leader')).toMatchObject([finding('warning', 'Go scheduler "old"')]);

  const ours = headers();
  ours.set('Ajc-Holder', 'x');
  await raw.nc.jetstream().publish(LEASE, 'dead', { headers: ours });
  clock.step(30_000);
  expect(await found(ajc, 'leader')).toMatchObject([finding('fault', '"dead" has stopped renewing')]);
});

test('an invalid schedule is a fault, and one that was since removed is not', async () => {
  const { ajc, raw } = await startSystem();
  await raw.put(`${SCHEDULES}.broken`, '{');
  expect(await found(ajc, 'schedules')).toMatchObject([finding('fault', '"broken"')]);
  await ajc.schedules.delete('broken');
  expect(await found(ajc, 'schedules')).toMatchObject([{ status: 'ok' }]);
  expect(await found(ajc, 'schedules', { limit: 2 })).toMatchObject([{ status: 'ok', partial: true }]);
});

test('a queue with no worker is a warning, and a fault once tasks wait in it', async () => {
  const clock = new TestClock();
  const { ajc } = await startSystem({ clock });
  for (const name of ['busy', 'empty', 'paused']) await ajc.queues.add({ name });
  await ajc.schedules.add({ name: 'daily', schedule: '@daily', type: 'a', queue: 'future' });
  await ajc.queues.pause('paused');
  for (const queue of ['busy', 'paused']) await ajc.tasks.enqueue({ type: 'a', queue });
  clock.step(60_000);
  expect(await found(ajc, 'workers')).toMatchObject([
    { status: 'fault', message: expect.stringMatching(/: busy \(1 ready\)$/) },
    { status: 'warning', message: expect.stringMatching(/: empty, future$/) },
  ]);
});

test('a task with no item is a fault, and a limited look says that it was one', async () => {
  const clock = new TestClock();
  const { ajc, raw } = await startSystem({ clock });
  const lost = await ajc.tasks.enqueue({ type: 'a' });
  await raw.jsm.streams.purge('CHORIA_AJ_Q_DEFAULT');
  await ajc.tasks.enqueue({ type: 'a' });
  await ajc.tasks.enqueue({ type: 'a', delay: '1h' });
  clock.step(60_000);
  expect(await found(ajc, 'tasks')).toMatchObject([
    { status: 'fault', message: `unfinished tasks that are in no queue: ${lost.id}` },
  ]);
  expect(await found(ajc, 'tasks', { limit: 2 })).toMatchObject([{ ...finding('ok', 'newest 2 of 3'), partial: true }]);
  await expect(ajc.doctor({ limit: 0 })).rejects.toMatchObject({ code: 'invalid_argument' });
});

test("a schedule of a workflow is judged by its steps' queues, and is a fault once the workflow is missing", async () => {
  const { ajc, raw } = await startSystem();
  const steps = [{ type: 'a', queue: 'STEPS', onFailure: 'tell', followUpQueue: 'CHAT' }];
  await ajc.workflows.upsert({ name: 'nightly', steps });
  await ajc.schedules.add({ name: 'daily', schedule: '@daily', workflow: 'nightly' });
  expect(await found(ajc, 'workers')).toMatchObject([{ message: 'queues with no ajc worker: CHAT, STEPS' }]);
  expect(await found(ajc, 'schedules')).toMatchObject([finding('ok', '1 schedule(s)')]);
  await raw.put('$KV.CHORIA_AJ_CONFIGURATION.workflows.nightly', '');
  expect(await found(ajc, 'schedules')).toMatchObject([finding('fault', 'each run fails: "daily" (nightly)')]);
});
