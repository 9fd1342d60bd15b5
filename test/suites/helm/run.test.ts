import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { nkeys } from 'nats';
import { expect, test, vi } from 'vitest';
import { openClient, openRaw } from '../../support/client.js';
import { HEAP_FLAGS, reportedStart } from '../../support/image.js';
import { startNats } from '../../support/nats.js';
import { startPostgres } from '../../support/postgres.js';
import { outputOf } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import { render } from './chart.js';
import { startNatsPods } from './nats-pods.js';
import { startPod } from './pod.js';

vi.setConfig({ testTimeout: 180_000 });

test('the rendered pods log in, pass their probes, and complete the tasks of declared schedules', async () => {
  const user = nkeys.createUser();
  const server = await startNats({
    config: `authorization { users: [{ nkey: ${user.getPublicKey()} }, { user: test, password: test }] }`,
  });
  const existing = {
    login: { 'user.nk': Buffer.from(user.getSeed()).toString() },
    code: { 'handlers.mjs': 'export default { double: (task) => task.payload * 2 };' },
  };
  const release = await render([
    {
      taskScheduler: {
        context: { url: server.url, nkey: '/etc/asyncjobs/secret/user.nk' },
        contextSecret: 'login',
        lease: '5s',
      },
      queues: { greetings: { concurrency: 7 }, sums: { memory: true } },
      workflows: { twice: { queue: 'greetings', steps: { a: { type: 'greet' }, b: { type: 'greet', needs: 'a' } } } },
      schedules: {
        twice: { schedule: '@every 2s', workflow: 'twice' },
        greet: { schedule: '* * * * * *', type: 'greet', queue: 'greetings' },
        double: { schedule: '@every 1s', type: 'double', queue: 'sums', payload: 21 },
      },
      handlers: { greet: { command: 'printf "hello $WHO"' } },
      extraArgs: ['--log-level=debug'],
      workers: {
        shell: { queues: ['greetings', 'DEFAULT'], env: [{ name: 'WHO', value: 'world' }] },
        code: {
          queues: ['sums'],
          handlersModule: '/app/handlers.mjs',
          volumes: [{ name: 'code', configMap: { name: 'code' } }],
          volumeMounts: [{ name: 'code', mountPath: '/app' }],
        },
      },
    },
  ]);
  const pods = await Promise.all(
    ['scheduler', 'scheduler', 'worker-shell', 'worker-code'].map((component, index) =>
      startPod(release, release.pod(component), `${component}-${index}`, existing),
    ),
  );
  for (const pod of pods)
    for (const probe of ['startupProbe', 'livenessProbe', 'readinessProbe']) await pod.probed(probe);
  expect(pods.map(({ output }) => reportedStart(output.stderr).flags)).toEqual([HEAP_FLAGS, HEAP_FLAGS, [], []]);

  const raw = await openRaw(server.url, { user: 'test', pass: 'test' });
  const result = (type: string) =>
    until(async () => (await raw.tasks()).find((task) => task.type === type && task.state === 'complete')?.result);
  expect((await result('greet')).payload).toBe('hello world');
  expect((await result('double')).payload).toBe(42);
  expect((await result('workflow:twice')).payload).toEqual({ b: 'hello world' });
  const consumer = await raw.jsm.consumers.info('CHORIA_AJ_Q_greetings', 'WORKERS');
  expect(consumer.config.max_ack_pending).toBe(7);

  const hook = await startPod(release, release.get('Pod', 'prod-ajc-test'), 'test', existing);
  expect(await hook.exited).toMatchObject({ code: 0, stdout: expect.stringMatching(/"scheduler-[01]" leads/) });

  for (const pod of pods) pod.signal('SIGTERM');
  for (const pod of pods) expect(await pod.exited).toMatchObject({ code: 0 });
});

test('while NATS is down a pod stays alive and unready, and the test hook fails', async () => {
  const server = await startNats();
  await server.stop();
  const release = await render([{ env: [{ name: 'NATS_URL', value: server.url }] }]);
  const pod = await startPod(release, release.pod('scheduler'), 'scheduler-0');
  await pod.probed('livenessProbe');
  expect(await pod.passes('readinessProbe')).toBe(false);
  const hook = await startPod(release, release.get('Pod', 'prod-ajc-test'), 'test');
  expect((await hook.exited).code).toBe(1);

  await server.restart();
  await pod.probed('readinessProbe');
});

