import { expect } from 'vitest';
import { workflowRecord } from '../../src/client/workflows/definition.js';
import { prepareRun } from '../../src/client/workflows/prepare.js';
import { enqueueRun } from '../../src/client/workflows/runs.js';
import { parallel, sequence, withChildren } from '../../src/index.js';
import { goKeys } from '../client/go-wire.js';
import { openClient, startSystem } from '../support/client.js';
import { overlapping as test } from '../support/overlap.js';
import { openTestStore } from '../support/store.js';
import { itemOf } from '../upkeep/setup.js';
import { emptied, eventually, gate, goWire, reaches, WAITING } from '../worker/setup.js';
import { finishAsGo, recorder, startWorking, statesOf, step } from './support.js';

const diamond = {
  name: 'diamond',
  steps: sequence(step('top'), parallel(step('left'), step('right')), step('bottom')),
};

test('each step runs once, after its needs and with their results, and the run ends with the last results', async () => {
  const { finish, ran, order, raw } = await startWorking();
  const run = await finish(diamond);
  expect(run).toMatchObject({ workflow: 'diamond', state: 'complete', result: { bottom: 'bottom' }, retries: 0 });
  expect([order()[0], order().slice(1, 3).sort(), order().slice(3)]).toEqual(['top', ['left', 'right'], ['bottom']]);
  expect(ran[3].workflow).toMatchObject({ name: 'diamond', run: run.id, results: { left: 'left', right: 'right' } });
  expect(ran.map(({ tries }) => tries)).toEqual([1, 1, 1, 1]);
  await emptied(raw, WAITING);
});

test("a step's options beat its run's, which beat its workflow's", async () => {
  const { ajc, finish, ran } = await startWorking({ queues: ['DEFAULT', 'OTHER'] });
  const steps = sequence(step('plain'), step('own', { payload: 'own', maxTries: 1, queue: 'DEFAULT', delay: '200ms' }));
  await ajc.workflows.upsert({ name: 'w', queue: 'OTHER', maxTries: 2, payload: 'workflow', tags: ['t'], steps });
  await finish('w', { payload: 'run', priority: 'high' });
  expect(ran).toMatchObject([
    { queue: 'OTHER', maxTries: 2, payload: 'run', priority: 'high', tags: ['t'] },
    { queue: 'DEFAULT', maxTries: 1, payload: 'own', workflow: { payload: 'run' } },
  ]);
  expect(ran[1].triedAt - ran[0].triedAt).toBeGreaterThanOrEqual(199);
});

test('a failure ends what comes after it and nothing else, and a retry resumes from there', async () => {
  const { ajc, finish, broken, order, raw, log } = await startWorking({}, { metrics: true });
  broken.add('left');
  const run = await finish(diamond);
  expect(run).toMatchObject({ state: 'failed', error: 'step left failed: left is broken' });
  expect(statesOf(run)).toEqual({ top: 'complete', left: 'terminated', right: 'complete', bottom: 'unreachable' });
  expect(run.steps[3]?.error).toBe('task dependencies failed: step left is terminated');

  await ajc.workflows.retry(run.id);
  expect((await ajc.workflows.wait(run.id)).state).toBe('failed');
  broken.clear();
  await ajc.tasks.retry(run.steps[1]!.taskId);
  expect(await ajc.workflows.wait(run.id)).toMatchObject({ state: 'complete', retries: 2, error: undefined });
  expect(order().slice(3)).toEqual(['left', 'left', 'bottom']);
  await expect(ajc.workflows.retry(run.id)).rejects.toThrow('nothing to retry');
  await emptied(raw, WAITING);
  expect(log.lines).toContain('warn Workflow diamond failed: step left failed: left is broken');
  expect(await ajc.metrics()).toContain('workflow_run_count{workflow="diamond",state="failed"} 2');
});

