import { expect, test } from 'vitest';
import { commandHandler, RetryTask, requestReplyHandler, TerminateTask } from '../../src/index.js';
import { runHandler, waitForState } from '../../src/testing.js';
import { startSystem } from '../support/client.js';
import { fail, gate } from './setup.js';

test('runHandler gives a handler its payload as stored, and returns the result as stored', async () => {
  const task = await runHandler(({ payload }) => ({ payload, at: new Date(0) }), { payload: { on: new Date(0) } });
  const epoch = '1970-01-01T00:00:00.000Z';
  expect(task).toMatchObject({ state: 'complete', tries: 1, result: { payload: { on: epoch }, at: epoch } });
});

test('runHandler routes by type inside the middleware', async () => {
  const middleware = [async (_task, _context, next) => `<${await next()}>`];
  expect((await runHandler({ a: () => 1, 'a:b': () => 2 }, { type: 'a:b:c' }, { middleware })).result).toBe('<2>');
  expect((await runHandler({ a: () => 1 }, { type: 'b' })).lastError).toContain('no handler for task type "b"');
});

test('runHandler turns a failure into the state that a worker would store', async () => {
  const later = await runHandler(() => Promise.reject(new RetryTask('later', { after: '1h' })));
  expect(later.runAt!.getTime() - later.errors[0]!.at.getTime()).toBe(3_600_000);
  expect(await runHandler(() => fail())).toMatchObject({ state: 'retry', lastError: 'out of order' });
  expect((await runHandler(() => fail(), { maxTries: 3 }, { try: 3 })).state).toBe('expired');
  expect((await runHandler(() => Promise.reject(new TerminateTask()))).state).toBe('terminated');
  expect((await runHandler(() => 1n)).lastError).toContain('is not JSON');
  expect((await runHandler(gate().handler, { timeout: 10 })).lastError).toBe('the handler timed out after 10ms');
});

test('runHandler hands over earlier progress and results, and keeps progress and output', async () => {
  const resume = (task, { progress }) => progress(task.progress + task.dependencyResults.parent);
  expect((await runHandler(resume, {}, { progress: 1, dependencyResults: { parent: 2 } })).progress).toBe(3);
  const command = commandHandler({ command: 'cat; exit 2' });
  expect((await runHandler(command, { payload: 5 })).output).toEqual({ text: '5', exitCode: 2 });
});

test('runHandler gives a step the results and errors of its needs, and a task those of its dependencies', async () => {
  const workflow = { name: 'nightly', step: 'load', payload: { day: 5 }, results: { a: 1 }, errors: { b: 'broken' } };
  const step = await runHandler((task) => [task.payload, task.workflow], {}, { workflow });
  expect(step.result).toEqual([
    { day: 5 },
    { ...workflow, resultTexts: { a: '1' }, run: expect.stringMatching(/^\w{27}$/) },
  ]);
  const plain = await runHandler(
    (task) => [task.dependencyErrors, task.workflow],
    {},
    { dependencyErrors: { id: 'gone' } },
  );
  expect(plain.result).toEqual([{ id: 'gone' }, null]);
});

test('runHandler gives a task its schedule, slots and zone', async () => {
  const told = (task) => [task.schedule, task.scheduledFor, task.previousSlot, task.timezone];
  const run = async (options) => (await runHandler(told, {}, options)).result;
  const slots = { scheduledFor: '2027-01-04 09:00', previousSlot: new Date('2027-01-01T08:00:00Z') };
  expect(await run({ schedule: 'report', timezone: 'Europe/Berlin', ...slots })).toEqual([
    'report',
    '2027-01-04T08:00:00.000Z',
    '2027-01-01T08:00:00.000Z',
    'Europe/Berlin',
  ]);
  expect(await run({ scheduledFor: '2027-01-04' })).toEqual(['test', '2027-01-04T00:00:00.000Z', null, 'UTC']);
  expect(await run({})).toEqual([null, null, null, null]);
  await expect(run({ timezone: 'Mars' })).rejects.toMatchObject({ field: 'timezone' });
  await expect(run({ previousSlot: 'soon' })).rejects.toMatchObject({ field: 'previousSlot' });
});

test('runHandler hands the task back when its signal aborts', async () => {
  const stop = new AbortController();
  const task = await runHandler(() => stop.abort(), {}, { signal: stop.signal });
  expect(task).toMatchObject({ state: 'new', tries: 0 });
});

test('runHandler refuses bad input, and says that request-reply needs a server', async () => {
  await expect(runHandler(() => {}, { type: 'a b' })).rejects.toMatchObject({ field: 'type' });
  await expect(runHandler(() => {}, {}, { try: 0 })).rejects.toMatchObject({ field: 'try' });
  expect((await runHandler(requestReplyHandler('a'))).lastError).toContain('needs a server');
});

test('waitForState sees a passing state, and explains a state that is not reached', async () => {
  const { ajc } = await startSystem();
  const { id } = await ajc.tasks.enqueue({ type: 'fails', maxTries: 1 });
  await expect(waitForState(ajc, id, 'active', { timeout: 20 })).rejects.toThrow('it is still new after 20ms');
  await expect(waitForState(ajc, id, 'done' as any)).rejects.toMatchObject({ field: 'state' });
  const active = waitForState(ajc, id, 'active', { timeout: '50s' });
  await ajc.worker({ handlers: { fails: () => fail() } });
  expect((await active).tries).toBe(1);
  await expect(waitForState(ajc, id, ['complete', 'retry'])).rejects.toThrow(
    `task ${id} did not become complete or retry: it ended as expired: out of order`,
  );
});
