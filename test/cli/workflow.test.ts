import { expect, test } from 'vitest';
import { complete } from '../../src/cli/complete.js';
import { createProgram } from '../../src/cli/program.js';
import { fileOf } from '../ascode/support.js';
import { openRaw, startSystem } from '../support/client.js';
import { freePort, startNats } from '../support/nats.js';
import { runAjc, startAjc } from '../support/process.js';
import { until } from '../support/wait.js';
import { startWorking, step } from '../workflows/support.js';
import { jsonOf, refuses, succeeds } from './outcome.js';

const diamond = {
  name: 'nightly',
  steps: [step('a'), step('b', { needs: ['a'] }), step('c', { needs: ['a'] }), step('d', { needs: ['b', 'c'] })],
};
const idIn = (text: string) => /\b\w{27}\b/.exec(text)![0];

test('a run that fails shows where, exits with 1, and is resumed by retry', async () => {
  const { ajc, server, broken, order, ran, notified } = await startWorking();
  await ajc.workflows.upsert(diamond);
  broken.add('c');
  const failed = await runAjc(
    ['wf', 'run', 'nightly', '--wait', '--payload', '{"token":"hunter2"}', '--on-failure', 'notify'],
    server,
  );
  const id = idIn(failed.stderr);
  expect(failed.code).toBe(1);
  expect(failed.stderr).toContain(`ajc: error: run ${id} ended as failed: step c failed: c is broken\n`);
  expect(failed.stdout).toMatch(/Steps: 2 complete, 1 terminated, 1 unreachable/);
  expect(failed.stdout).toMatch(/^╰─✖─┤ +c +terminated +1 +\d\S*s +\w{27} +a +c is broken$/m);
  expect(failed.stdout).not.toContain('hunter2');
  expect(ran[0].payload).toEqual({ token: 'hunter2' });
  expect((await until(() => notified[0])).payload).toMatchObject({ task: id, success: false });
  expect((await succeeds(['workflow', 'list', '--state', 'failed'], server)).stdout).toMatch(
    new RegExp(`│ nightly │ 4 .*│ ${id} │ nightly .* failed .* step c failed`, 's'),
  );
  expect(await refuses(['workflow', 'cancel', id], server)).toContain(`run ${id} has already finished: it is failed`);

  broken.clear();
  const retried = await jsonOf(['workflow', 'retry', id, '--wait'], server);
  expect(retried).toMatchObject({ id, state: 'complete', retries: 1, step_count: 4, result: { d: 'd' } });
  expect(order().slice(3)).toEqual(['c', 'd']);
  expect(await jsonOf(['workflow', 'view', id], server)).toEqual(retried);
  expect(await refuses(['workflow', 'retry', id], server)).toContain('nothing to retry');

  expect((await succeeds(['task', 'view', id], server)).stdout).toMatch(
    new RegExp(`Workflow: nightly\n +On Failure: notify\n.*"ajc workflow view ${id}"`, 's'),
  );
  expect((await succeeds(['task', 'view', retried.steps[3].task_id], server)).stdout).toMatch(
    new RegExp(`Workflow Run: ${id}\n +Step: d\n +Needs: b, c\n`),
  );
});

test('a workflow is viewed, drawn, started once for a key, cancelled and deleted', async () => {
  const { ajc, server } = await startSystem();
  await ajc.workflows.upsert(diamond);
  const started = await succeeds(['workflow', 'run', 'nightly', '--key', 'k'], server);
  const id = idIn(started.stdout);
  expect(started).toMatchObject({
    stdout: `Started run ${id}\n`,
    stderr: expect.stringContaining('no worker or scheduler'),
  });
  expect(await jsonOf(['workflow', 'run', 'nightly', '--key', 'k'], server)).toEqual({
    id,
    workflow: 'nightly',
    state: 'pending',
    step_count: 4,
    retries: 0,
    created: expect.any(String),
  });
  expect((await succeeds(['workflow', 'view', 'nightly'], server)).stdout).toMatch(
    new RegExp(`\n○ +d +work +DEFAULT +b, c\n.*${id}.*pending`, 's'),
  );
  expect((await succeeds(['workflow', 'graph', 'nightly', '--format', 'mermaid'], server)).stdout).toBe(
    await ajc.workflows.graph('nightly', { format: 'mermaid' }),
  );
  expect(await refuses(['workflow', 'view', 'nighty'], server)).toContain('did you mean "nightly"?');

  await succeeds(['workflow', 'cancel', id, '--reason', 'wrong day'], server);
  expect(await refuses(['workflow', 'delete', 'nightly'], server, 2)).toContain('add -f');
  await succeeds(['workflow', 'delete', 'nightly', '-f'], server);
  expect(await jsonOf(['workflow', 'list'], server)).toMatchObject({
    workflows: [],
    runs: [{ id, state: 'cancelled', error: expect.stringContaining('wrong day') }],
  });
});

test('waiting names a queue that no worker serves, and Ctrl-C leaves the run going', async () => {
  const { ajc, server } = await startWorking();
  await ajc.queues.add({ name: 'GPU' });
  await ajc.workflows.upsert({ name: 'w', steps: [step('a'), step('b', { queue: 'GPU' })] });
  const waiting = startAjc(['workflow', 'run', 'w', '--wait'], server);
  await waiting.printed('no ajc worker serves the queue "GPU"');
  waiting.signal('SIGINT');
  const { stderr } = await waiting.exited;
  expect(stderr).not.toContain('DEFAULT');
  await ajc.worker({ queues: ['GPU'], handlers: { work: () => 1 } });
  expect(await ajc.workflows.wait(idIn(stderr))).toMatchObject({ state: 'complete' });
});

