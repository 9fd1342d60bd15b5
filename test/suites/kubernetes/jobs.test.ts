import { beforeAll, expect, test } from 'vitest';
import { startSystem } from '../../support/client.js';
import { overlapping } from '../../support/overlap.js';
import { runAjc, startAjc } from '../../support/process.js';
import { tempFile } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import { render } from '../helm/chart.js';
import { type ControlPlane, startControlPlane } from './control-plane.js';
import { startKubelet } from './kubelet.js';

let plane: ControlPlane;
let place: Awaited<ReturnType<typeof startKubelet>>;
let count = 0;

beforeAll(async () => {
  plane = await startControlPlane();
  place = await startKubelet(plane);
  await plane.addNamespace('jobs');
  await plane.call('POST', '/api/v1/namespaces/jobs/serviceaccounts', { metadata: { name: 'prod-ajc-worker-main' } });
}, 150_000);

const template = (container = {}) => ({ spec: { containers: [{ name: 'main', image: 'report:1', ...container }] } });
let access: ReturnType<typeof render> | undefined;

/** A namespace and a NATS of the test's own. Its workers have just the rights that the chart grants. */
async function setUp(handler: object = {}, spec: object = { template: template() }) {
  const namespace = `test-${++count}`;
  const handlers = { report: { job: { spec }, ...handler } };
  access ??= render(['minimal.yaml', { handlers: { a: { job: { spec: {} } } }, workers: { main: {} } }]);
  const [system, release] = await Promise.all([startSystem(), access, plane.addNamespace(namespace)]);
  for (const object of [...release.all('Role'), ...release.all('RoleBinding')]) {
    const path = `/apis/${object.apiVersion}/namespaces/${namespace}/${object.kind.toLowerCase()}s`;
    await plane.call('POST', path, { ...object, metadata: { ...object.metadata, namespace } });
  }
  const account = '/api/v1/namespaces/jobs/serviceaccounts/prod-ajc-worker-main';
  const env = plane.env((await plane.call('POST', `${account}/token`, { spec: {} })).status.token, namespace);
  const { url } = system.server;
  const seen = new Set<string>();
  return {
    ...system,
    namespace,
    options: { url, env },
    startWorker: (file = JSON.stringify({ handlers })) =>
      startAjc(['worker', '-f', tempFile('ajc.yaml', file), '--grace', '0s'], { url, env }),
    jobs: () => plane.list(`/apis/batch/v1/namespaces/${namespace}/jobs`),
    /** Waits for the Job controller to make another pod. After a restart of the API server, it backs off before it looks again. */
    async nextPod() {
      const pods = () => plane.list(`/api/v1/namespaces/${namespace}/pods`);
      const pod = await until(
        async () => (await pods()).find(({ metadata }) => !seen.has(metadata.uid)),
        'a pod',
        120_000,
      );
      seen.add(pod.metadata.uid);
      return place(pod);
    },
    task: (id: string, fits: (record: any) => unknown) =>
      until(
        async () => {
          const record = await system.raw.task(id);
          if (fits(record)) return record;
          throw new Error(JSON.stringify(record));
        },
        `a task with ${fits}`,
        60_000,
      ),
    logs: async (id: string) => (await runAjc(['task', 'logs', id], { url })).stdout,
  };
}

const isComplete = ({ state }: any) => state === 'complete';
const hasEnded = ({ ended }: any) => ended;
const hasJob = ({ detached }: any) => detached?.created;

overlapping("a Job gets the task's data as text, and its log and its end become the task's", async () => {
  const { ajc, startWorker, nextPod, jobs, task, logs } = await setUp({}, { template: template({ args: ['$(A)'] }) });
  startWorker();
  const { id } = await ajc.tasks.enqueue({ type: 'report:Daily', payload: { note: '$(AJC_TASK_ID) $$' } });
  const pod = await nextPod();
  expect(pod.spec).toMatchObject({ restartPolicy: 'Never', containers: [{ args: ['$(A)'] }] });
  expect(pod.spec.containers[0].env).toEqual(
    expect.arrayContaining([
      { name: 'AJC_TASK_ID', value: id },
      { name: 'AJC_TASK_PAYLOAD', value: '{"note":"$$(AJC_TASK_ID) $$$$"}' },
    ]),
  );
  pod.print('first');
  await pod.run();
  await until(async () => (await logs(id)).includes('first'));
  pod.print('second');
  await pod.exit(0);
  const record = await task(id, isComplete);
  expect(record).toMatchObject({ tries: 1, result: { payload: 'first\nsecond\n' } });
  expect(record.detached).toBeUndefined();
  expect(await jobs()).toMatchObject([
    { metadata: { name: expect.stringMatching(/^report-daily-\w+-1$/) }, spec: { ttlSecondsAfterFinished: 600 } },
  ]);
});

