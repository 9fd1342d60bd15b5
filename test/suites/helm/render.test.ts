import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { CHECKOUT, projectFile } from '../../support/checkout.js';
import { outputOf } from '../../support/process.js';
import { CHART, render, VALUES } from './chart.js';
import { validate } from './kubernetes.js';

describe.each(readdirSync(VALUES))('with %s', (file) => {
  test('the chart passes a strict lint', async () => {
    expect(await outputOf('helm', ['lint', '--strict', CHART, '--values', join(VALUES, file)])).toContain(
      '0 chart(s) failed',
    );
  });

  test('every object fits its Kubernetes schema, and every selector finds a pod', async () => {
    const { objects, all } = await render([file]);
    await validate(objects);
    const pods = ['Deployment', 'StatefulSet'].flatMap(all).map(({ spec }) => spec.template.metadata.labels);
    const selectors = [
      ...['Deployment', 'PodDisruptionBudget', 'PodMonitor'].flatMap(all).map(({ spec }) => spec.selector.matchLabels),
      ...all('Service').map(({ spec }) => spec.selector),
      ...all('NetworkPolicy').map(({ spec }) => spec.podSelector.matchLabels),
    ];
    for (const selector of selectors) expect(pods).toContainEqual(expect.objectContaining(selector));
  });
});

test('the schema check notices a wrong type and an unknown field', async () => {
  const deployment = (await render(['minimal.yaml'])).get('Deployment', 'prod-ajc-scheduler');
  await expect(validate([{ ...deployment, spec: { ...deployment.spec, replicas: 'two' } }])).rejects.toThrow(
    'replicas',
  );
  deployment.spec.template.spec.containers[0].securityContext.fsGroup = 1;
  await expect(validate([deployment])).rejects.toThrow('fsGroup');
});

test('the values schema and the versions follow their sources', async () => {
  const generated = await outputOf(process.execPath, [join(CHECKOUT, 'scripts/chart-schema.js')]);
  expect(JSON.parse(projectFile('helm/ajc/values.schema.json')), 'run npm run schema').toEqual(JSON.parse(generated));
  expect(projectFile('helm/ajc/files/defaults.yaml'), 'run npm run schema').toBe(projectFile('helm/ajc/values.yaml'));
  expect(parse(projectFile('helm/ajc/Chart.yaml')).appVersion).toBe(JSON.parse(projectFile('package.json')).version);
});

test('two schedulers run by default, named by pod and locked down', async () => {
  const { get, pod } = await render(['minimal.yaml']);
  expect(get('Deployment', 'prod-ajc-scheduler').spec).toMatchObject({
    replicas: 2,
    strategy: { rollingUpdate: { maxUnavailable: 0 } },
  });
  expect(get('PodDisruptionBudget', 'prod-ajc-scheduler').spec.maxUnavailable).toBe(1);
  expect(pod('scheduler').spec.topologySpreadConstraints).toMatchObject([{ topologyKey: 'kubernetes.io/hostname' }]);
  expect(pod('scheduler').spec.containers[0].env).toContainEqual({
    name: 'AJC_SCHEDULER_NAME',
    valueFrom: { fieldRef: { fieldPath: 'metadata.name' } },
  });
  for (const { spec } of [pod('scheduler'), get('Pod', 'prod-ajc-test')]) {
    expect(spec).toMatchObject({ automountServiceAccountToken: false, enableServiceLinks: false });
    expect(spec.containers[0].securityContext).toMatchObject({
      runAsNonRoot: true,
      readOnlyRootFilesystem: true,
      allowPrivilegeEscalation: false,
      capabilities: { drop: ['ALL'] },
    });
  }
});

