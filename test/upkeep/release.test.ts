import { expect } from 'vitest';
import { openClient, startSystem } from '../support/client.js';
import { TestClock } from '../support/clock.js';
import { overlapping } from '../support/overlap.js';
import { startProxy } from '../support/proxy.js';
import {
  allComplete,
  emptied,
  enqueueAll,
  eventually,
  logged,
  plantRecord,
  reaches,
  WAITING,
} from '../worker/setup.js';
import { itemOf, startUpkeep } from './setup.js';

/** A task that is due and still waiting. A short delay could be over before a slow enqueue had parked it. */
async function plantDue(raw) {
  const task = await plantRecord(raw, 'new');
  await raw.put(`CHORIA_AJ.W.DEFAULT.${task.id}`, { due: 0 });
  return task;
}

overlapping('with only a worker running, delayed tasks start, and never early', async () => {
  const { ajc, raw } = await startSystem();
  const first = Date.now() + 1000;
  const tasks: any[] = [];
  for (const step of [2, 0, 1])
    tasks[step] = await ajc.tasks.enqueue({ type: 'quick', runAt: new Date(first + step * 300) });
  await ajc.worker({ handlers: { quick() {} } });
  for (const [step, { triedAt }] of (await allComplete(ajc, tasks)).entries()) {
    expect(triedAt.getTime()).toBeGreaterThanOrEqual(first + step * 300);
  }
  await emptied(raw, WAITING);
});

overlapping('a task delayed by 30 days waits for all of them', async () => {
  const clock = new TestClock();
  const { ajc, raw } = await startUpkeep({}, { clock });
  const [sooner, later] = [
    await ajc.tasks.enqueue({ type: 'x', delay: '29d' }),
    await ajc.tasks.enqueue({ type: 'x', delay: '30d' }),
  ];
  clock.step(29 * 86_400_000);
  await eventually(() => itemOf(raw, sooner));
  expect(await itemOf(raw, later)).toBeUndefined();
  clock.step(86_400_000);
  await eventually(() => itemOf(raw, later));
});

overlapping('a due task waits while its queue is full, and holds up no other queue', async () => {
  const { ajc, raw, log } = await startUpkeep({ maxEntries: 1 });
  const tasks = [await ajc.tasks.enqueue({ type: 'quick' }), await plantDue(raw)];
  await logged(log, 'queue DEFAULT is full');
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'quick', queue: 'OTHER', delay: '200ms' }), 'complete');
  expect((await ajc.queues.get('DEFAULT')).waiting).toBe(1);
  await ajc.worker({ handlers: { '': () => {} } });
  await allComplete(ajc, tasks);
  await emptied(raw, WAITING);
});

overlapping(
  'a leader that is cut off between the item and the removal of the entry causes no second item',
  async () => {
    const { ajc, server, raw } = await startSystem();
    const proxy = await startProxy(server.port);
    const cut = proxy.cutAfter(/^HPUB CHORIA_AJ\.Q\.DEFAULT\./);
    const task = await plantDue(raw);
    const leader = await openClient(proxy.url);
    await leader.worker({ handlers: { quick() {} }, queues: ['OTHER'] });
    await cut;
    await ajc.worker({ handlers: { quick() {} }, queues: ['OTHER'] });
    await emptied(raw, WAITING);
    expect((await itemOf(raw, task)).seq).toBe(1);
  },
);

overlapping('cancelled tasks and junk in the waiting stream are not released, and the rest still are', async () => {
  const clock = new TestClock();
  const { ajc, raw } = await startUpkeep({}, { clock });
  const cancelled = await ajc.tasks.enqueue({ type: 'x', delay: '1h' });
  const kept = await ajc.tasks.enqueue({ type: 'x', delay: '1h' });
  await raw.put('CHORIA_AJ.W.DEFAULT.no/name', '{}');
  await eventually(async () => (await raw.count(WAITING)) === 2);
  await ajc.tasks.cancel(cancelled.id);
  clock.step(3_600_000);
  await eventually(() => itemOf(raw, kept));
  expect(await itemOf(raw, cancelled)).toBeUndefined();
});

overlapping('tasks are released from a waiting stream that was deleted and made anew', async () => {
  const { ajc, raw } = await startUpkeep();
  const delayed = { type: 'quick', queue: 'OTHER', delay: '1s' };
  await allComplete(ajc, await enqueueAll(ajc, 3, delayed));
  await raw.jsm.streams.delete(WAITING);
  expect((await reaches(ajc, await ajc.tasks.enqueue(delayed), 'complete')).tries).toBe(1);
});

overlapping('many tasks that wait for one are all released when it completes', async () => {
  const { ajc } = await startUpkeep();
  const parent = await ajc.tasks.enqueue({ type: 'quick' });
  const children = await enqueueAll(ajc, 30, { type: 'quick', queue: 'OTHER', dependencies: [parent.id] });
  expect((await ajc.queues.get('OTHER')).waiting).toBe(30);
  await ajc.worker({ handlers: { quick() {} } });
  const { finishedAt } = await reaches(ajc, parent, 'complete');
  for (const { triedAt } of await allComplete(ajc, children)) expect(triedAt >= finishedAt!).toBe(true);
});

overlapping('an entry that is back after its removal, as on a replica that missed that, is removed again', async () => {
  const { server, raw } = await startSystem();
  const proxy = await startProxy(server.port);
  await (await openClient(proxy.url, { timeout: '60s' })).worker({ handlers: { '': () => {} } });
  const removal = proxy.drop(`STREAM.MSG.DELETE.${WAITING}`);
  await plantDue(raw);
  const [, , replyTo] = (await removal).split(' ');
  proxy.restore();
  raw.nc.publish(replyTo!, '{"success":true}');
  await emptied(raw, WAITING);
});