test("the chart's Node flags replace the image's", async () => {
  const { url } = await startNats();
  const nodeFlags = ['--max-semi-space-size=8'];
  const release = await render([{ taskScheduler: { context: { url }, nodeFlags } }]);
  const pod = await startPod(release, release.pod('scheduler'), 'scheduler-0');
  await pod.probed('readinessProbe');
  expect(reportedStart(pod.output.stderr).flags).toEqual(nodeFlags);
});

test("an upgrade that removes the last schedule deletes it, and leaves an operator's own", async () => {
  const { url } = await startNats();
  const ajc = await openClient(url);
  await ajc.schedules.add({ name: 'by-hand', schedule: '@daily', type: 'a' });
  const deploy = async (schedules: object) => {
    const release = await render([{ taskScheduler: { context: { url } }, schedules }]);
    await (await startPod(release, release.pod('scheduler'), 'scheduler-0')).probed('readinessProbe');
    return (await ajc.schedules.list()).map(({ name }) => name);
  };
  expect(await deploy({ declared: { schedule: '@daily', type: 'a' } })).toEqual(['by-hand', 'declared']);
  expect(await deploy({})).toEqual(['by-hand']);
});

test('a queue gets its declared settings when a worker starts before any scheduler', async () => {
  const { url } = await startNats();
  const release = await render([
    {
      taskScheduler: { context: { url } },
      queues: { fast: { memory: true, concurrency: 7 } },
      handlers: { a: { command: 'true' } },
      workers: { main: { queues: ['fast'] } },
    },
  ]);
  for (const component of ['worker-main', 'scheduler']) {
    await (await startPod(release, release.pod(component), component)).probed('readinessProbe');
  }
  expect(await (await openClient(url)).queues.get('fast')).toMatchObject({ memory: true, concurrency: 7 });
});

test('the optional server needs a token, and its Service leads to the API and not to the metrics', async () => {
  const { url } = await startNats();
  const values = { taskScheduler: { context: { url } } };
  expect((await render([values])).all('Service')).toEqual([]);
  await expect(render([values, { server: { enabled: true } }])).rejects.toThrow('server.tokenSecret');

  const release = await render([values, { server: { enabled: true, tokenSecret: 'api' } }]);
  const token = 'the-token-of-the-release';
  const pod = await startPod(release, release.pod('server'), 'server', { api: { token } });
  await pod.probed('readinessProbe');
  const [{ targetPort }] = release.get('Service', 'prod-ajc-server').spec.ports;
  const enqueue = (headers = {}) =>
    fetch(`http://${pod.addresses[targetPort]}/v1/tasks`, { method: 'POST', body: '{"type":"a"}', headers });
  expect((await enqueue()).status).toBe(401);
  expect((await enqueue({ authorization: `Bearer ${token}` })).status).toBe(201);
});

test('a rollout of the server drops no request, even on connections that clients keep', async () => {
  const { url } = await startNats();
  const server = { enabled: true, tokenSecret: 'api', drainSeconds: 1 };
  const release = await render([{ taskScheduler: { context: { url } }, server }]);
  const token = 'the-token-of-the-release';
  const start = async (name: string) => {
    const pod = await startPod(release, release.pod('server'), name, { api: { token } });
    await pod.probed('readinessProbe');
    return pod;
  };
  const [old, next] = await Promise.all([start('old'), start('next')]);
  const [{ targetPort }] = release.get('Service', 'prod-ajc-server').spec.ports;

  // A Service chooses a pod for each connection, which then stays with that pod.
  let endpoint = old;
  const agent = new Agent({ keepAlive: true });
  agent.createConnection = () => connect(Number(endpoint.addresses[targetPort]!.split(':')[1]), '127.0.0.1');
  const answers: unknown[] = [];
  const enqueue = () =>
    new Promise((resolve) => {
      const options = { method: 'POST', agent, headers: { authorization: `Bearer ${token}` } };
      request('http://127.0.0.1/v1/tasks', options, (answer) =>
        answer.resume().on('end', () => resolve(answer.statusCode)),
      )
        .on('error', ({ message }) => resolve(message))
        .end('{"type":"a"}');
    });
  let isOver = false;
  const clients = Array.from({ length: 16 }, async () => {
    while (!isOver) answers.push(await enqueue());
  });
  try {
    await until(() => answers.length > 50);
    const [program, ...args] = release.pod('server').spec.containers[0].lifecycle.preStop.exec.command;
    await outputOf(program, args);
    endpoint = next;
    old.signal('SIGTERM');
    expect(await old.exited).toMatchObject({ code: 0 });
    const before = answers.length;
    await until(() => answers.length > before + 50);
  } finally {
    isOver = true;
    await Promise.all(clients);
    agent.destroy();
  }
  expect(answers.filter((answer) => answer !== 201)).toEqual([]);
});