test("each value of the Go tool's chart takes effect", async () => {
  const { get, pod } = await render(['go-chart.yaml']);
  const { metadata, spec } = pod('scheduler');
  expect(get('Deployment', 'prod-ajc-scheduler').spec.replicas).toBe(3);
  expect(metadata.labels.app).toBe('scheduler');
  expect(metadata.annotations).toMatchObject({
    'example.com/team': 'platform',
    'prometheus.io/scrape': 'true',
    'prometheus.io/port': '8080',
  });
  expect(spec.imagePullSecrets).toEqual([{ name: 'registry-login' }]);
  expect(spec.containers[0]).toMatchObject({
    image: 'registry.example.com/platform/ajc:latest',
    imagePullPolicy: 'Always',
    securityContext: { runAsUser: 2048 },
  });
  const older = await render(['go-chart.yaml', { taskScheduler: { contextSecret: null, sslSecret: 'nats-tls' } }]);
  expect(older.pod('scheduler')).toEqual(pod('scheduler'));
  expect(spec.volumes).toContainEqual({ name: 'ajc-context-files', secret: { secretName: 'nats-tls' } });
});

test('a change rolls only the pods that it concerns, and a password stays in the Secret', async () => {
  const base = { handlers: { a: { command: 'true' } }, workers: { main: {} } };
  const before = await render(['minimal.yaml', base]);
  const rolled = async (change: object) => {
    const after = await render(['minimal.yaml', base, change]);
    expect(after.text).not.toContain('hunter2');
    return ['scheduler', 'worker-main'].filter(
      (name) => JSON.stringify(after.pod(name)) !== JSON.stringify(before.pod(name)),
    );
  };
  expect(await rolled({ taskScheduler: { context: { password: 'hunter2' } } })).toEqual(['scheduler', 'worker-main']);
  expect(await rolled({ schedules: { a: { schedule: '@daily', type: 'a' } } })).toEqual(['scheduler']);
  expect(await rolled({ handlers: { b: { command: 'true' } } })).toEqual(['worker-main']);
});

test("a pool's settings lie over the defaults and the release's, and reach no other pod", async () => {
  const { all, get, pod } = await render(['everything.yaml']);
  const [reports, images, scheduler] = ['worker-reports', 'worker-images', 'scheduler'].map(pod);
  expect(reports.spec.terminationGracePeriodSeconds).toBe(615);
  expect(images.spec.terminationGracePeriodSeconds).toBe(75);
  expect(reports.spec.containers[0].env.map(({ name }: any) => name)).toEqual([
    'NATS_CONTEXT',
    'NATS_TIMEOUT',
    'REPORT_SECRET',
  ]);
  expect(JSON.stringify([scheduler, images])).not.toContain('REPORT_SECRET');
  expect(images.spec.containers[0]).toMatchObject({
    image: 'registry.example.com/platform/image-worker:1.0',
    securityContext: { readOnlyRootFilesystem: false, runAsNonRoot: true },
  });
  expect(reports.spec.containers[0].securityContext.readOnlyRootFilesystem).toBe(true);
  expect(scheduler.spec.containers[0].resources).toMatchObject({
    requests: { cpu: '100m' },
    limits: { memory: '1Gi' },
  });
  expect(get('Deployment', 'prod-ajc-worker-images').spec.replicas).toBe(0);
  expect(get('Deployment', 'prod-ajc-worker-reports').spec).not.toHaveProperty('replicas');
  expect(all('HorizontalPodAutoscaler')).toMatchObject([
    { spec: { scaleTargetRef: { name: 'prod-ajc-worker-reports' }, minReplicas: 1, maxReplicas: 5 } },
  ]);
  expect(all('PodDisruptionBudget')).toHaveLength(4);
  expect(all('Secret')).toEqual([]);
  expect(scheduler.metadata.annotations['ajc/config']).toContain('maxEntries: 1000000\n');
});

test("a role's variable takes the place of the release's, so that no name comes twice", async () => {
  const user = (value: string) => ({ name: 'NATS_USER', value });
  const context = { name: 'NATS_CONTEXT', value: '/mine.json' };
  const { get } = await render([
    'minimal.yaml',
    { env: [user('all'), context], taskScheduler: { env: [user('own')] } },
  ]);
  expect(get('Pod', 'prod-ajc-test').spec.containers[0].env).toEqual([context, user('own')]);
});