test('a workflow runs from a file without being stored, on a queue that the file declares', async () => {
  const { ajc, server } = await startSystem();
  const file = fileOf({
    queues: { Q: { concurrency: 3 } },
    workflows: { w: { steps: { a: { type: 't', queue: 'Q' } } } },
  });
  expect(await refuses(['workflow', 'run', 'w', '-f', file, '--backoff', 'soon'], server)).toContain('"soon"');
  await expect(ajc.queues.get('Q')).rejects.toMatchObject({ code: 'not_found' });
  const { id } = await jsonOf(['workflow', 'run', 'w', '-f', file], server);
  expect((await ajc.workflows.getRun(id)).steps).toMatchObject([{ name: 'a', queue: 'Q' }]);
  expect(await ajc.queues.get('Q')).toMatchObject({ concurrency: 3 });
  expect(await ajc.workflows.list()).toEqual([]);
  expect(await refuses(['workflow', 'run', 'other', '-f', file], server)).toContain('has no workflow named "other"');
});

test('a schedule starts a workflow, and its follow-ups are set and cleared', async () => {
  const { ajc, server, notified } = await startWorking();
  await ajc.workflows.upsert(diamond);
  expect(await refuses(['cron', 'add', 's', '@daily'], server, 2)).toContain('either a task type or --workflow');
  const added = await succeeds(
    ['cron', 'add', 's', '@daily', '--workflow', 'nightly', '--on-success', 'notify'],
    server,
  );
  expect(added.stdout).toMatch(/Queue: the workflow's\n.*Workflow: nightly\n.*On Success: notify\n/s);
  const id = idIn((await succeeds(['cron', 'trigger', 's'], server)).stdout);
  expect((await until(() => notified[0])).payload).toMatchObject({ task: id, schedule: 's', workflow: 'nightly' });
  expect((await succeeds(['cron', 'history', 's'], server)).stdout).toContain(`"ajc workflow view ${id}"`);

  await succeeds(['cron', 'update', 's', '--type', 't', '--no-on-success', '--on-failure', 'oops'], server);
  expect(await ajc.schedules.get('s')).toMatchObject({
    type: 't',
    workflow: undefined,
    onSuccess: undefined,
    onFailure: 'oops',
  });
  await succeeds(['cron', 'update', 's', '--workflow', 'nightly'], server);
  expect(await ajc.schedules.get('s')).toMatchObject({ workflow: 'nightly', onFailure: 'oops' });
});

test("giving a run's type to a task, a schedule or a follow-up is warned of", async () => {
  const { ajc, server } = await startSystem();
  await ajc.workflows.upsert(diamond);
  const warns = async (line: string) =>
    (await succeeds(line.split(' '), server)).stderr.includes('does not start that workflow');
  expect(await warns('cron add s @daily workflow:nightly')).toBe(true);
  expect(await warns('cron update s --workflow nightly')).toBe(false);
  expect(await warns('task add t --on-success workflow:nightly')).toBe(true);
  expect(await warns('task add workflow:not:stored')).toBe(false);
});

test('a task ignores the failure of its dependency, and has follow-ups from flags or from a line', async () => {
  const { ajc, server, broken, notified } = await startWorking();
  broken.add('parent');
  const { id } = await ajc.tasks.enqueue({ type: 'work', payload: 'parent' });
  expect(await refuses(['task', 'add', 'work', '--ignore-failures'], server, 2)).toContain('needs --depends');
  const child = await jsonOf(['task', 'add', 'work', 'child', '--depends', id, '--ignore-failures', '--wait'], server);
  expect((await succeeds(['task', 'view', child.id], server)).stdout).toMatch(
    new RegExp(`Optional Deps: ${id}\n +Ignored Failures: ${id}: .*parent is broken`),
  );
  const stdin = '{"payload":"parent"}\n{"payload":"fine","onSuccess":"notify"}\n';
  await succeeds(['task', 'add', 'work', '--on-failure', 'notify', '--from', '-'], { url: server.url, stdin });
  await until(() => notified.length === 2);
  expect(notified.map(({ payload }) => payload.success).sort()).toEqual([false, true]);
});

test('completion offers stored workflows, and neither fails without a server nor creates storage', async () => {
  const [{ ajc, server }, empty] = await Promise.all([startSystem(), startNats()]);
  await ajc.workflows.upsert(diamond);
  const words = async (line: string) => (await complete(createProgram(), line.split(' '))).map(({ word }) => word);
  const to = (url: string) => `--server ${url} --connect-timeout 20s`;
  expect(await words(`${to(server.url)} wf view ni`)).toEqual(['nightly']);
  expect(await words(`cron add s @daily ${to(server.url)} --workflow `)).toEqual(['nightly']);
  expect(await words(`${to(server.url)} wf retry `)).toEqual([]);
  expect(await words(`--server nats://127.0.0.1:${await freePort()} wf run `)).toEqual([]);
  expect(await words(`${to(empty.url)} wf run `)).toEqual([]);
  expect(await (await openRaw(empty.url)).jsm.streams.names().next()).toEqual([]);
});
