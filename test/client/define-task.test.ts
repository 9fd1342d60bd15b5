import { expect, test } from 'vitest';
import { z } from 'zod';
import { defineTask, enqueueInTransaction, sequence } from '../../src/index.js';
import { runHandler } from '../../src/testing.js';
import { CHECKOUT } from '../support/checkout.js';
import { startSystem } from '../support/client.js';
import { overlapping } from '../support/overlap.js';
import { startNode } from '../support/process.js';

const count = defineTask({
  type: 'count',
  payload: z.object({ words: z.array(z.string()), since: z.coerce.date().optional() }),
  result: z.number(),
  maxTries: 3,
});
const report = defineTask<undefined, string>({ type: 'report' });
const wrong: any = { words: ['a', 7] };
const REFUSAL = { code: 'invalid_argument', message: expect.stringContaining('payload.words[1] is invalid') };

overlapping('a definition carries defaults, payloads and results from producer to handler', async () => {
  const { ajc } = await startSystem();
  await ajc.worker({
    handlers: {
      ...count.handler(({ payload }) => payload.words.length + (payload.since?.getTime() ?? 0)),
      ...report.handler((task) => `${count.resultFor(task)} words`),
    },
  });
  const task = await ajc.tasks.enqueueAndWait(count.task({ payload: { words: ['a'], since: new Date(10) } }));
  expect([count.resultOf(task), task.maxTries]).toEqual([11, 3]);
  expect(() => report.resultOf(task)).toThrow('has the type "count"');

  const steps = sequence(count.step({ payload: { words: ['a', 'b'] }, maxTries: 1 }), report.step());
  const run = await ajc.workflows.wait((await ajc.workflows.run({ name: 'flow', steps })).id);
  expect(report.resultOf(await ajc.tasks.get(run.steps[1]!.taskId))).toBe('2 words');
});

overlapping('a payload that does not fit is refused by every producer, and nothing is stored', async () => {
  const { ajc } = await startSystem();
  const schedule = count.schedule({ name: 'daily', schedule: '@daily', payload: wrong });
  const workflow = { name: 'flow', steps: sequence(report.step(), count.step({ payload: wrong })) };
  for (const attempt of [
    () => ajc.tasks.enqueue(count.task({ payload: wrong })),
    () => ajc.tasks.enqueueAndWait({ ...count.task({ payload: wrong }), priority: 'high' }),
    () => ajc.schedules.add(schedule),
    () => ajc.schedules.upsert(schedule),
    () => ajc.workflows.upsert(workflow),
    () => ajc.workflows.run(workflow),
  ]) {
    await expect(attempt()).rejects.toMatchObject(REFUSAL);
  }
  expect([await ajc.tasks.list(), await ajc.schedules.list(), await ajc.workflows.list()]).toEqual([[], [], []]);

  const outcome = await ajc.tasks.enqueueMany([count.task({ payload: wrong }), report.task()]);
  expect(outcome).toMatchObject({ stored: 1, failures: [{ index: 0, error: REFUSAL }] });
  // It would reach the handler as text.
  const dated = defineTask({ type: 'dated', payload: z.date().refine(async () => true) });
  await expect(ajc.tasks.enqueue(dated.task({ payload: new Date() }))).rejects.toThrow('payload is invalid');
});

test('a payload that does not fit is refused before the transaction is touched', async () => {
  const sent: string[] = [];
  const database = {
    async query(_text: string, values: string[]) {
      sent.push(...values);
      return { rows: [{ id: 'first' }] };
    },
  };
  const [good, bad] = [count.task({ payload: { words: ['a'] } }), count.task({ payload: wrong })];
  await expect(enqueueInTransaction(database, bad)).rejects.toMatchObject(REFUSAL);
  await expect(enqueueInTransaction(database, [good, bad])).rejects.toMatchObject(REFUSAL);
  expect(sent).toEqual([]);

  expect(await enqueueInTransaction(database, good)).toBe('first');
  expect(JSON.parse(sent[0]!)).toMatchObject([{ type: 'count', max_tries: 3, payload: { words: ['a'] } }]);
});

test('a handler refuses a payload or a result that does not fit, and a longer type', async () => {
  const handlers = count.handler((): any => 'many');
  expect(await runHandler(handlers, count.task({ payload: wrong }))).toMatchObject({ state: 'terminated' });
  expect(await runHandler(handlers, count.task({ payload: { words: [] } }))).toMatchObject({
    state: 'terminated',
    lastError: expect.stringContaining('the handler finished, but its result is invalid'),
  });
  expect(await runHandler(handlers, { type: 'counter' })).toMatchObject({ state: 'retry' });
  expect(() => defineTask({ type: 'a', payload: {} as any })).toThrow('payload must be a Standard Schema');
  expect(() => defineTask({ type: 'a', maxTrys: 1 } as any)).toThrow('did you mean "maxTries"');
});

overlapping('right programs compile, and each wrong one does not', async () => {
  const flags = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  const compiler = ['node_modules/typescript/bin/tsc', ...flags, 'test/client/typed-program.ts'];
  expect(await startNode(compiler, { cwd: CHECKOUT }).exited).toMatchObject({ code: 0, stdout: '' });
});