test('a failed step can be retried while another branch is still running', async () => {
  const slow = gate();
  const { ajc, broken, order } = await startWorking({ handlers: { slow: slow.handler } });
  broken.add('a');
  const { id } = await ajc.workflows.run({
    name: 'w',
    steps: parallel(sequence(step('a'), step('b')), { type: 'slow' }),
  });
  const states = async () => statesOf(await ajc.workflows.getRun(id));
  await eventually(async () => (await states()).b === 'unreachable');
  broken.clear();
  expect(await ajc.tasks.retryMany({})).toEqual({ retried: 2, failures: [] });
  await eventually(async () => (await states()).b === 'complete');
  await expect(ajc.workflows.retry(id)).rejects.toThrow('has no failed step');
  slow.open();
  expect((await ajc.workflows.wait(id)).state).toBe('complete');
  expect([order(), slow.calls.length]).toEqual([['a', 'a', 'b'], 1]);
});

test('a step that ignores a failure reads the error, and the run completes unless another step minds it', async () => {
  const { ajc, finish, broken, ran } = await startWorking();
  broken.add('bad');
  const steps = withChildren(step('report', { ignoreFailures: ['bad'] }), step('good'), step('bad'));
  expect((await finish({ name: 'w', steps })).state).toBe('complete');
  expect(ran[2].workflow).toMatchObject({ results: { good: 'good' }, errors: { bad: 'bad is broken' } });
  expect(await ajc.tasks.retryMany({})).toEqual({ retried: 0, failures: [] });
  const [ignoring] = await ajc.workflows.listRuns();
  expect((await ajc.workflows.getRun(ignoring!.id)).steps[2]?.ignoreFailures).toEqual(['bad']);
  expect(await ajc.workflows.graph(ignoring!.id)).toContain('"bad" -> "report" [style=dashed]');
  const minded = await finish({ name: 'w', steps: [...steps, step('strict', { needs: ['bad'] })] });
  expect([minded.state, statesOf(minded).report]).toEqual(['failed', 'complete']);
});

test('cancelling aborts the running steps and starts no other, and a retry goes on from there', async () => {
  const slow = gate();
  const { ajc, order, raw } = await startWorking({ handlers: { slow: slow.handler } });
  const steps = sequence(step('a'), { type: 'slow' }, step('tidy', { ignoreFailures: true }));
  const { id } = await ajc.workflows.run({ name: 'w', steps });
  const { context } = await slow.entered();
  expect(await ajc.workflows.cancel(id, { reason: 'by hand' })).toMatchObject({ state: 'cancelled' });
  expect(statesOf(await ajc.workflows.getRun(id))).toEqual({ a: 'complete', slow: 'cancelled', tidy: 'cancelled' });
  await eventually(() => context.signal.aborted);
  await emptied(raw, WAITING);
  slow.open();
  await ajc.workflows.retry(id);
  expect((await ajc.workflows.wait(id)).state).toBe('complete');
  expect(order()).toEqual(['a', 'tidy']);
});

test('a run waits for the first worker, can be cancelled before that, and is listed from the start', async () => {
  const { ajc } = await startSystem();
  const [kept, dropped] = [await ajc.workflows.run(diamond, { key: 'k' }), await ajc.workflows.run(diamond)];
  expect(await ajc.workflows.run(diamond, { key: 'k' })).toMatchObject({ id: kept.id, duplicate: true });
  await ajc.workflows.cancel(dropped.id);
  expect(await ajc.workflows.listRuns()).toMatchObject([
    { id: dropped.id, state: 'cancelled' },
    { id: kept.id, state: 'pending' },
  ]);
  expect(await ajc.queues.purge('DEFAULT')).toBe(0);
  const { handlers, ran } = recorder();
  await ajc.worker({ handlers });
  const after = await ajc.tasks.enqueue({ type: 'notify', dependencies: [kept.id] });
  await reaches(ajc, after, 'complete');
  expect(ran.map(({ workflow }) => workflow.run)).toEqual(Array(4).fill(kept.id));
  expect(await ajc.workflows.listRuns({ workflow: 'diamond', state: 'complete' })).toMatchObject([{ id: kept.id }]);
  await ajc.workflows.retry(dropped.id);
  expect((await ajc.workflows.wait(dropped.id)).state).toBe('complete');
});

test('a wide run goes through a small queue, and its last step gets every result', async () => {
  const { ajc, finish, ran } = await startWorking();
  await ajc.queues.configure('DEFAULT', { maxEntries: 200 });
  const children = Array.from({ length: 600 }, (_, index) => step(`part-${index}`));
  expect((await finish({ name: 'w', steps: withChildren(step('sum'), children) })).state).toBe('complete');
  expect(ran.length).toBe(601);
  expect(Object.values(ran[600].workflow.results)).toEqual(children.map(({ name }) => name));
});

