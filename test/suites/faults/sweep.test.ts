import { expect } from 'vitest';
import { openClient, startSystem } from '../../support/client.js';
import { TestClock } from '../../support/clock.js';
import { overlapping } from '../../support/overlap.js';
import { startProxy } from '../../support/proxy.js';
import { itemOf, startUpkeep } from '../../upkeep/setup.js';
import {
  allComplete,
  DEFAULT_STREAM,
  enqueueAll,
  eventually,
  gate,
  plantRecord,
  plantTask,
  reaches,
  WAITING,
} from '../../worker/setup.js';

/** Returns once the sweep has been past every record written so far. */
async function swept(ajc, raw) {
  await reaches(ajc, await plantRecord(raw, 'new', { queue: 'OTHER' }), 'complete');
}

overlapping('records whose writer died before giving them a place get one, and no other task is touched', async () => {
  const { ajc, raw } = await startUpkeep({ runTime: '1h' });
  const placed = await ajc.tasks.enqueue({ type: 'x' });
  await ajc.tasks.enqueue({ type: 'x', delay: '1h' });
  const withGo = await plantRecord(raw, 'active');
  const ready = [await plantRecord(raw, 'new'), await plantRecord(raw, 'active', { worker: 'dead', tries: 1 })];
  const delayed = await plantRecord(raw, 'retry', { not_before: new Date(Date.now() + 3_600_000).toISOString() });
  const blocked = await plantRecord(raw, 'blocked', { dependencies: [placed.id] });
  await swept(ajc, raw);
  await eventually(async () => (await ajc.metrics()).includes('task_swept_count{queue="DEFAULT"} 4\n'));
  for (const task of ready) expect(await itemOf(raw, task)).toBeDefined();
  for (const { id } of [delayed, blocked]) expect(await raw.last(WAITING, `CHORIA_AJ.W.DEFAULT.${id}`)).toBeDefined();
  expect((await itemOf(raw, placed)).seq).toBe(1);
  expect(await itemOf(raw, withGo)).toBeUndefined();
});

for (const [when, age, seen] of [
  ['that the sweep has seen in it', 0, true],
  ['that are too young for the sweep to have seen', 0, false],
  ['that were old before any daemon ran', 600_000, false],
] as const) {
  overlapping(`when the Go tool purges a queue, tasks ${when} end as purged`, async () => {
    const clock = new TestClock();
    const { ajc, raw } = await startSystem({ clock });
    const startUpkeep = () => ajc.worker({ handlers: { '': () => {} }, queues: ['OTHER'] });
    const tasks = await enqueueAll(ajc, 3, { type: 'x' });
    if (seen) await startUpkeep().then(() => swept(ajc, raw));
    await raw.jsm.streams.purge(DEFAULT_STREAM);
    // Its producer died after the purge, before it could write an item.
    const stranded = age === 0 ? await plantRecord(raw, 'new') : undefined;
    clock.step(age);
    if (!seen) await startUpkeep();
    for (const task of tasks) expect((await reaches(ajc, task, 'expired')).lastError).toBe('queue DEFAULT was purged');
    if (stranded) await eventually(() => itemOf(raw, stranded));
    expect(await raw.count(DEFAULT_STREAM)).toBe(stranded ? 1 : 0);
  });
}

overlapping("a task that outstays its queue's age limit ends with the reason, unless it is running", async () => {
  const { ajc, raw } = await startUpkeep({ maxAge: '5s' });
  const held = gate();
  await ajc.worker({ handlers: { held: held.handler }, concurrency: 1 });
  const [running, stale] = await enqueueAll(ajc, 2, { type: 'held' });
  expect((await reaches(ajc, stale, 'expired')).lastError).toContain("longer than the queue's age limit of 5s");
  await swept(ajc, raw);
  held.open();
  expect((await reaches(ajc, running, 'complete')).tries).toBe(1);
});

overlapping('a task that newer ones pushed out, or whose queue is gone, ends with the reason', async () => {
  const { ajc, raw } = await startUpkeep({ maxEntries: 1, discardOld: true });
  const homeless = await plantRecord(raw, 'new', { queue: 'GONE' });
  const [older, newer] = await enqueueAll(ajc, 2, { type: 'x' });
  expect((await reaches(ajc, older, 'expired')).lastError).toContain('newer tasks pushed it out of queue DEFAULT');
  expect((await reaches(ajc, homeless, 'expired')).lastError).toBe('queue GONE no longer exists');
  expect((await ajc.tasks.get(newer.id)).state).toBe('new');
});

overlapping('a new leader finds orphans both before and after a great many waiting tasks', async () => {
  const { ajc, raw } = await startSystem();
  const orphans = [await plantRecord(raw, 'new')];
  await ajc.tasks.enqueueMany(Array.from({ length: 1500 }, () => ({ type: 'x', delay: '1d' })));
  orphans.push(await plantRecord(raw, 'new'));
  await ajc.worker({ handlers: { '': () => {} } });
  await allComplete(ajc, orphans);
  expect(await raw.count(WAITING)).toBe(1500);
});

overlapping("a schedule's task is discarded only once the mark has passed it", async () => {
  const { ajc, raw } = await startSystem();
  await ajc.schedules.add({ name: 'often', schedule: '@every 1s', type: 'quick' });
  const scheduler = await ajc.scheduler();
  const passed = await eventually(async () => (await raw.tasks())[0]);
  const mark = async () => (await raw.last('KV_CHORIA_AJ_STATE', '$KV.CHORIA_AJ_STATE.marks.scheduler'))!.json<any>();
  await eventually(async () => Date.parse((await mark()).time) > Date.parse(passed.created));
  await scheduler.close();
  const ahead = new Date().toISOString();
  const replayable = await plantTask(raw, 'new', { schedule: 'often', scheduled_for: ahead, created: ahead });
  await ajc.worker({ handlers: { '': () => {} }, discard: ['complete'] });
  await reaches(ajc, replayable, 'complete');
  const marker = await plantRecord(raw, 'new', { queue: 'GONE' });
  await reaches(ajc, marker, 'expired');
  await eventually(async () => !(await raw.task(passed.id)));
  expect((await raw.task(replayable.id)).state).toBe('complete');
});

overlapping('a task whose producer died just after cancelling the one that it replaces still runs', async () => {
  const { ajc, server } = await startSystem();
  await ajc.tasks.enqueue({ type: 'x', key: 'k', delay: '1h', payload: 'old' });
  const proxy = await startProxy(server.port);
  const doomed = await openClient(proxy.url);
  const cut = proxy.cutAfter(/^HPUB CHORIA_AJ\.T\./);
  const lost = doomed.tasks.enqueue({ type: 'x', key: 'k', keyMode: 'replace', payload: 'new' }).catch(() => {});
  await cut;
  await doomed.close();
  await lost;

  const ran: unknown[] = [];
  await ajc.worker({ handlers: { x: ({ payload }) => void ran.push(payload) } });
  await eventually(() => ran.length > 0);
  expect(ran).toEqual(['new']);
});
