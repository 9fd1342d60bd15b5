import { describe, expect, test } from 'vitest';
import { importText } from '../../src/config/import/import.js';
import { parseProject } from '../../src/config/project/project.js';
import { jobHandler } from '../../src/index.js';
import { abandoned } from '../../src/model/lost-try.js';
import type { TaskRecord } from '../../src/model/task.js';
import { pastDeadline, restarted } from '../../src/model/task-changes.js';
import { findCluster } from '../../src/worker/handlers/job/cluster.js';
import { jobManifest, jobName } from '../../src/worker/handlers/job/manifest.js';
import { failureOf, obstacleOf } from '../../src/worker/handlers/job/objects.js';
import { runAjc } from '../support/process.js';
import { tempFile } from '../support/temp.js';

const time = '2027-01-01T00:00:00Z';
const record: TaskRecord = {
  ...{ id: 'a', type: 'report', queue: 'Q', payload: null, state: 'active', worker: 'w' },
  ...{ max_tries: 1, tries: 1, created: time, tried: time },
};
const job = { spec: { template: { spec: { containers: [{ image: 'a' }] } } } };

describe('a Job', () => {
  const variables = (bytes: Buffer) => {
    const made: any = jobManifest(
      job,
      { ...record, payload: bytes.toString('base64') },
      { name: 'a', namespace: undefined, timeLeft: 1 },
    );
    return made.spec.template.spec.containers[0].env;
  };

  test.each(['__', 'Mail:New_User', 'x'.repeat(200), `${'a'.repeat(27)}:b`])(
    'has a valid name for the type %s',
    (type) => {
      expect(jobName({ ...record, type, tries: 2 ** 31 }, undefined)).toMatch(/^(?=.{1,63}$)[a-z0-9]+(-[a-z0-9]+)+$/);
    },
  );

  test('gets bytes as base64, and no payload that would keep its container from starting', () => {
    expect(variables(Buffer.from([0, 1]))).toContainEqual({ name: 'AJC_TASK_PAYLOAD_BASE64', value: 'AAE=' });
    expect(() => variables(Buffer.alloc(200_000, 'a'))).toThrow('too big for a Job');
  });

  test("fails for its container's reason and not its sidecar's, or else for the pod's", () => {
    const exited = (name: string, exitCode: number) => [{ name, state: { terminated: { exitCode } } }];
    const status = { initContainerStatuses: exited('proxy', 143), containerStatuses: exited('main', 2) };
    expect(failureOf([{ status }] as any)?.text).toBe('container main exited with code 2');
    expect(failureOf([{ status: { reason: 'Evicted', message: 'no disk' } }] as any)?.text).toBe('Evicted: no disk');
  });

  test('is stuck with no pod or no node, unless it is suspended', () => {
    const conditions = [{ type: 'PodScheduled', status: 'False', reason: 'Unschedulable' }];
    const obstacle = (spec: object, pods: any[]) => obstacleOf({ spec, status: {} } as any, pods);
    expect(obstacle({}, [])).toContain('no pod');
    expect(obstacle({}, [{ metadata: {}, status: { conditions } }])).toBe('Unschedulable');
    expect(obstacle({ suspend: true }, [])).toBeUndefined();
  });

  test('keeps its task through a lost worker and a deadline, but not through a retry by hand', () => {
    const running = { ...record, at_most_once: true, deadline: time, detached: { name: 'a', namespace: 'b' } };
    const waiting = abandoned(running, 0, Date.parse(time));
    expect(waiting).toMatchObject({ state: 'new', tries: 0, detached: running.detached });
    expect(pastDeadline(waiting, Date.parse(time) + 1)).toBeUndefined();
    expect(restarted(waiting, 0).detached).toBeUndefined();
  });
});

test.each([
  [job.spec, 'needs a list under spec.template.spec.containers'],
  [{ ...job, kind: 'Job' }, 'job cannot have "kind"'],
  [{ ...job, metadata: { name: 'a' } }, 'job.metadata cannot have "name"'],
  [{ ...job, metadata: { namespace: '../a' } }, 'not the name of a Kubernetes namespace'],
])('the template %j is refused', (template, message) => {
  expect(() => jobHandler({ job: template as any })).toThrow(message);
});

test('there is no default cluster, and a login that is not supported is named', async () => {
  await expect(findCluster({})).rejects.toThrow('set KUBECONFIG');
  const config = `{current-context: a, contexts: [{name: a, context: {cluster: a, user: a}}],
    clusters: [{name: a, cluster: {}}], users: [{name: a, user: {exec: {}}}]}`;
  await expect(findCluster({ KUBECONFIG: tempFile('config', config) })).rejects.toThrow('exec is not supported');
});

test("a file's variables fill a Job but not its commands, and a mode is octal", () => {
  const text = `handlers: {a: {job: {spec: {image: "a:\${TAG}", args: ["\${TAG}"], defaultMode: 0400, value: "007"}}}}`;
  expect(parseProject(text, 'ajc.yaml', { TAG: '2' }).handlers[0]!.fields()).toEqual({
    job: { spec: { image: 'a:2', args: [`\${TAG}`], defaultMode: 256, value: '007' } },
  });
});

test('--as-jobs leaves the retries to Kubernetes, and is only for CronJobs', () => {
  const spec = { schedule: '@daily', concurrencyPolicy: 'Forbid', startingDeadlineSeconds: 60, jobTemplate: job };
  const manifest = JSON.stringify({ kind: 'CronJob', metadata: { name: 'a', namespace: 'shop' }, spec });
  const { schedules, handlers } = parseProject(importText(manifest, '-', { asJobs: true }).yaml, '-', {});
  expect(schedules[0]!.fields()).toMatchObject({ overlap: 'skip', deadline: '1m', maxTries: 1 });
  expect(handlers[0]!.fields()).toEqual({
    job: { metadata: { namespace: 'shop' }, spec: { backoffLimit: 6, ...job.spec } },
  });
  expect(() => importText('@daily true', '-', { asJobs: true })).toThrow('--as-jobs is for CronJobs');
});

test('apply --check finds a mistake in a Job, and needs neither NATS nor variables', async () => {
  const check = (stdin: string) => runAjc(['apply', '--check', '-f', '-'], { stdin });
  const [good, bad] = await Promise.all([
    check(`{schedules: {a: {schedule: "\${WHEN}", type: a}}, workflows: {w: {steps: {a: {type: "\${TYPE}"}}}}}`),
    check('schedules: {a: {schedule: "@daily", job: {spec: {}}}}'),
  ]);
  expect(good).toMatchObject({ code: 0, stdout: 'The file is valid\n' });
  expect(bad.stderr).toContain('line 1: schedule "a": job needs a list');
});