test("the optional relay takes its database from the user's Secret, and moves a row", async () => {
  const [{ url }, database] = await Promise.all([startNats(), (await startPostgres()).database()]);
  const relay = { enabled: true, urlSecret: 'shop', urlKey: 'uri', poll: '100ms', listen: false };
  const release = await render([{ taskScheduler: { context: { url } }, relay }]);
  const { spec } = release.pod('relay');
  expect(spec.containers[0].args.join(' ')).toContain('--poll 100ms --no-listen');
  const pod = await startPod(release, release.pod('relay'), 'relay', { shop: { uri: database.url } });
  await pod.probed('readinessProbe');
  const id = await database.sql.value("select ajc.add_task('a')");
  const { tasks } = await openClient(url);
  expect(await until(() => tasks.get(id))).toMatchObject({ type: 'a' });
});

test.each([1, 3])("with %i of the chart's NATS servers, a schedule's own command runs", async (replicas) => {
  const release = await render([
    {
      nats: { enabled: true, replicas },
      calendars: { never: { dates: ['2001-01-01'] } },
      schedules: { hello: { schedule: '@every 1s', command: 'printf hello', except: ['never'] } },
      workers: { cron: { queues: ['CRON'] } },
    },
  ]);
  const { servers, url, password, existing } = await startNatsPods(release);
  await expect(openRaw(url)).rejects.toThrow(/Authorization/);
  for (const name of ['scheduler', 'worker-cron']) {
    await (await startPod(release, release.pod(name), name, existing)).probed('readinessProbe');
  }
  const raw = await openRaw(url, { user: 'ajc', pass: password });
  expect((await until(async () => (await raw.tasks()).find(({ result }) => result))).result.payload).toBe('hello');
  expect((await raw.jsm.streams.info('CHORIA_AJ_TASKS')).config.num_replicas).toBe(replicas);
  await servers[0]!.preStop();
  await servers[0]!.printed('Entering lame duck mode');
});

test("a release sends its alerts, with their secrets from the scheduler's variables", async () => {
  const { url } = await startNats();
  const sent = join(tempDirectory(), 'sent');
  const release = await render([
    {
      // The second slash keeps the path out of the pod's own /tmp.
      taskScheduler: { context: { url }, env: [{ name: 'TARGET', value: sent.replace('/tmp', '//tmp') }] },
      alerts: { team: { command: ['tee', `\${TARGET}`] } },
      schedules: { broken: { schedule: '@every 1s', command: 'exit 3' } },
      workers: { cron: { queues: ['CRON'] } },
    },
  ]);
  for (const name of ['scheduler', 'worker-cron']) await startPod(release, release.pod(name), name);
  await until(() => readFileSync(sent, 'utf8').includes('broken'));
});

test('a release under another name is told of takeOver, and with it takes the schedules', async () => {
  const { url } = await startNats();
  const start = async (name: string, takeOver = false) => {
    const schedules = { a: { schedule: '@daily', type: 'a' } };
    const release = await render([{ taskScheduler: { context: { url }, takeOver }, schedules }], name);
    return startPod(release, release.pod('scheduler'), name);
  };
  await (await start('old')).probed('readinessProbe');
  expect((await (await start('new')).exited).stderr).toContain('taskScheduler.takeOver');
  await (await start('new', true)).probed('readinessProbe');
});

test('of two releases with one leader, each can tell that it has one, and whose each schedule is', async () => {
  const { url } = await startNats();
  const start = async (name: string) => {
    const schedules = { [name]: { schedule: '@daily', type: 'a' } };
    const release = await render([{ taskScheduler: { context: { url } }, schedules }], name);
    const { addresses } = await startPod(release, release.pod('scheduler'), name);
    return (line: string) =>
      until(async () => (await (await fetch(`http://${addresses.http}/metrics`)).text()).includes(line), line);
  };
  const leader = await start('one');
  await leader('task_scheduler_paused 0');
  const follower = await start('two');
  await follower('task_scheduler_other_leader 1');
  await leader('task_scheduler_other_leader 0');
  await leader('schedule_owner_info{schedule="two",owner="jobs/two-ajc"} 1');
});
