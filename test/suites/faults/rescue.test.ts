import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { atEnd, overlapping } from '../../support/overlap.js';
import { itemOf, startUpkeep } from '../../upkeep/setup.js';
import { emptied, eventually, gate, plantTask, reaches, takeItem } from '../../worker/setup.js';

overlapping('an item that was delivered and never claimed is enqueued again, spending no try', async () => {
  const { ajc, raw } = await startUpkeep({ runTime: '1h', concurrency: 1 });
  const task = await ajc.tasks.enqueue({ type: 'quick' });
  await takeItem(raw);
  await ajc.worker({ handlers: { quick() {} } });
  expect(await reaches(ajc, task, 'complete')).toMatchObject({ tries: 1, errors: [] });
  expect(await ajc.metrics()).toContain('task_rescued_count{queue="DEFAULT"} 1\n');
});

overlapping('tasks that a live worker or a Go worker holds are left alone while another is rescued', async () => {
  const { ajc, raw } = await startUpkeep({ runTime: '1h' });
  const ofGo = [await plantTask(raw, 'active'), await plantTask(raw, 'retry')];
  for (const _ of ofGo) await takeItem(raw);
  const held = gate();
  const worker = await ajc.worker({ handlers: { held: held.handler }, concurrency: 1 });
  const ours = await ajc.tasks.enqueue({ type: 'held' });
  await held.entered();
  const places = () => Promise.all([...ofGo, ours].map(async (task) => (await itemOf(raw, task)).seq));
  const before = await places();

  const abandoned = await plantTask(raw, 'active', { worker: worker.id, tries: 1 });
  await takeItem(raw);
  await reaches(ajc, abandoned, 'retry');
  expect(await places()).toEqual(before);
  for (const record of ofGo) expect(await raw.task(record.id)).toEqual(record);
  held.open();
  expect((await reaches(ajc, ours, 'complete')).tries).toBe(1);
});

overlapping('a task that a live worker has given up runs when its item is delivered again', async () => {
  const { ajc, raw } = await startUpkeep();
  const [bystander] = await ajc.processes();
  const task = await plantTask(raw, 'active', { worker: bystander.id, tries: 1 });
  await ajc.worker({ handlers: { '': () => {} } });
  expect((await reaches(ajc, task, 'complete')).tries).toBe(2);
});

overlapping('items that the broker will never deliver again are removed, and their tasks ended', async () => {
  const { ajc, raw } = await startUpkeep({ runTime: '100ms', maxTries: 1 });
  const ofDeadGoWorker = await plantTask(raw, 'active');
  const exhausted = await plantTask(raw, 'retry');
  const unacked = await plantTask(raw, 'complete');
  for (let taken = 0; taken < 3; taken++) await takeItem(raw);
  expect((await reaches(ajc, ofDeadGoWorker, 'expired')).tries).toBe(1);
  expect((await reaches(ajc, exhausted, 'expired')).lastError).toBe(exhausted.last_err);
  await emptied(raw);
  expect(await raw.task(unacked.id)).toEqual(unacked);
});

overlapping('a stuck item is removed when its task has moved to another queue', async () => {
  const { ajc, raw } = await startUpkeep({ runTime: '1h' });
  const task = await ajc.tasks.enqueue({ type: 'quick' });
  await takeItem(raw);
  await ajc.queues.add({ name: 'UNSERVED' });
  await raw.put(`CHORIA_AJ.T.${task.id}`, { ...(await raw.task(task.id)), queue: 'UNSERVED' });
  await emptied(raw);
  expect(await raw.count('CHORIA_AJ_Q_UNSERVED')).toBe(1);
});

overlapping('a task is rescued although the leader loses its lease every few seconds', async () => {
  const { ajc, raw } = await startUpkeep({ runTime: '1h' });
  const task = await plantTask(raw, 'active', { worker: 'dead', tries: 1 });
  await takeItem(raw);
  const timer = setInterval(() => raw.jsm.streams.purge('KV_CHORIA_AJ_ELECTIONS').catch(() => {}), 3000);
  atEnd(() => clearInterval(timer));
  expect((await reaches(ajc, task, 'retry')).lastError).toBe('its worker stopped sending heartbeats');
});

overlapping('a broker that freezes for longer than the silence costs a running task nothing', async () => {
  const { ajc, server } = await startUpkeep({ runTime: '1h' });
  const held = gate();
  await ajc.worker({ handlers: { held: held.handler } });
  const task = await ajc.tasks.enqueue({ type: 'held' });
  await eventually(async () => (await ajc.processes()).some(({ running }) => running?.length));
  server.freeze();
  await sleep(12_000);
  server.thaw();
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'quick', queue: 'OTHER', delay: '5s' }), 'complete');
  held.open();
  expect((await reaches(ajc, task, 'complete')).tries).toBe(1);
});
