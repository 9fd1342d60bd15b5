import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { Claim } from '../../src/worker/claim.js';
import { memoryLogger, openClient, startSystem } from '../support/client.js';
import { overlapping } from '../support/overlap.js';
import { startProxy } from '../support/proxy.js';
import { openTestStore } from '../support/store.js';
import {
  allComplete,
  emptied,
  enqueueAll,
  eventually,
  fail,
  gate,
  goWire,
  logged,
  plantItem,
  plantRecord,
  plantTask,
  reaches,
  WAITING,
} from './setup.js';

const writeOf = (state: string) => new RegExp(`^HPUB CHORIA_AJ\\.T\\..*"state":"${state}"`, 's');
const CUTS = {
  'before its claim is sent': ['cutBefore', writeOf('active')],
  'after its claim is stored': ['cutAfter', writeOf('active')],
  'after a failure is stored': ['cutAfter', writeOf('retry')],
  'before the waiting entry is sent': ['cutBefore', /^H?PUB CHORIA_AJ\.W\./],
  'before its result is sent': ['cutBefore', writeOf('complete')],
  'after its result is stored': ['cutAfter', writeOf('complete')],
} as const;

for (const [moment, [cut, match]] of Object.entries(CUTS)) {
  overlapping(`a worker whose connection breaks ${moment} runs and reports each try once`, async () => {
    const { ajc, server, raw } = await startSystem();
    const proxy = await startProxy(server.port);
    const log = memoryLogger();
    const remote = await openClient(proxy.url, { logger: log, timeout: '3s' });
    const seen: string[] = [];
    const flaky = (task) => seen.push(`try ${task.tries}`) && (task.tries > 1 || fail());
    const hooks = { onSuccess: () => seen.push('success'), onFailure: () => seen.push('failure') };
    await remote.worker({ handlers: { flaky }, hooks, backoff: 'fixed:2s' });
    const broken = proxy[cut](match);
    const task = await ajc.tasks.enqueue({ type: 'flaky' });
    await broken;
    await logged(log, 'Lost the connection');
    // Outlasting the timeout makes the worker give up on a write without knowing whether it was stored.
    await sleep(3500);
    proxy.restore();
    await eventually(() => seen.includes('success'));
    expect(seen.sort()).toEqual(['failure', 'success', 'try 1', 'try 2']);
    expect(await ajc.tasks.get(task.id)).toMatchObject({ state: 'complete', tries: 2 });
    await emptied(raw);
  });
}

overlapping('a second item of a running task does not run it twice, here or on another worker', async () => {
  const { ajc, raw } = await startSystem();
  const held = gate();
  const first = await ajc.worker({ handlers: { held: held.handler } });
  const task = await ajc.tasks.enqueue({ type: 'held' });
  await held.entered();
  const timesParked = async () => (await raw.jsm.streams.info(WAITING)).state.last_seq;
  await plantItem(raw, task);
  await eventually(async () => (await timesParked()) >= 1);
  const closed = first.close();
  await ajc.worker({ handlers: { held: held.handler } });
  await eventually(async () => (await timesParked()) >= 2);
  held.open();
  await closed;
  expect((await reaches(ajc, task, 'complete')).tries).toBe(1);
  await emptied(raw, WAITING);
  await emptied(raw);
  expect(held.calls).toHaveLength(1);
});

test('items of one task that arrive together run it once', async () => {
  const { ajc, raw } = await startSystem({ clock: { ...systemClock, now: () => Math.floor(Date.now() / 500) * 500 } });
  const queues = ['A', 'B', 'C'];
  for (const name of queues) await ajc.queues.add({ name });
  const task = await plantRecord(raw, 'new', { queue: 'A' });
  for (const queue of queues) await plantItem(raw, { ...task, queue });
  const held = gate();
  await ajc.worker({ handlers: { '': held.handler }, queues });
  await eventually(async () => held.calls.length + (await raw.jsm.streams.info(WAITING)).state.last_seq >= 3);
  held.open();
  expect((await reaches(ajc, task, 'complete')).tries).toBe(1);
  expect(held.calls).toHaveLength(1);
});