overlapping("a failed try gives the pod's reason, and each retry has a Job of its own", async () => {
  const { ajc, startWorker, nextPod, jobs, task } = await setUp();
  startWorker();
  const { id } = await ajc.tasks.enqueue({ type: 'report', maxTries: 1 });
  const pod = await nextPod();
  pod.print('loading all of it');
  await pod.exit(137, 'OOMKilled');
  expect(await task(id, hasEnded)).toMatchObject({
    last_err: expect.stringMatching(/failed: container main exited with code 137 \(OOMKilled\): loading all of it$/),
    output: { exit_code: 137 },
  });
  await ajc.tasks.retry(id);
  await (await nextPod()).exit(0);
  await task(id, isComplete);
  expect(await jobs()).toHaveLength(2);
});

overlapping('an image that cannot be pulled fails the try, and its Job is deleted', async () => {
  const { ajc, startWorker, nextPod, jobs, task } = await setUp({ startTimeout: '8s' });
  startWorker();
  const { id } = await ajc.tasks.enqueue({ type: 'report', maxTries: 1 });
  const pod = await nextPod();
  await pod.wait('ImagePullBackOff', 'report:1 not found');
  await until(pod.isDeleted);
  await pod.release();
  expect((await task(id, hasEnded)).last_err).toContain(
    'within 8s: container main: ImagePullBackOff: report:1 not found',
  );
  expect(await jobs()).toEqual([]);
});

overlapping('a Job that the API server refuses ends its task with the reason', async () => {
  const { ajc, startWorker, task } = await setUp({}, { template: template({ imag: 'x' }) });
  startWorker();
  const { id } = await ajc.tasks.enqueue({ type: 'report' });
  expect(await task(id, hasEnded)).toMatchObject({ state: 'terminated', last_err: expect.stringContaining('.imag') });
});

overlapping('a cancel deletes the Job, and the task counts as stopping until the pod has gone', async () => {
  const { ajc, raw, startWorker, nextPod, jobs, task } = await setUp();
  startWorker();
  const { id } = await ajc.tasks.enqueue({ type: 'report', rescueAfter: '2m' });
  const pod = await nextPod();
  await pod.run();
  await ajc.tasks.cancel(id);
  await until(pod.isDeleted);
  expect((await raw.task(id)).stopping).toBeDefined();
  await pod.release();
  await task(id, ({ stopping }) => !stopping);
  expect(await jobs()).toEqual([]);
});

overlapping('a timeout deletes the Job, which also has a deadline in case no worker is there', async () => {
  const { ajc, startWorker, nextPod, jobs, task } = await setUp();
  startWorker();
  const { id } = await ajc.tasks.enqueue({ type: 'report', timeout: '10s', maxTries: 1 });
  const pod = await nextPod();
  expect((await jobs())[0].spec.activeDeadlineSeconds).toBeLessThanOrEqual(20);
  await pod.run();
  await until(pod.isDeleted);
  await pod.release();
  expect((await task(id, hasEnded)).last_err).toContain('timed out after 10s');
  await until(async () => (await jobs()).length === 0);
});

for (const signal of ['SIGTERM', 'SIGKILL', 'SIGSTOP'] as const) {
  overlapping(`after ${signal} another worker adopts the Job, and no try is spent`, async () => {
    const { ajc, startWorker, nextPod, jobs, task, logs } = await setUp();
    const first = startWorker();
    const { id } = await ajc.tasks.enqueue({ type: 'report', maxTries: 1, atMostOnce: true, rescueAfter: '5s' });
    const pod = await nextPod();
    pod.print('before');
    await pod.run();
    await task(id, hasJob);
    await until(async () => (await logs(id)).includes('before'));
    first.signal(signal);
    await startWorker().printed('Adopted Job');
    if (signal === 'SIGSTOP') {
      first.signal('SIGCONT');
      first.signal('SIGTERM');
    }
    await first.exited;
    pod.print('after');
    await pod.exit(0);
    expect(await task(id, isComplete)).toMatchObject({ tries: 1 });
    expect(await jobs()).toHaveLength(1);
    const lines = (await logs(id)).match(/before|after/g);
    expect(signal === 'SIGTERM' ? lines : [...new Set(lines)]).toEqual(['before', 'after']);
  });
}

/** Leaves the Job of a task running with no worker. */
async function strand(
  { startWorker, nextPod, task }: Awaited<ReturnType<typeof setUp>>,
  id: string,
  signal: NodeJS.Signals = 'SIGTERM',
) {
  const worker = startWorker();
  const pod = await nextPod();
  await pod.run();
  await task(id, hasJob);
  worker.signal(signal);
  await worker.exited;
  return pod;
}

for (const end of ['cancel', 'delete'] as const) {
  overlapping(`after a ${end} between two workers, the second deletes the Job`, async () => {
    const system = await setUp();
    const { id } = await system.ajc.tasks.enqueue({ type: 'report' });
    const pod = await strand(system, id);
    await system.ajc.tasks[end](id);
    expect(await pod.isDeleted()).toBe(false);
    system.startWorker();
    await until(pod.isDeleted);
  });
}

