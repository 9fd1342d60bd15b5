import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect } from 'vitest';
import { openClient } from '../../support/client.js';
import { startNats } from '../../support/nats.js';
import { overlapping } from '../../support/overlap.js';
import { startProgram } from '../../support/process.js';
import { tempDirectory, tempFile } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import { CHART, VALUES } from '../helm/chart.js';
import { startPod } from '../helm/pod.js';
import { type ControlPlane, startControlPlane } from './control-plane.js';
import { startKubelet } from './kubelet.js';

let plane: ControlPlane;
let place: Awaited<ReturnType<typeof startKubelet>>;

beforeAll(async () => {
  plane = await startControlPlane();
  place = await startKubelet(plane);
}, 150_000);

/** A release named prod, in a namespace that admits only restricted pods. */
async function setUp(namespace: string) {
  await plane.addNamespace(namespace, { 'pod-security.kubernetes.io/enforce': 'restricted' });
  const helm = (...args: string[]) => startProgram('helm', [...args, '-n', namespace], { env: plane.env() }).exited;
  const core = `/api/v1/namespaces/${namespace}`;
  const pods = () => plane.list(`${core}/pods`);
  const pod = (prefix: string) =>
    until(async () => (await pods()).find((each) => each.metadata.name.startsWith(prefix)));
  /** Runs a pod as a local process, with the Secrets and ConfigMaps that the cluster has now. */
  const run = async (object: any) => {
    const held: any = {
      Secret: await plane.list(`${core}/secrets`),
      ConfigMap: await plane.list(`${core}/configmaps`),
    };
    const get = (kind: string, name: string) => held[kind].find((each: any) => each.metadata.name === name);
    return startPod({ get }, object, object.metadata.name);
  };
  const valuesFile = (values: object) => tempFile('values.json', JSON.stringify(values));
  return {
    helm,
    pods,
    pod,
    run,
    secret: (name: string) => plane.call('GET', `${core}/secrets/${name}`),
    install: (values: object, ...flags: string[]) => helm('install', 'prod', CHART, '-f', valuesFile(values), ...flags),
    /** Plays the kubelet for the pod that checks an upgrade. */
    async upgrade(values: object, ...flags: string[]) {
      const upgraded = helm('upgrade', 'prod', CHART, '-f', valuesFile(values), ...flags);
      let hasEnded = false;
      void upgraded.then(() => (hasEnded = true));
      const isNewCheck = ({ metadata, spec }: any) => metadata.name === 'prod-ajc-check' && !spec.nodeName;
      const hook = await until(async () => hasEnded || (await pods()).find(isNewCheck));
      if (hook === true) return upgraded;
      const [placed, { code, stdout, stderr }] = await Promise.all([place(hook), (await run(hook)).exited]);
      placed.print(stdout + stderr);
      await placed.exit(code ?? 1);
      return upgraded;
    },
  };
}

const succeeded = expect.objectContaining({ code: 0 });

overlapping('with its own NATS the chart installs, upgrades and rolls back, and every pod is admitted', async () => {
  const { helm, install, upgrade, pods, secret } = await setUp('whole');
  const job = { spec: { template: { spec: { containers: [{ name: 'main', image: 'report:1' }] } } } };
  const values = {
    nats: { enabled: true, replicas: 3 },
    resources: { limits: { memory: null } },
    taskScheduler: { resources: { limits: { memory: null } } },
    schedules: { report: { schedule: '@daily', job } },
    workers: { jobs: { queues: ['CRON'], resources: { requests: { cpu: null } } } },
    server: { enabled: true, tokenSecret: 'api', ingress: { enabled: true, host: 'ajc.example.com' } },
    serviceAccount: { create: true },
    networkPolicy: { enabled: true, egress: [{ ports: [{ port: 443 }] }] },
  };
  expect(await install(values)).toMatchObject({ code: 0, stdout: expect.stringContaining('No image is named') });
  await until(async () => (await pods()).length === 7, 'two schedulers, a worker, a server and three of NATS');
  const { password } = (await secret('prod-ajc-nats')).data;

  const named = await upgrade({ ...values, image: { registry: 'registry.example.com' } });
  expect(named).toEqual(succeeded);
  expect(named.stdout).not.toContain('No image is named');
  expect((await secret('prod-ajc-nats')).data).toEqual({ password });
  expect(await helm('rollback', 'prod', '1')).toEqual(succeeded);
  expect((await upgrade({ ...values, nats: { enabled: true } })).stderr).toContain('cannot change from 3 to 1');
});

overlapping('an upgrade with a bad schedule fails and names it, and the old pods can restart', async () => {
  const [{ url }, { install, upgrade, pod, run }] = await Promise.all([startNats(), setUp('mistake')]);
  const values = (schedule: string) => ({
    taskScheduler: { context: { url } },
    schedules: { nightly: { schedule, type: 'a' } },
  });
  expect(await install(values('0 2 * * *'))).toEqual(succeeded);
  const old = await pod('prod-ajc-scheduler');

  const { code, stdout, stderr } = await upgrade(values('0 25 * * *'));
  expect(code).toBe(1);
  expect(stdout + stderr).toMatch(/nightly.*hour 25/);

  expect(await upgrade({ ...values('0 25 * * *'), upgradeCheck: { enabled: false } })).toEqual(succeeded);
  await (await run(old)).probed('readinessProbe');
  expect(await (await openClient(url)).schedules.list()).toMatchObject([{ schedule: '0 2 * * *' }]);
});

overlapping("--reuse-values works from a chart that has only the Go tool's values", async () => {
  const { helm, upgrade, pod } = await setUp('reused');
  const chart = tempDirectory({ 'Chart.yaml': 'apiVersion: v2\nname: asyncjobs-task-scheduler\nversion: 0.1.0\n' });
  cpSync(join(VALUES, 'go-chart.yaml'), join(chart, 'values.yaml'));
  expect(await helm('install', 'prod', chart)).toEqual(succeeded);
  expect(await upgrade({}, '--reuse-values')).toEqual(succeeded);
  expect((await pod('prod-ajc-scheduler')).spec.containers[0]).toMatchObject({
    image: 'registry.example.com/platform/ajc:latest',
    readinessProbe: { httpGet: { path: '/readyz' } },
  });
});

overlapping('--reuse-values works from release 0.1.0, and what was removed there stays removed', async () => {
  const { helm, upgrade, pod } = await setUp('older');
  const chart = tempDirectory({ 'Chart.yaml': 'apiVersion: v2\nname: ajc\nversion: 0.1.0\n' });
  cpSync(join(import.meta.dirname, 'values-0.1.0.json'), join(chart, 'values.yaml'));
  const own = ['-f', join(VALUES, 'minimal.yaml'), '--set', 'resources=null'];
  expect(await helm('install', 'prod', chart, ...own)).toEqual(succeeded);
  const added = { handlers: { a: { command: 'true' } }, workers: { main: {} } };
  expect(await upgrade(added, '--reuse-values')).toEqual(succeeded);
  const [container] = (await pod('prod-ajc-worker-main')).spec.containers;
  expect(container.resources).toEqual({});
  expect(container.livenessProbe).toBeDefined();
});
