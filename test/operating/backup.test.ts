import type { NatsConnection } from 'nats';
import { expect, test } from 'vitest';
import { openClient, openRaw } from '../support/client.js';
import { TestClock } from '../support/clock.js';
import { startGuardedNats } from '../support/roles.js';
import { until } from '../support/wait.js';

const HOUR = 3_600_000;

async function ask(nc: NatsConnection, subject: string, body: string | Uint8Array) {
  const { data } = await nc.request(subject, body, { timeout: 30_000 });
  const answer = JSON.parse(Buffer.from(data).toString() || '{}');
  expect(answer.error).toBeUndefined();
  return answer;
}

/** The calls behind `nats backup stream`. */
async function snapshot(nc: NatsConnection, name: string) {
  const inbox = `_INBOX.snapshot.${name}`;
  const arriving = nc.subscribe(inbox);
  const { config, state } = await ask(
    nc,
    `$JS.API.STREAM.SNAPSHOT.${name}`,
    JSON.stringify({ deliver_subject: inbox }),
  );
  const chunks = [];
  for await (const message of arriving) {
    if (message.data.length === 0) break;
    chunks.push(message.data);
    message.respond();
  }
  return { config, state, chunks };
}

/** The calls behind `nats backup restore stream`. */
async function restore(nc: NatsConnection, { chunks, ...stream }: Awaited<ReturnType<typeof snapshot>>) {
  const { deliver_subject } = await ask(nc, `$JS.API.STREAM.RESTORE.${stream.config.name}`, JSON.stringify(stream));
  for (const chunk of [...chunks, '']) await ask(nc, deliver_subject, chunk);
}

test.each([
  [false, 3],
  [true, 0],
])('snapshots restore a system on a new server; with skipMissed %s, %i past slots fire', async (skipMissed, fired) => {
  const clock = new TestClock('2030-01-01T00:30:00Z');
  const [old, fresh] = await Promise.all([startGuardedNats(), startGuardedNats()]);
  const login = { user: 'admin', password: 'admin', clock };
  const before = await openClient(old.url, login);
  await before.queues.add({ name: 'jobs', concurrency: 7 });
  await before.schedules.add({ name: 'hourly', schedule: '@hourly', type: 'a', queue: 'jobs', catchup: 'all' });
  await before.scheduler();
  const source = await openRaw(old.url, { user: 'admin', pass: 'admin' });
  await until(() => source.last('KV_CHORIA_AJ_STATE', '$KV.CHORIA_AJ_STATE.marks.scheduler'));
  const tasks = [
    await before.tasks.enqueue({ type: 'a', queue: 'jobs', payload: 1 }),
    await before.tasks.enqueue({ type: 'a', queue: 'jobs', payload: 2, delay: '1h' }),
  ];
  await before.close();

  const target = await openRaw(fresh.url, { user: 'admin', pass: 'admin' });
  for await (const name of source.jsm.streams.names()) {
    if (!/ELECTIONS|PROCESSES/.test(name)) await restore(target.nc, await snapshot(source.nc, name));
  }
  clock.step(3 * HOUR);

  const after = await openClient(fresh.url, login);
  expect(await after.queues.get('jobs')).toMatchObject({ concurrency: 7, ready: 1, waiting: 1 });
  await after.scheduler({ skipMissed });
  await after.worker({ queues: ['jobs'], handlers: { a: (task) => task.payload } });
  for (const { id } of tasks) expect((await after.tasks.wait(id)).state).toBe('complete');
  clock.step(HOUR);
  await until(async () => (await after.schedules.get('hourly')).lastRun?.slot.getUTCHours() === 4);
  expect((await after.tasks.list()).length).toBe(tasks.length + fired + 1);
});