test('the alerts select the job that the monitor sets, and the dashboard arrives unchanged', async () => {
  const { get } = await render(['everything.yaml']);
  expect(get('PodMonitor', 'prod-ajc-metrics').spec.podMetricsEndpoints[0].relabelings).toMatchObject([
    { targetLabel: 'job', replacement: 'jobs/prod-ajc' },
  ]);
  const { rules } = get('PrometheusRule', 'prod-ajc-alerts').spec.groups[0];
  const names = parse(projectFile('helm/ajc/files/alerts.yaml')).groups[0].rules.map(({ alert }: any) => alert);
  expect(rules.map(({ alert }: any) => alert)).toEqual(names.filter((name: string) => name !== 'AjcClockSkew'));
  for (const { expr } of rules) expect(expr).toContain('job="jobs/prod-ajc"');
  expect(JSON.stringify(rules)).not.toContain('job=\\"ajc');
  const dashboard = get('ConfigMap', 'prod-ajc-dashboard').data['ajc.json'];
  expect(JSON.parse(dashboard)).toEqual(JSON.parse(projectFile('helm/ajc/files/dashboard.json')));
});

test('the ServiceMonitor finds its Service', async () => {
  const { get } = await render(['service-monitor.yaml']);
  const { selector, endpoints } = get('ServiceMonitor', 'prod-ajc-metrics').spec;
  expect(get('Service', 'prod-ajc-metrics')).toMatchObject({
    metadata: { labels: selector.matchLabels },
    spec: { ports: [{ name: endpoints[0].port }] },
  });
});

test('names stay distinct and within 63 characters under the longest release name', async () => {
  const pools = { workers: { [`${'p'.repeat(23)}1`]: {}, [`${'p'.repeat(23)}2`]: {} } };
  const { objects } = await render(['everything.yaml', pools], 'r'.repeat(53));
  expect(new Set(objects.map(({ kind, metadata }) => `${kind} ${metadata.name}`)).size).toBe(objects.length);
  for (const { metadata } of objects) expect(metadata.name).toMatch(/^[a-z]([a-z0-9-]{0,61}[a-z0-9])?$/);
});

test('the examples in the manual add up', async () => {
  const manual = projectFile('docs/deployment.md');
  const examples = [...manual.matchAll(/```yaml\n(# values.yaml.*?)```/gs)].map(([, text]) => parse(text!));
  const { all } = await render(examples, 'ajc');
  expect(
    all('Deployment')
      .map(({ metadata }) => metadata.name)
      .sort(),
  ).toEqual(['relay', 'scheduler', 'server', 'worker-reports'].map((name) => `ajc-${name}`));
  expect(manual, 'the next upgrade would undo it').not.toMatch(/helm upgrade.* --set /);
});

test('only a pool with a Job gets a token and rights, in the namespaces of its Jobs', async () => {
  const { all, pod } = await render(['additions.yaml']);
  const account = { kind: 'ServiceAccount', name: 'prod-ajc-worker-jobs', namespace: 'jobs' };
  expect(all('RoleBinding').map(({ metadata, subjects }) => [metadata.namespace, subjects])).toEqual([
    ['jobs', [account]],
    ['shop', [account]],
  ]);
  expect(pod('worker-jobs').spec).toMatchObject({
    automountServiceAccountToken: true,
    serviceAccountName: account.name,
  });
  for (const name of ['worker-plain', 'scheduler', 'server']) {
    expect(pod(name).spec).toMatchObject({ automountServiceAccountToken: false, serviceAccountName: 'prod-ajc' });
  }
});

test("an operator's additions reach the pods, and the count can be left to somebody else", async () => {
  const { get, pod } = await render(['additions.yaml']);
  const { initContainers, containers } = pod('worker-plain').spec;
  expect([...initContainers, ...containers].map(({ name }) => name)).toEqual(['wait', 'ajc', 'proxy']);
  expect(containers[0].livenessProbe).toMatchObject({
    httpGet: { path: '/healthz' },
    periodSeconds: 10,
    failureThreshold: 30,
  });
  expect(containers[0]).not.toHaveProperty('startupProbe');
  expect(containers[0].resources.limits ?? {}).toEqual({});
  for (const name of ['test', 'check']) expect(get('Pod', `prod-ajc-${name}`).spec.containers).toHaveLength(1);
  for (const name of ['worker-plain', 'worker-jobs', 'scheduler']) {
    expect(get('Deployment', `prod-ajc-${name}`).spec).not.toHaveProperty('replicas');
  }
  expect(get('ScaledObject', 'prod-ajc-worker-jobs').spec).toMatchObject({
    minReplicaCount: 0,
    triggers: [{ metadata: { threshold: '10' } }],
  });
  expect(get('ConfigMap', 'prod-extra').data).toEqual({ a: 'b' });
  expect(get('Ingress', 'prod-ajc-server').spec.rules[0].http.paths[0].backend.service.name).toBe('prod-ajc-server');
});

