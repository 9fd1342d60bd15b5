import { describe, expect } from 'vitest';
import { memoryLogger, openClient, openRaw } from '../../support/client.js';
import { startNats } from '../../support/nats.js';
import { overlapping } from '../../support/overlap.js';
import { startProxy } from '../../support/proxy.js';
import { until } from '../../support/wait.js';

const LIMIT = 4_000_000;
const LIMITS = {
  server: { config: `jetstream { max_file_store: ${LIMIT} }` },
  account: {
    config: `accounts { A { jetstream { max_file: ${LIMIT} }, users [{ user: a, password: a }] } }\nno_auth_user: a`,
    // 2.9 stores a message before it checks this limit, and so drops the record that a refused one was to replace.
    minimumVersion: '2.10.23',
  },
};
/** More than expiring leases and heartbeats can free. */
const payload = 'x'.repeat(8000);
const ADVICE = /free some space or raise the server's or the account's storage limit/;

async function startLimited(limit: { config: string }) {
  const { url, port } = await startNats(limit);
  const raw = await openRaw(url);
  await raw.jsm.streams.add({ name: 'BALLAST', subjects: ['ballast'] });
  const isStored = (size: number) => raw.put('ballast', 'x'.repeat(size)).then(Boolean, () => false);
  return {
    raw,
    port,
    async join() {
      const log = memoryLogger();
      const warned = () => until(() => log.lines.some((line) => /^(warn|error)/.test(line) && ADVICE.test(line)));
      return { ajc: await openClient(url, { logger: log, wait: true }), log, warned };
    },
    async fill() {
      for (const size of [500_000, 20_000, 1000, 1]) while (await isStored(size));
    },
    free: () => raw.jsm.streams.purge('BALLAST'),
  };
}

describe.each(Object.entries(LIMITS))("when the %s's store is full", (_, limit) => {
  overlapping('writes are refused with what to do, reads go on, and writes work again once there is room', async () => {
    const { join, fill, free } = await startLimited(limit);
    const { ajc } = await join();
    const before = await ajc.tasks.enqueue({ type: 'job' });
    await fill();

    const refusal = { code: 'storage_full', message: expect.stringMatching(ADVICE) };
    await expect(ajc.tasks.enqueue({ type: 'job', payload })).rejects.toMatchObject(refusal);
    const schedule = { name: 'tick', schedule: '@daily', type: 'job', payload };
    await expect(ajc.schedules.add(schedule)).rejects.toMatchObject(refusal);
    expect((await (await join()).ajc.tasks.list()).map(({ id }) => id)).toEqual([before.id]);

    await free();
    await until(() => ajc.tasks.enqueue({ type: 'job', payload }));
    await ajc.schedules.add(schedule);
    expect(await ajc.tasks.list()).toHaveLength(2);
  });

  overlapping('a task whose record took the last of the room is accepted, and runs once there is more', async () => {
    const { join, fill, free, port } = await startLimited(limit);
    const { ajc } = await join();
    await ajc.queues.add({ name: 'jobs' });
    const proxy = await startProxy(port);
    const itemLost = proxy.drop(/^HPUB CHORIA_AJ\.Q\./);
    const enqueued = (await openClient(proxy.url)).tasks.enqueue({ type: 'job', queue: 'jobs' });
    await itemLost;
    await fill();
    proxy.restore();
    const { id } = await enqueued;

    await free();
    await ajc.worker({ queues: ['jobs'], handlers: { job() {} } });
    expect((await ajc.tasks.wait(id)).state).toBe('complete');
  });

  overlapping('a scheduler says so, and afterwards every slot has its task and its run', async () => {
    const { join, fill, free, raw } = await startLimited(limit);
    const { ajc, warned } = await join();
    await ajc.schedules.add({ name: 'tick', schedule: '@every 1s', type: 'job', payload, catchup: 'all' });
    await ajc.scheduler();
    await ajc.worker({ handlers: { job() {} } });
    await until(async () => (await raw.tasks()).length > 0);
    await fill();
    await warned();
    // Long enough for the lease to lapse and for slots to pile up.
    const filledAt = Date.now();
    await until(() => Date.now() > filledAt + 3000);

    await free();
    const freedAt = Date.now();
    const runs = await until(async () => {
      const history = await ajc.schedules.history('tick');
      return +history[0]!.slot > freedAt && history.reverse();
    });
    const [created] = await raw.messages('KV_CHORIA_AJ_CONFIGURATION', '$KV.*.scheduled_tasks.tick');
    const first = Math.floor(+created.time / 1000) + 1;
    expect(runs.map(({ slot }) => +slot / 1000)).toEqual(runs.map((_, index) => first + index));
    for (const { taskId } of runs) expect((await ajc.tasks.wait(taskId!)).state).toBe('complete');
  });

  overlapping(
    'a worker says so, and stores the outcome that it was holding without running the task again',
    async () => {
      const { join, fill, free } = await startLimited(limit);
      const { ajc, warned } = await join();
      const { id } = await ajc.tasks.enqueue({ type: 'job' });
      let runs = 0;
      let finish = (_result: string) => {};
      await ajc.worker({ handlers: { job: () => new Promise((resolve) => ([runs, finish] = [runs + 1, resolve])) } });
      await until(() => runs);
      await fill();
      finish(payload);
      await warned();
      expect((await ajc.tasks.get(id)).state).toBe('active');

      await free();
      expect(await ajc.tasks.wait(id)).toMatchObject({ state: 'complete', result: payload, tries: 1 });
      expect(runs).toBe(1);
    },
  );

  overlapping('daemons that start meanwhile say so, wait, and then work', async () => {
    const { join, fill, free } = await startLimited(limit);
    const { ajc } = await join();
    const { id } = await ajc.tasks.enqueue({ type: 'job' });
    await fill();
    const [scheduler, worker] = [await join(), await join()];
    const started = Promise.all([scheduler.ajc.scheduler(), worker.ajc.worker({ handlers: { job() {} } })]);
    await Promise.race([started, Promise.all([scheduler.warned(), worker.warned()])]);

    await free();
    const [{ name }] = await started;
    expect((await ajc.tasks.wait(id)).state).toBe('complete');
    await until(async () => (await ajc.processes()).some((process) => process.name === name && process.leader));
  });
});
