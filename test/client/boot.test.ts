import { expect, test } from 'vitest';
import { VERSION } from '../../src/base/version.js';
import { PostponeTask, RetryTask } from '../../src/index.js';
import { startTestServer, waitForState } from '../../src/testing.js';
import { projectFile } from '../support/checkout.js';
import { startSystem } from '../support/client.js';
import { atEnd, overlapping } from '../support/overlap.js';
import { until } from '../support/wait.js';

test("the version is the package's", () => {
  expect(VERSION).toBe(JSON.parse(projectFile('package.json')).version);
});

overlapping('several processes upsert a queue at once, and a later upsert keeps its pause', async () => {
  const { ajc } = await startSystem();
  const input = { name: 'EMAIL', concurrency: 5, rate: '10/s' };
  await Promise.all([1, 2, 3].map(() => ajc.queues.upsert(input)));
  await ajc.queues.pause('EMAIL');
  expect(await ajc.queues.upsert({ ...input, concurrency: 7 })).toMatchObject({
    ...input,
    concurrency: 7,
    paused: true,
  });
  await expect(ajc.queues.upsert({ ...input, memory: true })).rejects.toThrow('memory cannot change');
});

overlapping('a schedule that was read can be changed and given back', async () => {
  const { schedules, workflows } = (await startSystem()).ajc;
  const payload = Buffer.from('{"id":12345678901234567890}');
  await schedules.add({
    name: 'a',
    schedule: '0 8 * * *',
    timezone: 'Europe/Berlin',
    type: 't',
    payload,
    jitter: '1m',
  });
  const read = await schedules.pause('a');
  expect((await schedules.upsert(read)).revision).toBe(read.revision);

  const moved = await schedules.upsert({ ...read, timezone: 'Asia/Tokyo', jitter: undefined });
  expect(moved).toMatchObject({ schedule: 'CRON_TZ=Asia/Tokyo 0 8 * * *', paused: true });
  expect(moved.jitter).toBeUndefined();
  const later = await schedules.update('a', { ...moved, schedule: '0 9 * * *', paused: false });
  expect(later).toMatchObject({ schedule: 'CRON_TZ=Asia/Tokyo 0 9 * * *', paused: false });
  const both = { ...later, schedule: later.schedule.replace('9', '7'), timezone: 'America/Lima' };
  expect((await schedules.upsert(both)).schedule).toBe('CRON_TZ=America/Lima 0 7 * * *');
  expect(Buffer.from((await schedules.trigger('a')).payloadBytes)).toEqual(payload);

  const copy = await schedules.add({ ...later, name: 'b', timezone: 'Europe/Paris' });
  expect(copy.schedule).toBe('CRON_TZ=Europe/Paris 0 9 * * *');
  await expect(schedules.update('a', copy)).rejects.toThrow('cannot be renamed');
  await expect(schedules.upsert({ ...copy, timzone: 'UTC' } as any)).rejects.toThrow('did you mean "timezone"');

  await workflows.upsert({ name: 'flow', steps: [{ type: 't' }] });
  const flow = await schedules.add({ name: 'c', schedule: '@every 1h', workflow: 'flow' });
  expect(await schedules.upsert({ ...flow, name: 'd' })).toMatchObject({ workflow: 'flow', schedule: '@every 1h' });
  expect(await schedules.upsert({ ...flow, maxTries: 2 })).toMatchObject({ workflow: 'flow', maxTries: 2 });
});

overlapping('a test server moves through monthly slots, a delay and a retry', async () => {
  const server = await startTestServer({ now: '2031-01-15' });
  atEnd(server.close);
  const { client } = server;
  const billed: string[] = [];
  await client.worker({
    handlers: {
      bill: ({ scheduledFor }) => void billed.push(scheduledFor!.toISOString().slice(0, 10)),
      remind: ({ tries }) => tries > 1 || Promise.reject(new RetryTask('busy', { after: '1h' })),
    },
  });
  await client.schedules.add({ name: 'monthly', schedule: '@monthly', type: 'bill', catchup: 'none', deadline: '1m' });
  const { id } = await client.tasks.enqueue({ type: 'remind', delay: '1d' });
  await server.advance('23h');
  expect(await client.tasks.get(id)).toMatchObject({ state: 'new' });
  await server.advance('1h');
  await waitForState(client, id, 'retry');
  await server.advance('90d');
  await waitForState(client, id, 'complete');
  await until(() => billed.length >= 3);
  expect(billed).toEqual(['2031-02-01', '2031-03-01', '2031-04-01']);
});

overlapping('a test server stops for each delayed or postponed task on its way', async () => {
  const server = await startTestServer({ now: '2031-01-15' });
  atEnd(server.close);
  const { client, clock } = server;
  const hours: number[] = [];
  await client.worker({
    handlers: {
      poll() {
        if (hours.push(new Date(clock.now()).getUTCHours()) < 3) throw new PostponeTask({ after: '2h' });
      },
    },
  });
  const { id } = await client.tasks.enqueue({ type: 'poll', delay: '1h', deadline: '2031-01-15T12:00:00Z' });
  await server.advance('1d');
  expect(await client.tasks.wait(id)).toMatchObject({ state: 'complete' });
  expect(hours).toEqual([1, 3, 5]);
});