test('a server goes on serving for a while before it is told to stop', async () => {
  const { spec } = (await render(['additions.yaml'])).pod('server');
  expect(spec.containers[0].lifecycle.preStop.exec.command).toEqual(['sleep', '5']);
  expect(spec.terminationGracePeriodSeconds).toBe(20);
});

test('a file that is too big for an annotation goes in a ConfigMap', async () => {
  const schedules = { a: { schedule: '@daily', type: 'a', payloadText: 'x'.repeat(250_000) } };
  const { get, pod } = await render(['minimal.yaml', { schedules }]);
  expect(pod('scheduler').metadata.annotations).not.toHaveProperty(['ajc/config']);
  for (const [name, { spec }] of [
    ['scheduler', pod('scheduler')],
    ['check', get('Pod', 'prod-ajc-check')],
  ]) {
    expect(spec.volumes).toContainEqual({ name: 'ajc-config', configMap: { name: `prod-ajc-${name}` } });
    expect(parse(get('ConfigMap', `prod-ajc-${name}`).data['ajc.yaml']).schedules).toEqual(schedules);
  }
});

test('null removes a default, as a platform that chooses the uid needs', async () => {
  const values = { podSecurityContext: null, securityContext: { runAsUser: null, runAsGroup: null }, resources: null };
  const { text, objects } = await render(['minimal.yaml', values, { schedules: null, workers: null, env: null }]);
  await validate(objects);
  expect(text).not.toMatch(/2048|resources:/);
});

test('a missing NATS address fails the render and says what to set', async () => {
  await expect(render([])).rejects.toThrow('no NATS address: set taskScheduler.context.url');
});

const handlers = { a: { command: 'true' } };

test.each([
  ['a misspelt key', { taskScheduler: { replica: 3 } }, "'replica' not allowed"],
  [
    'a misspelt field of a schedule',
    { schedules: { a: { schedule: '@daily', type: 'a', zone: 'UTC' } } },
    "'zone' not",
  ],
  ['a password that YAML read as a number', { taskScheduler: { context: { password: 1234 } } }, 'want string'],
  ['a pool name that Kubernetes refuses', { handlers, workers: { Big_Jobs: {} } }, 'Big_Jobs'],
  ['a pool without handlers', { workers: { main: {} } }, 'workers.main has no handlers'],
  [
    'an autoscaler with no room',
    { handlers, workers: { main: { autoscaling: { enabled: true, minReplicas: 11 } } } },
    'minReplicas is above its maxReplicas',
  ],
  ['a relay without a database', { relay: { enabled: true } }, 'relay.urlSecret must name a Secret'],
  ['two of NATS', { nats: { enabled: true } }, 'also give the address of another'],
  [
    'KEDA with nothing to ask',
    { handlers, workers: { main: { keda: { enabled: true } } } },
    'keda would find no series',
  ],
  ['an Ingress with no server', { server: { ingress: { enabled: true } } }, 'needs server.enabled'],
  ['two contexts', { taskScheduler: { existingContext: 'mine' } }, 'keep one'],
  ['two monitors', { prometheus: { podMonitor: { enabled: true }, serviceMonitor: { enabled: true } } }, 'enable one'],
  ['alerts with nothing to scrape', { prometheus: { rules: { enabled: true } } }, 'would find no series'],
  [
    'an unknown alert',
    { prometheus: { rules: { enabled: true, selector: 'job="a"', disabled: ['NoLeader'] } } },
    'is not one of AjcNoLeader',
  ],
])('%s fails the render', async (_, values, message) => {
  await expect(render(['minimal.yaml', values])).rejects.toThrow(message);
});
