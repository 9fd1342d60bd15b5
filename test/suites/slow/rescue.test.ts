import { expect } from 'vitest';
import { openClient, openRaw } from '../../support/client.js';
import { freePort, startCluster } from '../../support/nats.js';
import { atEnd, overlapping } from '../../support/overlap.js';
import { eventually, plantTask, reaches, takeItem } from '../../worker/setup.js';
import { leadUpkeep, openJournal, startJournalled } from './journal.js';

const HEARTBEATS = 'KV_CHORIA_AJ_PROCESSES';

/** Resolves once rescue has taken back an ordinary task that is abandoned now, so has had time to take any other. */
async function outlastRescue({ ajc, raw }, fields = {}) {
  await ajc.queues.add({ name: 'WITNESS', runTime: '1h' });
  const task = await plantTask(raw, 'active', { queue: 'WITNESS', worker: 'dead', tries: 1, ...fields });
  await takeItem(raw, 'WITNESS');
  await reaches(ajc, task, 'retry');
}

overlapping('what a Go worker keeps in progress past the run time, or holds while blocked, is left to it', async () => {
  const system = await startJournalled({ runTime: '3s' });
  const { ajc, raw, log, runs } = system;
  await leadUpkeep(system);
  const running = await plantTask(raw, 'active');
  const blocked = await plantTask(raw, 'blocked', { dependencies: [running.id] });
  const [inProgress, ...others] = [await takeItem(raw), await takeItem(raw)];
  const keeping = setInterval(() => [inProgress, ...others].map((item) => item.respond('+WPI')), 200);
  atEnd(() => clearInterval(keeping));
  await system.startWorker();
  await outlastRescue(system, { rescue_after: 18e9 });
  expect([await raw.task(running.id), await raw.task(blocked.id)]).toEqual([running, blocked]);
  expect(log.lines.filter((line) => line.includes('silent worker'))).toHaveLength(1);
  expect(runs()).toEqual([]);

  // Once that worker has died, JetStream gives its task to another.
  clearInterval(keeping);
  await eventually(async () => (await ajc.tasks.get(running.id)).errors.length > 0);
});

overlapping('running tasks keep their workers when the heartbeat bucket is deleted, and rescue goes on', async () => {
  const system = await startJournalled();
  const { ajc, raw, runs } = system;
  await leadUpkeep(system);
  // A reader that went by sequence would then wait for minutes before it saw a heartbeat in the new bucket.
  for (let count = 0; count < 300; count++) await raw.put('$KV.CHORIA_AJ_PROCESSES.junk', '');
  const task = await ajc.tasks.enqueue({ type: 'gated' });
  const worker = await system.startWorker();
  await system.started(1);
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'sleeps', payload: 4000 }), 'complete');
  await raw.jsm.streams.delete(HEARTBEATS);
  await outlastRescue(system);
  system.openGate();
  expect(await reaches(ajc, task, 'complete')).toMatchObject({ tries: 1, errors: [] });
  expect(runs(task)).toHaveLength(1);
  expect(worker.output.stderr + system.log.lines).toContain('CHORIA_AJ_PROCESSES');
});

overlapping('no task is taken back while the broker refuses heartbeats, and the worker is unready', async () => {
  const system = await startJournalled();
  const { ajc, raw, runs } = system;
  await leadUpkeep(system);
  const monitor = `127.0.0.1:${await freePort()}`;
  const worker = await system.startWorker(['--monitor', monitor]);
  const task = await ajc.tasks.enqueue({ type: 'gated', rescueAfter: '6s' });
  await system.started(1);
  await raw.jsm.streams.update(HEARTBEATS, { max_msg_size: 10 });
  await worker.printed('Could not send a heartbeat for');
  const ready = await fetch(`http://${monitor}/readyz`);
  expect([ready.status, await ready.text()]).toEqual([503, expect.stringContaining('send a heartbeat')]);
  await raw.jsm.streams.update(HEARTBEATS, { max_msg_size: -1 });
  await eventually(async () => (await fetch(`http://${monitor}/readyz`)).ok);
  system.openGate();
  expect(await reaches(ajc, task, 'complete')).toMatchObject({ tries: 1, errors: [] });
  expect(runs()).toHaveLength(1);
});

overlapping("a worker tells why a pull was refused, and keeps to its consumer's new limits", async () => {
  const { ajc, raw, startWorker } = await startJournalled();
  const worker = await startWorker();
  await raw.jsm.consumers.update('CHORIA_AJ_Q_DEFAULT', 'WORKERS', { max_expires: 1e8, max_batch: 2 });
  await eventually(
    async () =>
      (await ajc.tasks.enqueueAndWait({ type: 'sleeps' })) && /Exceeded MaxRequest/.test(worker.output.stderr),
  );
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'sleeps' }), 'complete');
});

overlapping("a task is rescued from a queue that was made again, and takes on no earlier item's silence", async () => {
  const system = await startJournalled();
  const { ajc, raw, runs } = system;
  await leadUpkeep(system);
  await plantTask(raw, 'active', { worker: 'dead', tries: 1, rescue_after: 3600e9 });
  await takeItem(raw);
  await outlastRescue(system, { rescue_after: 5e9 });
  await raw.jsm.streams.delete('CHORIA_AJ_Q_DEFAULT');
  await ajc.queues.add({ name: 'DEFAULT', runTime: '1h', rescueAfter: '5s' });
  const task = await ajc.tasks.enqueue({ type: 'command' });
  const first = await system.startWorker();
  await system.started(1);
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'sleeps', payload: 3000 }), 'complete');
  expect(await ajc.tasks.get(task.id)).toMatchObject({ state: 'active', tries: 1 });
  first.signal('SIGKILL');
  await first.exited;
  system.openGate();
  await system.startWorker();
  await reaches(ajc, task, 'complete');
  expect(runs(task)).toHaveLength(2);
});

overlapping('rescue goes on while one queue is on a dead server', async () => {
  const cluster = await startCluster(3, { config: (index) => `server_tags: [s${index}]` });
  atEnd(() => cluster.stop());
  const { url } = cluster.servers[0]!;
  const [ajc, raw, journal] = [await openClient(url), await openRaw(url), openJournal(url)];
  await ajc.queues.add({ name: 'DEFAULT', runTime: '1h', rescueAfter: '5s' });
  await raw.jsm.streams.add({
    name: 'CHORIA_AJ_Q_LOST',
    subjects: ['CHORIA_AJ.Q.LOST.>'],
    retention: 'workqueue' as any,
    placement: { cluster: 'test', tags: ['s2'] },
  });
  await ajc.tasks.enqueue({ type: 'gated', queue: 'LOST' });
  const task = await ajc.tasks.enqueue({ type: 'gated' });
  const first = await journal.startWorker();
  await journal.started(1);
  await cluster.servers[2]!.kill();
  first.signal('SIGKILL');
  await first.exited;
  journal.openGate();
  await journal.startWorker();
  await eventually(async () => (await ajc.tasks.get(task.id)).state === 'complete');
  expect(journal.runs()).toMatchObject([{ ended: false }, { ended: true }]);
});