type Client = Awaited<ReturnType<typeof setUp>>['ajc'];
const successions: Record<string, (ajc: Client, last?: string) => Promise<{ id: string }>> = {
  'under a key': (ajc) => ajc.tasks.enqueue({ type: 'report', key: 'a', keyMode: 'replace' }),
  'under a concurrency key': async (ajc, last) => {
    if (last) await ajc.tasks.delete(last);
    return ajc.tasks.enqueue({ type: 'report', concurrencyKey: 'a' });
  },
  'of a schedule': async (ajc, last) => {
    // A slot cancels the last run in the same way, but a trigger does not.
    if (last) await ajc.tasks.cancel(last);
    else await ajc.schedules.add({ name: 'a', schedule: '@yearly', type: 'report', overlap: 'replace' });
    return ajc.schedules.trigger('a');
  },
};

for (const [kind, next] of Object.entries(successions)) {
  overlapping(`the next task ${kind} waits for a Job that was left between two workers`, async () => {
    const system = await setUp();
    const { ajc, startWorker, nextPod, jobs, task } = system;
    const first = await next(ajc);
    const pod = await strand(system, first.id);
    const { id } = await next(ajc, first.id);
    const worker = startWorker();
    await Promise.all([worker.printed(/Waiting for Job|Created Job/), until(pod.isDeleted)]);
    expect(await jobs()).toHaveLength(1);
    await pod.release();
    await (await nextPod()).exit(0);
    expect(await task(id, isComplete)).toMatchObject({ tries: 1 });
  });
}

overlapping('the next task waits only for its rescue time for a Job that was left and does not stop', async () => {
  const system = await setUp();
  const { ajc, startWorker, nextPod, task, logs } = system;
  const next = () => ajc.tasks.enqueue({ type: 'report', key: 'a', keyMode: 'replace', rescueAfter: '5s' });
  const pod = await strand(system, (await next()).id, 'SIGKILL');
  const { id } = await next();
  startWorker();
  await (await nextPod()).exit(0);
  await task(id, isComplete);
  expect(await pod.isDeleted()).toBe(true);
  expect(await logs(id)).toContain('has not stopped within 5s');
});

overlapping('a Job that somebody deletes fails its try, and is not created again', async () => {
  const { ajc, namespace, startWorker, jobs, task } = await setUp();
  startWorker();
  const { id } = await ajc.tasks.enqueue({ type: 'report', maxTries: 1 });
  const { name } = (await task(id, hasJob)).detached;
  await plane.call('DELETE', `/apis/batch/v1/namespaces/${namespace}/jobs/${name}?propagationPolicy=Background`);
  expect((await task(id, hasEnded)).last_err).toContain('was deleted');
  expect(await jobs()).toEqual([]);
});

overlapping('a CronJob that is imported with --as-jobs gives the pod that it gave before', async () => {
  const { ajc, namespace, options, startWorker, nextPod, task } = await setUp();
  const pod = template({
    command: ['sh', '-c', `echo "\${HOME}" $(KEY)`],
    env: [
      { name: 'KEY', valueFrom: { secretKeyRef: { name: 'keys', key: 'a' } } },
      { name: 'FORM', value: `\${name} 007` },
    ],
    volumeMounts: [{ name: 'keys', mountPath: '/keys' }],
  }) as any;
  Object.assign(pod.spec, { restartPolicy: 'OnFailure', volumes: [{ name: 'keys', secret: { secretName: 'keys' } }] });
  const cronJobs = `/apis/batch/v1/namespaces/${namespace}/cronjobs`;
  const spec = { schedule: '0 3 1 1 *', jobTemplate: { spec: { template: pod } } };
  const stored = await plane.call('POST', cronJobs, { metadata: { name: 'backup' }, spec });
  const { stdout: file } = await runAjc(['cron', 'import', '-', '--as-jobs'], { stdin: JSON.stringify(stored) });
  expect(await runAjc(['apply', '-f', '-'], { ...options, stdin: file })).toMatchObject({ code: 0 });
  startWorker(file);
  const { id } = await ajc.schedules.trigger('backup');
  const made = await nextPod();
  const [container] = made.spec.containers;
  // ajc adds its variables, and Kubernetes the volume of a token.
  container.env = container.env.filter(({ name }: any) => !name.startsWith('AJC_'));
  container.volumeMounts.pop();
  made.spec.volumes.pop();
  expect(made.spec).toMatchObject(stored.spec.jobTemplate.spec.template.spec);
  await made.exit(0);
  await task(id, isComplete);
});

test('a try outlasts a restart of the API server, and one that starts meanwhile waits for it', async () => {
  const { ajc, startWorker, nextPod, jobs, task } = await setUp();
  const worker = startWorker();
  const early = await ajc.tasks.enqueue({ type: 'report', timeout: '5m' });
  const pod = await nextPod();
  await task(early.id, hasJob);
  await plane.stopApi();
  const late = await ajc.tasks.enqueue({ type: 'report', timeout: '5m' });
  await worker.printed(/Trying again.*Trying again/s);
  await plane.restartApi();
  await pod.exit(0);
  await (await nextPod()).exit(0);
  for (const { id } of [early, late]) expect(await task(id, isComplete)).toMatchObject({ tries: 1 });
  expect(await jobs()).toHaveLength(2);
}, 300_000);
