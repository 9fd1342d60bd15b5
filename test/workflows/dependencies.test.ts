import { expect } from 'vitest';
import { DAY } from '../../src/base/duration.js';
import { sequence } from '../../src/index.js';
import { startSystem } from '../support/client.js';
import { TestClock } from '../support/clock.js';
import { overlapping as test } from '../support/overlap.js';
import { itemOf, startUpkeep } from '../upkeep/setup.js';
import {
  emptied,
  enqueueAll,
  eventually,
  fail,
  gate,
  plantRecord,
  plantTask,
  reaches,
  WAITING,
} from '../worker/setup.js';
import { finishAsGo, recorder, startWorking, statesOf, step } from './support.js';

const gone = (raw, id) => eventually(async () => !(await raw.task(id)));

test('one failed parent ends every descendant at once, with no worker of their queue and other parents unfinished', async () => {
  const { ajc, raw } = await startUpkeep();
  const [slow, doomed] = [await ajc.tasks.enqueue({ type: 'x' }), await ajc.tasks.enqueue({ type: 'x' })];
  const child = await ajc.tasks.enqueue({ type: 'x', dependencies: [slow.id, doomed.id] });
  const grandchild = await ajc.tasks.enqueue({ type: 'x', dependencies: [child.id] });
  const orphan = await ajc.tasks.enqueue({ type: 'x', dependencies: ['nowhere'] });
  expect(await itemOf(raw, child)).toBeUndefined();
  await ajc.tasks.cancel(doomed.id);
  for (const task of [child, grandchild, orphan]) expect((await reaches(ajc, task, 'unreachable')).tries).toBe(0);
  await emptied(raw, WAITING);
});

test('a task that ignores the failure of a parent gets its error', async () => {
  const { ajc, broken, ran } = await startWorking();
  broken.add('bad');
  const [bad, good] = await Promise.all(['bad', 'good'].map((payload) => ajc.tasks.enqueue({ type: 'work', payload })));
  const input = { type: 'work', dependencies: [bad!.id, good!.id, 'nowhere'], loadDependencies: true };
  await reaches(ajc, await ajc.tasks.enqueue({ ...input, ignoreFailures: true }), 'complete');
  expect(ran[2].dependencyResults).toEqual({ [good!.id]: 'good' });
  expect(ran[2].dependencyErrors).toEqual({ [bad!.id]: 'bad is broken', nowhere: 'its record is missing' });
  await reaches(ajc, await ajc.tasks.enqueue({ ...input, ignoreFailures: [bad!.id] }), 'unreachable');
  await expect(ajc.tasks.enqueue({ ...input, ignoreFailures: ['other'] })).rejects.toThrow('not a dependency');
});

test('steps that Go workers finish carry the run on, even when an event is lost', async () => {
  const { ajc, raw } = await startUpkeep();
  const steps = sequence(step('a'), step('b'), step('c', { ignoreFailures: true }));
  const { id } = await ajc.workflows.run({ name: 'w', steps });
  const [a, b, c] = (await ajc.workflows.getRun(id)).steps.map(({ taskId }) => ({ id: taskId }));
  await eventually(() => itemOf(raw, a!));
  await finishAsGo(raw, a!.id);
  await eventually(() => itemOf(raw, b!));
  expect(await raw.task(b!.id)).toMatchObject({ state: 'blocked', dependencies: [a!.id], load_dependencies: true });
  await finishAsGo(raw, b!.id, 'expired', { announce: false });
  await eventually(() => itemOf(raw, c!));
  // A Go worker would refuse a task with a failed dependency.
  expect((await raw.task(c!.id)).dependencies).toBeUndefined();
  await finishAsGo(raw, c!.id);
  expect(await ajc.workflows.wait(id)).toMatchObject({ state: 'complete', result: { c: 'from Go' } });
});

test('a worker that discards keeps a parent until its children are done, whoever made them', async () => {
  const [parents, children] = [gate(), gate()];
  const handlers = { parent: parents.handler, child: children.handler };
  const { ajc, raw } = await startWorking({ discard: ['complete'], handlers });
  const [ours, theirs] = [await ajc.tasks.enqueue({ type: 'parent' }), await ajc.tasks.enqueue({ type: 'parent' })];
  await ajc.tasks.enqueue({ type: 'child', dependencies: [ours.id], loadDependencies: true });
  await plantTask(raw, 'blocked', { type: 'child', dependencies: [theirs.id] });
  await eventually(async () => (await raw.count(WAITING)) === 2);
  parents.open();
  await children.entered(2);
  expect(children.calls.flatMap(({ task }) => Object.values(task.dependencyResults))).toEqual(['passed', 'passed']);
  children.open();
  await emptied(raw, 'CHORIA_AJ_TASKS');
});

test('a worker that discards keeps the steps of a failed run for its retry', async () => {
  const { ajc, raw, finish, broken, ran } = await startWorking({ discard: ['complete'] });
  broken.add('b');
  const { id, steps } = await finish({ name: 'w', steps: sequence(step('a'), step('b')) });
  // Once this later record has been swept away, so would the step have been.
  await gone(raw, (await plantRecord(raw, 'complete', { discard: true })).id);
  broken.clear();
  await ajc.workflows.retry(id);
  await ajc.workflows.wait(id);
  expect(ran.map(({ workflow }) => workflow.results)).toEqual([{}, { a: 'a' }, { a: 'a' }]);
  for (const { taskId } of steps) await gone(raw, taskId);
  expect(statesOf(await ajc.workflows.getRun(id))).toEqual({ a: 'removed', b: 'removed' });
});

test('a parent outlasts the retention for as long as a child needs it, and its hold goes with it', async () => {
  const clock = new TestClock();
  const { ajc, raw } = await startSystem({ clock });
  await ajc.queues.add({ name: 'LATER' });
  const [parent, stranger] = [await plantRecord(raw, 'complete'), await plantRecord(raw, 'complete')];
  const child = await ajc.tasks.enqueue({ type: 'work', queue: 'LATER', dependencies: [parent.id] });
  clock.step(31 * DAY);
  const { handlers } = recorder();
  await ajc.worker({ handlers });
  await gone(raw, stranger.id);
  await ajc.worker({ handlers, queues: ['LATER'] });
  await reaches(ajc, child, 'complete');
  await gone(raw, parent.id);
  expect(await raw.messages('KV_CHORIA_AJ_STATE', '$KV.CHORIA_AJ_STATE.holds.>')).toEqual([]);
});

test('results too big to store beside a task cost it neither its progress nor its errors', async () => {
  const seen: unknown[] = [];
  const sum = async (task, { progress }) => {
    seen.push([task.progress, Object.keys(task.dependencyResults).length]);
    await progress('half');
    if (task.tries === 1) fail('once');
  };
  const { ajc } = await startWorking({ handlers: { part: () => 'x'.repeat(600_000), sum } });
  const dependencies = (await enqueueAll(ajc, 2, { type: 'part' })).map(({ id }) => id);
  const task = await ajc.tasks.enqueue({ type: 'sum', dependencies, loadDependencies: true, backoff: 'fixed:10ms' });
  expect((await reaches(ajc, task, 'complete')).errors).toMatchObject([{ message: 'once' }]);
  expect(seen).toEqual([
    [undefined, 2],
    ['half', 2],
  ]);
});