test('an outcome that was stored without an answer is recognised when it is written again', async () => {
  const { server, raw } = await startSystem();
  const store = await openTestStore(server.url);
  const task = (await store.tasks.get((await plantRecord(raw, 'active', { worker: 'me' })).id))!;
  const outcome = { ...task.record, state: 'complete' as const };
  const stored = await store.tasks.replace(task.sequence, outcome);
  expect((await new Claim(store, task).write(outcome))?.sequence).toBe(stored!.sequence);
  expect(await new Claim(store, task).write({ ...outcome, state: 'retry' })).toBeUndefined();
});

test('a worker that lost its claim cannot store its result, and does not drop the only item', async () => {
  const { ajc, raw } = await startSystem();
  const overtaken = async ({ id, tries }) => {
    if (tries === 1) await raw.put(`CHORIA_AJ.T.${id}`, { ...(await raw.task(id)), state: 'retry', worker: undefined });
    return tries;
  };
  await ajc.worker({ handlers: { overtaken } });
  expect((await reaches(ajc, await ajc.tasks.enqueue({ type: 'overtaken' }), 'complete')).result).toBe(2);
});

test('the copy of a record inside its item is not run once the record has changed or gone', async () => {
  const { ajc, raw } = await startSystem();
  const [changed, gone] = await enqueueAll(ajc, 2, { type: 'echo' });
  await raw.put(`CHORIA_AJ.T.${changed.id}`, { ...(await raw.task(changed.id)), payload: btoa('"edited"') });
  await raw.jsm.streams.purge('CHORIA_AJ_TASKS', { filter: `CHORIA_AJ.T.${gone.id}` });
  const seen: unknown[] = [];
  await ajc.worker({ handlers: { echo: ({ payload }) => seen.push(payload) } });
  await emptied(raw);
  expect(seen).toEqual(['edited']);
  expect(await raw.task(gone.id)).toBeUndefined();
});

test('an item that arrives before the earliest start of its task waits outside the queue', async () => {
  const { ajc, raw } = await startSystem();
  await ajc.worker({ handlers: { '': () => {} } });
  const task = await plantTask(raw, 'new', { not_before: new Date(Date.now() + 3_600_000).toISOString() });
  await emptied(raw);
  expect(await raw.count(WAITING)).toBe(1);
  expect(await ajc.tasks.get(task.id)).toMatchObject({ state: 'new', tries: 0 });
});

test('corrupt and orphaned items are logged, counted and hold up nothing', async () => {
  const { ajc, raw, log } = await startSystem({ metrics: true });
  await ajc.queues.add({ name: 'DEFAULT', concurrency: 1 });
  const garbled = await plantRecord(raw, 'new');
  await raw.put(`CHORIA_AJ.Q.DEFAULT.${garbled.id}`, '{"kind":');
  await raw.put('CHORIA_AJ.Q.DEFAULT.not.a.name', '');
  await plantItem(raw, { id: 'orphan', queue: 'DEFAULT' });
  await plantTask(raw, 'new', { tries: 'many' });
  const last = await ajc.tasks.enqueue({ type: 'last' });
  await ajc.worker({ handlers: { '': () => {} } });
  await allComplete(ajc, [garbled, last]);
  await emptied(raw);
  for (const reason of ['its item is corrupt', 'whose task has no record', 'cannot be read']) await logged(log, reason);
  const metrics = await ajc.metrics();
  expect(metrics).toContain('queue_item_corrupt_error_count{queue="DEFAULT"} 3\n');
  expect(metrics).toContain('queue_task_not_found_error_count{queue="DEFAULT"} 2\n');
});

test('a type with no handler and a result that cannot be stored each get a reason', async () => {
  const { ajc, raw } = await startSystem();
  await ajc.worker({ handlers: { huge: () => 'x'.repeat(2 ** 20), odd: () => 1n }, concurrency: 1 });
  const reason = async (type, state) => (await reaches(ajc, await ajc.tasks.enqueue({ type }), state)).lastError;
  expect(await reason('other', 'retry')).toBe('no handler for task type "other": this worker handles "huge", "odd"');
  expect(await reason('huge', 'terminated')).toContain('its result is too big');
  expect(await reason('odd', 'terminated')).toContain('its result is not JSON');
  await emptied(raw);
});