test('a run needs only the queues that its steps and follow-ups enter', async () => {
  const { ajc } = await startSystem();
  await ajc.queues.add({ name: 'OWN' });
  await ajc.workflows.run({ name: 'w', steps: [step('a', { queue: 'OWN', onFailure: 'notify' })] });
  expect((await ajc.queues.list()).map(({ name }) => name)).toEqual(['OWN']);
});

test('a signed run that has to take another id is signed again, with its steps', async () => {
  const { server, ajc } = await startWorking({}, goKeys);
  const store = await openTestStore(server.url, goKeys);
  const run = prepareRun(store, workflowRecord(diamond, Date.now()), { key: 'k' });
  await store.tasks.forbid(run.id);
  const { record } = await enqueueRun(store, run, {});
  expect(record.id).not.toBe(run.id);
  expect((await ajc.workflows.wait(record.id)).state).toBe('complete');
});

test('a worker that only verifies runs the steps and the follow-ups of a signed run, also after a retry', async () => {
  const verifyingKey = goWire.signing.public_key_hex;
  const { server, broken, notified, raw } = await startWorking({}, { verifyingKey });
  const signer = await openClient(server.url, { signingKey: goKeys.signingKey });
  broken.add('b');
  const steps = sequence(step('a', { onSuccess: 'notify' }), step('b', { deadline: '1h' }));
  const { id } = await signer.workflows.run({ name: 'w', steps, onFailure: 'notify', onSuccess: 'notify' });
  await signer.workflows.wait(id);
  broken.clear();
  const keyless = await openClient(server.url);
  await expect(keyless.workflows.retry(id)).rejects.toMatchObject({ code: 'signature_required' });
  await signer.workflows.retry(id);
  await eventually(() => notified.length === 3);
  expect(notified.map(({ payload }) => `${payload.step ?? 'run'} ${payload.success}`).sort()).toEqual([
    'a true',
    'run false',
    'run true',
  ]);

  const forged = await keyless.workflows.run({ name: 'w', steps: [step('a')], onFailure: 'notify' });
  expect((await keyless.workflows.wait(forged.id)).error).toContain('is not signed');
  await eventually(async () => (await raw.tasks()).find((task) => task.follows === forged.id)?.state === 'terminated');
});

test('a retry that overtakes a failure on its way down the steps still resumes them all', async () => {
  const { ajc, raw, server } = await startSystem();
  const idle = await ajc.worker({ handlers: { '': () => {} }, queues: ['OTHER'] });
  const names = Array.from({ length: 20 }, (_, index) => `s${index}`);
  const { id } = await ajc.workflows.run({ name: 'w', steps: sequence(...names.map((name) => step(name))) });
  const first = (await ajc.workflows.getRun(id)).steps[0]!.taskId;
  await eventually(async () => (await itemOf(raw, { id: first })) && (await raw.count(WAITING)) === names.length);
  await idle.close();
  await finishAsGo(raw, first, 'terminated');
  await ajc.workflows.retry(id);
  const { handlers, order } = recorder();
  await (await openClient(server.url)).worker({ handlers });
  expect(await ajc.workflows.wait(id)).toMatchObject({ state: 'complete', error: undefined });
  expect(order()).toEqual(names);
});

test('a run of a workflow that was edited by hand into a bad graph fails, and starts nothing', async () => {
  const { ajc, raw, finish, ran } = await startWorking();
  await ajc.workflows.upsert({ name: 'w', steps: [step('a')] });
  const subject = '$KV.CHORIA_AJ_CONFIGURATION.workflows.w';
  const stored: any = (await raw.last('KV_CHORIA_AJ_CONFIGURATION', subject))!.json();
  for (const [need, fault] of Object.entries({ nowhere: 'which is not a step', b: 'form a cycle: b needs b' })) {
    await raw.put(subject, { ...stored, steps: [step('a'), step('b', { needs: [need] })] });
    expect(await finish('w')).toMatchObject({ state: 'failed', error: expect.stringContaining(fault) });
  }
  expect(ran).toEqual([]);
});
