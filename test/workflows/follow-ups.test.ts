import { expect } from 'vitest';
import { HOUR } from '../../src/base/duration.js';
import { startSystem } from '../support/client.js';
import { TestClock } from '../support/clock.js';
import { overlapping as test } from '../support/overlap.js';
import { emptied, eventually, fail, reaches, WAITING } from '../worker/setup.js';
import { finishAsGo, recorder, startWorking, step } from './support.js';

const both = { onSuccess: 'notify:ok', onFailure: 'notify:failed' };

/** Every follow-up that was stored, once none can be to come. */
async function followUps(raw) {
  await emptied(raw, WAITING);
  return (await raw.tasks()).filter(({ follows }) => follows).map(({ type }) => type);
}

test('a task that completes is followed by one task with its result', async () => {
  const { ajc, raw, notified } = await startWorking({ queues: ['DEFAULT', 'CHAT'] });
  const { id } = await ajc.tasks.enqueue({ type: 'work', payload: 'done', ...both, followUpQueue: 'CHAT' });
  expect(await eventually(() => notified[0])).toMatchObject({
    queue: 'CHAT',
    follows: id,
    payload: { text: `Task work (${id}) completed`, success: true, task: id, state: 'complete', result: 'done' },
  });
  expect(await followUps(raw)).toEqual(['notify:ok']);
});

test('only the last try is a failure, and each retry by hand has a follow-up of its own', async () => {
  let works = false;
  const { ajc, raw, notified } = await startWorking({ handlers: { flaky: () => works || fail('no\nluck') } });
  const task = await ajc.tasks.enqueue({ type: 'flaky', maxTries: 3, backoff: 'fixed:10ms', ...both });
  expect((await eventually(() => notified[0])).payload).toMatchObject({
    text: `Task flaky (${task.id}) failed: no\\nluck`,
    success: false,
    error: 'no\nluck',
    tries: 3,
  });
  works = true;
  await ajc.tasks.retry(task.id);
  await eventually(() => notified[1]);
  expect(await followUps(raw)).toEqual(['notify:failed', 'notify:ok']);
});

test("a follow-up's text and error have their secrets masked", async () => {
  const error = 'postgres://app:hunter2@db refused \u001b[1mpassword\u001b[0m=hunter2';
  const { ajc, notified } = await startWorking({ handlers: { leaky: () => fail(error) } });
  const { id } = await ajc.tasks.enqueue({ type: 'leaky', maxTries: 1, ...both });
  const masked = 'postgres://[masked]@db refused password=[masked]';
  expect((await eventually(() => notified[0])).payload).toMatchObject({
    text: `Task leaky (${id}) failed: ${masked}`,
    error: masked,
  });
});

test('a task that never ran has failed too, but a cancelled one has not', async () => {
  const { ajc, raw, notified } = await startWorking();
  await ajc.tasks.cancel((await ajc.tasks.enqueue({ type: 'work', delay: '1h', ...both })).id);
  await ajc.tasks.enqueue({ type: 'work', dependencies: ['nowhere'], ...both });
  expect((await eventually(() => notified[0])).payload.state).toBe('unreachable');
  expect(await followUps(raw)).toEqual(['notify:failed']);
});

test('an outcome from while no daemon ran is followed up, even after a Go worker or a retry', async () => {
  const { ajc, raw } = await startSystem();
  const byGo = await ajc.tasks.enqueue({ type: 'work', onSuccess: 'notify:go' });
  await finishAsGo(raw, byGo.id);
  const retried = await ajc.tasks.enqueue({ type: 'work', ...both });
  await raw.put(`CHORIA_AJ.T.${retried.id}`, { ...(await raw.task(retried.id)), state: 'terminated' });
  await ajc.tasks.retry(retried.id);
  const { handlers, notified } = recorder();
  await ajc.worker({ handlers });
  await eventually(() => notified.length === 3);
  expect((await followUps(raw)).sort()).toEqual(['notify:failed', 'notify:go', 'notify:ok']);
});

test('a discarded task is still followed up', async () => {
  const { ajc, raw, notified } = await startWorking({ discard: ['complete'] });
  await ajc.tasks.enqueue({ type: 'work', payload: 'brief', ...both });
  await emptied(raw, 'CHORIA_AJ_TASKS');
  expect(notified.map(({ payload }) => payload.result)).toEqual(['brief']);
});

test('a failed run has one follow-up, which names the step', async () => {
  const { finish, broken, notified, raw } = await startWorking();
  broken.add('a').add('b');
  const { id } = await finish({ name: 'nightly', steps: [step('a'), step('b')], ...both }, { onFailure: 'notify:run' });
  expect((await eventually(() => notified[0])).payload).toMatchObject({
    text: `Workflow nightly (${id}) failed: step a (and 1 more) failed: a is broken`,
    workflow: 'nightly',
  });
  expect(await followUps(raw)).toEqual(['notify:run']);
});

test('a result too big to pass on is left out', async () => {
  const { ajc, notified } = await startWorking();
  await ajc.tasks.enqueue({ type: 'work', payload: 'x'.repeat(70_000), ...both });
  const { payload } = await eventually(() => notified[0]);
  expect([payload.success, 'result' in payload]).toEqual([true, false]);
});

test('the entry of a producer that died before writing its task is dropped in time', async () => {
  const clock = new TestClock();
  const { ajc, raw } = await startWorking({}, { clock });
  await raw.put('CHORIA_AJ.W.~follow-ups.never', { due: 0, follow_up: { since: 0, failure: { type: 'notify' } } });
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'work', delay: '100ms' }), 'complete');
  expect(await raw.last(WAITING, 'CHORIA_AJ.W.~follow-ups.never')).toBeDefined();
  clock.step(HOUR);
  expect(await followUps(raw)).toEqual([]);
});

test('a queue for follow-ups must exist, and have a follow-up', async () => {
  const { ajc } = await startSystem();
  await expect(ajc.tasks.enqueue({ type: 'x', ...both, followUpQueue: 'TYPO' })).rejects.toThrow('no queue named');
  await expect(ajc.tasks.enqueue({ type: 'x', followUpQueue: 'DEFAULT' })).rejects.toThrow('needs a follow-up');
});

test('an outcome is cut down to what the server takes', async () => {
  const { ajc, raw } = await startSystem({}, 'max_payload: 64KB');
  const [big, wordy] = [
    await ajc.tasks.enqueue({ type: 'x', ...both }),
    await ajc.tasks.enqueue({ type: 'x', ...both }),
  ];
  const end = async ({ id }, fields) => raw.put(`CHORIA_AJ.T.${id}`, { ...(await raw.task(id)), ...fields });
  await end(big, { state: 'complete', result: { payload: 'x'.repeat(60_000), completed: new Date().toISOString() } });
  await end(wordy, { state: 'terminated', last_err: 'x'.repeat(60_000) });
  await ajc.worker({ handlers: recorder().handlers });
  expect((await followUps(raw)).sort()).toEqual(['notify:failed', 'notify:ok']);
});
