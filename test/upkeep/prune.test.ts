import { expect, test } from 'vitest';
import { DAY, HOUR } from '../../src/base/duration.js';
import { submitTask } from '../../src/client/tasks/submit.js';
import { memoryLogger, openClient, openRaw, startSystem } from '../support/client.js';
import { TestClock } from '../support/clock.js';
import { startNats } from '../support/nats.js';
import { openTestStore } from '../support/store.js';
import { eventually, goWire, logged, plantRecord, reaches } from '../worker/setup.js';

const startPruning = (ajc) => ajc.worker({ handlers: { '': () => {} }, queues: ['OTHER'] });
const pruned = (raw, { id }) => eventually(async () => !(await raw.task(id)));

test('finished tasks are pruned after 30 days, and unfinished ones never', async () => {
  const clock = new TestClock();
  const { ajc, raw } = await startSystem({ clock });
  const unfinished = await ajc.tasks.enqueue({ type: 'x' });
  const old = [await plantRecord(raw, 'complete'), await plantRecord(raw, 'expired')];
  clock.step(2 * DAY);
  const recent = await plantRecord(raw, 'complete');
  clock.step(29 * DAY);
  await startPruning(ajc);
  for (const task of old) await pruned(raw, task);
  expect((await raw.tasks()).map(({ id }) => id)).toEqual([unfinished.id, recent.id]);
});

test("the Go tool's storage is pruned only once configured, and its age limit draws a warning", async () => {
  const { url } = await startNats();
  const raw = await openRaw(url);
  await raw.jsm.streams.add({ ...goWire.streams.CHORIA_AJ_TASKS, max_age: 3600e9 });
  const clock = new TestClock();
  const log = memoryLogger();
  const ajc = await openClient(url, { clock, logger: log });
  const task = await plantRecord(raw, 'complete');
  clock.step(40 * DAY);
  await startPruning(ajc);
  await logged(log, 'has a max_age of 1h');
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'x', queue: 'OTHER', delay: '500ms' }), 'complete');
  expect(await raw.task(task.id)).toEqual(task);
  await ajc.configureStorage({ retention: '35d' });
  await pruned(raw, task);
});

test('the key of a finished task is pruned, and that of an unfinished one still holds', async () => {
  const clock = new TestClock();
  const { ajc, raw } = await startSystem({ clock });
  await ajc.tasks.enqueue({ type: 'x', key: 'open' });
  await ajc.tasks.cancel((await ajc.tasks.enqueue({ type: 'x', key: 'done' })).id);
  clock.step(DAY);
  await startPruning(ajc);
  await eventually(async () => (await raw.messages('KV_CHORIA_AJ_STATE', '$KV.CHORIA_AJ_STATE.keys.*')).length === 1);
  expect((await ajc.tasks.enqueue({ type: 'x', key: 'open' })).duplicate).toBe(true);
});

test('the permits of a concurrency key are pruned only when no task holds one', async () => {
  const clock = new TestClock();
  const { ajc, server } = await startSystem({ clock });
  const { permits } = (await openTestStore(server.url, { clock })).waiting;
  const { id } = await ajc.tasks.enqueue({ type: 'x' });
  await permits.put('held', [{ task: id, sequence: 1 }], 0);
  await permits.put('lapsed', [{ task: 'gone', sequence: 1 }], 0);
  clock.step(DAY);
  await startPruning(ajc);
  await eventually(async () => (await permits.get('lapsed')).sequence === 0);
  expect((await permits.get('held')).permits).toHaveLength(1);
});

test('an idempotency key is free again after 24 hours, and not before', async () => {
  const clock = new TestClock();
  const { ajc, server } = await startSystem({ clock });
  const store = await openTestStore(server.url, { clock });
  const submit = (key: string) => submitTask(store, { type: 'x' }, key);
  await submit('old');
  clock.step(2 * HOUR);
  const recent = await submit('recent');
  clock.step(23 * HOUR);
  await startPruning(ajc);
  await eventually(async () => !(await submit('old')).duplicate);
  expect(await submit('recent')).toMatchObject({ duplicate: true, record: { id: recent.record.id } });
});