test('with a verifying key, only tasks with a good signature run', async () => {
  const { ajc, server, raw } = await startSystem();
  await ajc.queues.add({ name: 'EMAIL' });
  const { result, tried, ...signed } = { ...JSON.parse(goWire.signed_tasks[0].raw), state: 'new', tries: 0 };
  const good = await plantTask(raw, 'new', signed);
  const refused = [
    await plantTask(raw, 'new', { ...signed, id: 'altered' }),
    await plantTask(raw, 'new', { queue: 'EMAIL' }),
  ];
  const ran: string[] = [];
  const strict = await openClient(server.url, { verifyingKey: goWire.signing.public_key_hex });
  await strict.worker({ handlers: { '': ({ id }) => ran.push(id) }, queues: ['EMAIL'] });
  for (const task of refused) expect((await reaches(ajc, task, 'terminated')).lastError).toMatch(/sign/);
  await reaches(ajc, good, 'complete');
  expect(ran).toEqual([good.id]);
});

test("a Go producer's task is completed in Go's shape, keeping its times and unknown fields", async () => {
  const { ajc, raw } = await startSystem();
  await ajc.worker({ handlers: { email: ({ payload }) => `${payload} back` } });
  const task = await plantTask(raw, 'new', { later_field: [1] });
  await reaches(ajc, task, 'complete');
  const stored = await raw.task(task.id);
  expect(stored).toMatchObject({ ...task, state: 'complete', tries: 1, result: { payload: 'hello back' } });
  const goKeys = Object.keys(JSON.parse(goWire.task_by_state.complete.raw));
  expect(Object.keys(stored).sort()).toEqual([...goKeys, 'later_field', 'try_records'].sort());
});

test("a Go worker's retry carries on from its tries, and a task that it finished is not run", async () => {
  const { ajc, raw } = await startSystem();
  const ran: number[] = [];
  await ajc.worker({ handlers: { '': ({ tries }) => ran.push(tries) } });
  for (const state of ['complete', 'expired', 'terminated', 'unreachable']) await plantTask(raw, state);
  await reaches(ajc, await plantTask(raw, 'retry', { tries: 2 }), 'expired');
  await reaches(ajc, await plantTask(raw, 'retry'), 'complete');
  await emptied(raw);
  expect(ran).toEqual([2]);
});

test("a Go producer's blocked task waits outside the queue, then gets the results of its dependencies", async () => {
  const { ajc, raw } = await startSystem();
  await ajc.worker({ handlers: { '': (task) => task.dependencyResults ?? 'from the parent' } });
  const parent = await plantRecord(raw, 'new');
  const child = await plantTask(raw, 'blocked', { dependencies: [parent.id] });
  await eventually(() => raw.count(WAITING));
  await plantItem(raw, parent);
  expect((await reaches(ajc, child, 'complete')).result).toEqual({ [parent.id]: 'from the parent' });
});

test('a task whose dependency is missing or fails is unreachable, as are those after it', async () => {
  const { ajc, raw } = await startSystem();
  await ajc.worker({ handlers: { '': () => fail() } });
  const { dependencies, last_err } = JSON.parse(goWire.task_by_state.unreachable.raw);
  expect((await reaches(ajc, await plantTask(raw, 'blocked', { dependencies }), 'unreachable')).lastError).toBe(
    last_err,
  );
  const parent = await ajc.tasks.enqueue({ type: 'parent', maxTries: 1, delay: '200ms' });
  const child = await ajc.tasks.enqueue({ type: 'child', dependencies: [parent.id] });
  const grandchild = await ajc.tasks.enqueue({ type: 'child', dependencies: [child.id] });
  expect((await reaches(ajc, grandchild, 'unreachable')).lastError).toContain(`task ${child.id} is unreachable`);
});

test('a worker removes the records that it leaves in a state to discard, and no others', async () => {
  const { ajc, raw } = await startSystem();
  const kept = await ajc.tasks.enqueue({ type: 'fails', maxTries: 1 });
  await ajc.tasks.enqueue({ type: 'quick' });
  await (await ajc.worker({ handlers: { quick() {}, fails: () => fail() }, discard: ['complete'], drain: true }))
    .closed;
  expect(await raw.tasks()).toMatchObject([{ id: kept.id, state: 'expired' }]);
});
