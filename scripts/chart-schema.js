// Prints the chart's values.schema.json. Helm cannot refer to another file, so the sections of ajc.yaml are copied in.
import { readFileSync } from 'node:fs';

const project = JSON.parse(readFileSync(new URL('../ajc.schema.json', import.meta.url), 'utf8')).properties;

const strict = (properties) => ({ type: 'object', additionalProperties: false, properties });
const listOf = (items) => ({ type: 'array', items });
const whole = (minimum) => ({ type: 'integer', minimum });
const ref = (name) => ({ $ref: `#/definitions/${name}` });
const text = { type: 'string' };
const flag = { type: 'boolean' };
const object = { type: 'object' };
const objects = listOf(object);
const named = listOf({ type: 'object', required: ['name'] });
const texts = { type: 'object', additionalProperties: text };
const secretName = { type: ['string', 'null'] };
const duration = { type: 'string', pattern: '^(\\d+(\\.\\d+)?(ms|s|m|h))*$' };

const removable = { type: ['object', 'null'] };

const podSettings = {
  image: ref('image'),
  podAnnotations: texts,
  podLabels: texts,
  env: named,
  envFrom: objects,
  volumes: named,
  volumeMounts: named,
  initContainers: named,
  sidecars: named,
  startupProbe: removable,
  livenessProbe: removable,
  readinessProbe: removable,
  extraArgs: listOf(text),
  resources: removable,
  podSecurityContext: removable,
  securityContext: removable,
  serviceAccountName: text,
  priorityClassName: text,
  nodeSelector: texts,
  tolerations: objects,
  affinity: object,
  topologySpreadConstraints: objects,
  podDisruptionBudget: strict({
    enabled: flag,
    maxUnavailable: { type: ['integer', 'string'], minimum: 0, pattern: '^\\d+%$' },
  }),
};

/** The section of one long-running command. */
const role = (properties) =>
  strict({ replicas: { type: ['integer', 'null'], minimum: 0 }, ...properties, ...podSettings });

const monitor = strict({ enabled: flag, interval: { type: 'string', pattern: '^(\\d+(ms|s|m|h))+$' }, labels: texts });
// Other keys are allowed, because other NATS tools share the format.
const context = {
  type: 'object',
  properties: { url: text, user: text, password: text, token: text, tls_first: flag },
};

const schema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  $comment: 'Written by `npm run schema` from scripts/chart-schema.js.',
  ...strict({
    ...podSettings,
    namespace: { type: 'string', pattern: '^([a-z0-9][a-z0-9-]{0,31})?$' },
    nats: strict({
      enabled: flag,
      replicas: { enum: [1, 3] },
      image: { ...text, minLength: 1 },
      storage: strict({ size: { ...text, minLength: 1 }, className: text }),
      passwordSecret: text,
      extraConfig: text,
      resources: removable,
      podAnnotations: texts,
      priorityClassName: text,
      nodeSelector: texts,
      tolerations: objects,
      affinity: object,
    }),
    upgradeCheck: strict({ enabled: flag }),
    serviceAccount: strict({ create: flag, annotations: texts }),
    extraObjects: listOf({ type: ['object', 'string'] }),
    taskScheduler: role({
      context,
      existingContext: text,
      contextSecret: secretName,
      sslSecret: secretName,
      lease: duration,
      prune: flag,
      takeOver: flag,
      nodeFlags: listOf({ type: 'string', pattern: '^--\\S+$' }),
    }),
    queues: project.queues,
    workflows: project.workflows,
    calendars: project.calendars,
    schedules: project.schedules,
    alerts: project.alerts,
    handlers: ref('handlers'),
    workers: {
      type: 'object',
      propertyNames: { pattern: '^[a-z0-9]([a-z0-9-]{0,22}[a-z0-9])?$' },
      additionalProperties: ref('pool'),
    },
    workerDefaults: ref('pool'),
    server: role({
      enabled: flag,
      tokenSecret: text,
      queue: text,
      service: strict({ type: { enum: ['ClusterIP', 'NodePort', 'LoadBalancer'] }, annotations: texts }),
      ingress: strict({ enabled: flag, host: text, className: text, tlsSecret: text, annotations: texts }),
      drainSeconds: whole(0),
    }),
    relay: role({ enabled: flag, urlSecret: text, urlKey: { ...text, minLength: 1 }, poll: duration, listen: flag }),
    prometheus: strict({
      enabled: flag,
      podMonitor: monitor,
      serviceMonitor: monitor,
      rules: strict({ enabled: flag, labels: texts, disabled: listOf(text), selector: text }),
    }),
    grafanaDashboard: strict({ enabled: flag, labels: texts, annotations: texts }),
    networkPolicy: strict({
      enabled: flag,
      metricsFrom: objects,
      apiFrom: objects,
      natsFrom: objects,
      egress: objects,
    }),
    nameOverride: text,
    fullnameOverride: text,
    // These two reach the chart when it is a dependency of another.
    global: object,
    enabled: flag,
  }),
  definitions: {
    image: strict({
      registry: text,
      repository: { ...text, minLength: 1 },
      tag: text,
      pullPolicy: { enum: ['Always', 'IfNotPresent', 'Never'] },
      pullSecret: secretName,
    }),
    pool: role({
      queues: { ...listOf({ ...text, ...project.queues.propertyNames }), minItems: 1, uniqueItems: true },
      concurrency: whole(1),
      graceSeconds: whole(0),
      handlers: ref('handlers'),
      handlersModule: text,
      autoscaling: strict({
        enabled: flag,
        minReplicas: whole(1),
        maxReplicas: whole(1),
        metrics: objects,
        behavior: object,
      }),
      keda: strict({
        enabled: flag,
        prometheusUrl: text,
        minReplicas: whole(0),
        maxReplicas: whole(1),
        cooldownSeconds: whole(0),
        authentication: text,
        metadata: texts,
      }),
    }),
    handlers: project.handlers,
  },
};

console.log(JSON.stringify(schema));
