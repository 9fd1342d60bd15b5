import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { commandHandler } from '../../../src/index.js';
import { slotTaskId } from '../../../src/model/id.js';
import { serve } from '../../server/support.js';
import { openClient, startSystem } from '../../support/client.js';
import { TestClock } from '../../support/clock.js';
import { overlapping } from '../../support/overlap.js';
import { startMailServer, startReceiver } from '../../support/receivers.js';
import { tempDirectory } from '../../support/temp.js';
import { eventually, fail, gate, logged, plantRecord } from '../../worker/setup.js';

async function start(destinationsAt = (url: string): any => ({ ops: { url } })) {
  const system = await startSystem();
  const receiver = await startReceiver();
  const destinations = destinationsAt(receiver.url);
  const alerter = await system.ajc.alerts.start({ destinations });
  /** Whatever was raised before this has been sent once it resolves. */
  const settled = async () => {
    await eventually(async () => (await system.ajc.alerts.test()).every(({ delivered }) => delivered));
    return receiver.told().filter((line) => !line.startsWith('test'));
  };
  return { ...system, receiver, destinations, alerter, settled };
}

const runs = (ajc, name: string, count: number, state: string) =>
  eventually(async () => (await ajc.tasks.list({ schedule: name, state })).length >= count);

overlapping('every type of destination is told of a failure, with its secrets masked and no live markup', async () => {
  const mail = await startMailServer();
  const cwd = tempDirectory();
  const { ajc, receiver } = await start((url) => ({
    hook: { url, secret: 'key' },
    chat: { slack: `${url}/chat` },
    mail: { email: ['ops@example.com', 'Ann <ann@example.com>'], smtp: mail.url(), from: 'ajc@example.com' },
    pager: { command: 'cat > part; echo "$AJC_ALERT_KIND" >> part; mv part alert', cwd },
    others: { url: `${url}/others`, schedule: 'other' },
  }));
  const command = 'echo "<!channel> password=hunter22"; sleep 0.1; echo "No space left on device" >&2; exit 3';
  await ajc.worker({ handlers: { job: commandHandler({ command }) } });
  await ajc.scheduler();
  await ajc.schedules.add({ name: 'backup', schedule: '@at now', type: 'job', maxTries: 1 });

  const alert = await receiver.gets('failed');
  const [task] = await ajc.tasks.list();
  expect(alert).toMatchObject({
    schedule: 'backup',
    task: task.id,
    host: hostname(),
    error: 'command exited with code 3: No space left on device',
    output: '<!channel> password=[masked]\nNo space left on device',
    command: `ajc task logs ${task.id}`,
  });
  expect(new Date(alert.slot)).toEqual(task.scheduledFor);
  const [{ headers, raw }] = receiver.at();
  const signed = `${alert.id}.${headers['webhook-timestamp']}.${raw}`;
  expect(headers['webhook-signature']).toBe(`v1,${createHmac('sha256', 'key').update(signed).digest('base64')}`);

  const chat = await eventually(() => receiver.at('/chat')[0]?.body);
  expect(chat.text).toContain('&lt;!channel&gt; password=[masked]');
  const letter = await eventually(() => mail.mails[0]);
  expect(letter).toMatchObject({ user: 'ajc', to: ['ops@example.com', 'ann@example.com'] });
  expect(letter.text).toMatch(/Subject: \[ajc\] Schedule backup failed.*No space left on device/s);
  expect(await eventually(() => readFileSync(join(cwd, 'alert'), 'utf8'))).toMatch(
    /^\{.*"schedule":"backup".*\}failed\n$/,
  );
  await ajc.alerts.test('others');
  expect(receiver.told('/others')).toEqual(['test system']);
  expect(await ajc.alerts.list({ kind: 'failed' })).toMatchObject([{ id: alert.id, taskId: task.id }]);
});

overlapping('a schedule that keeps failing is told once, through takeovers, and then its recovery', async () => {
  const { ajc, server, receiver, destinations, alerter, settled } = await start();
  let broken = true;
  await ajc.worker({ handlers: { job: () => broken && fail() } });
  await ajc.scheduler();
  await ajc.schedules.add({ name: 'tick', schedule: '@every 1s', type: 'job', maxTries: 1 });
  await receiver.gets('failed');
  await (await openClient(server.url)).alerts.start({ destinations });
  await alerter.close();
  await runs(ajc, 'tick', 5, 'failed');
  broken = false;
  await receiver.gets('recovered');
  await runs(ajc, 'tick', 3, 'complete');
  expect(await settled()).toEqual(['failed tick', 'recovered tick']);
});

overlapping('a job is late with no worker alive, then overlong without being stopped, then recovered', async () => {
  const { ajc, receiver, settled } = await start();
  await ajc.scheduler();
  await ajc.schedules.add({ name: 'bill', schedule: '@at now', type: 'job', alertIfLate: '1s', alertIfLonger: '1s' });
  expect(await receiver.gets('late')).toMatchObject({ error: 'no worker is taking tasks from queue DEFAULT' });
  const running = gate();
  await ajc.worker({ handlers: { job: running.handler } });
  const { context } = await running.entered();
  context.log.info('still copying');
  expect(await receiver.gets('overlong')).toMatchObject({ host: hostname(), output: 'still copying' });
  expect(context.signal.aborted).toBe(false);
  running.open();
  expect((await receiver.gets('recovered')).summary).toBe(
    'Schedule bill has succeeded again, after being late and running long',
  );
  expect(await settled()).toEqual(['late bill', 'overlong bill', 'recovered bill']);
});

overlapping(
  'a limit that passes while nobody watches is told by the next, and a job within its limits is not',
  async () => {
    const { ajc, receiver, destinations, alerter, settled } = await start();
    const running = gate();
    await ajc.worker({ handlers: { slow: running.handler, quick: () => {} } });
    await ajc.schedules.add({
      name: 'quick',
      schedule: '@yearly',
      type: 'quick',
      alertIfLate: '1h',
      alertIfLonger: '1h',
    });
    await ajc.schedules.add({ name: 'slow', schedule: '@yearly', type: 'slow', alertIfLonger: '4s' });
    await ajc.scheduler();
    await ajc.schedules.trigger('slow');
    await ajc.schedules.trigger('quick');
    await running.entered();
    await alerter.close();
    await ajc.alerts.start({ destinations });
    await receiver.gets('overlong');
    running.open();
    await receiver.gets('recovered');
    expect(await settled()).toEqual(['overlong slow', 'recovered slow']);
  },
);

overlapping('a pause after failures, a missed slot, and on request a success are told; a cancel is not', async () => {
  const { ajc, receiver, settled } = await start((url) => ({
    ops: { url },
    good: { url: `${url}/good`, on: 'succeeded', tag: 'db' },
  }));
  await ajc.schedules.add({ name: 'old', schedule: '@at now', type: 'fine', deadline: '1ms' });
  await ajc.schedules.add({ name: 'bad', schedule: '@every 1s', type: 'bad', maxTries: 1, pauseAfterFailures: 2 });
  await ajc.schedules.add({ name: 'good', schedule: '@yearly', type: 'fine', tags: ['db'] });
  await ajc.tasks.cancel((await ajc.tasks.enqueue({ type: 'bad', delay: '1h' })).id);
  await ajc.worker({ handlers: { bad: () => fail(), fine: () => {} } });
  await ajc.scheduler();
  await ajc.schedules.trigger('good');
  await ajc.tasks.enqueue({ type: 'fine' });
  await Promise.all([receiver.gets('paused'), receiver.gets('missed'), receiver.gets('succeeded', '/good')]);
  expect((await settled()).sort()).toEqual(['failed bad', 'missed old', 'paused bad']);
  expect(receiver.told('/good').filter((line) => !line.startsWith('test'))).toEqual(['succeeded good']);
});

overlapping('with no scheduler the heartbeat stops and somebody is told, and both end with its return', async () => {
  const { ajc, receiver, log, settled } = await start((url) => ({
    ops: { url },
    deadman: { heartbeat: `${url}/ping`, every: '1s' },
  }));
  await ajc.schedules.add({ name: 'nightly', schedule: '@yearly', type: 'job' });
  const scheduler = await ajc.scheduler();
  await eventually(() => receiver.at('/ping').length >= 2);
  await scheduler.close();
  await logged(log, 'Not pinging deadman: no scheduler is running');
  const pings = receiver.at('/ping').length;
  await receiver.gets('no-scheduler');
  expect(receiver.at('/ping')).toHaveLength(pings);
  await ajc.scheduler();
  await receiver.gets('recovered');
  await eventually(() => receiver.at('/ping').length > pings);
  expect(receiver.at('/ping')[0].method).toBe('GET');
  expect(await settled()).toEqual(['no-scheduler system', 'recovered system']);
});

overlapping('a destination that is down gets its alerts later, once, and holds up no other', async () => {
  const up = await startReceiver();
  const { ajc, server, receiver, settled } = await start((url) => ({ ops: { url }, up: { url: up.url } }));
  receiver.status = 503;
  await ajc.worker({ handlers: { job: () => fail() } });
  await ajc.tasks.enqueue({ type: 'job', maxTries: 1 });
  await up.gets('failed');
  await eventually(() => receiver.refused >= 2);
  const { call } = await serve(server.url);
  expect((await call('GET /v1/alerts')).body).toMatchObject({
    alerts: [{ kind: 'failed', type: 'job', error: 'out of order' }],
    destinations: [
      { name: 'ops', pending: 1, error: expect.stringContaining('503'), delivered_by: hostname() },
      { name: 'up' },
    ],
  });
  expect((await call('POST /v1/alerts/test', { destination: 'ops' })).body.results).toMatchObject([
    { delivered: false },
  ]);
  expect((await call('POST /v1/alerts/test', { destination: 'opz' })).status).toBe(404);
  receiver.status = 200;
  await receiver.gets('failed');
  expect(await settled()).toEqual(['failed job']);
});

overlapping(
  'a thousand failures make a few messages, and each is counted, also when its record is discarded',
  async () => {
    const { ajc, settled } = await start();
    await ajc.worker({ handlers: { job: () => fail() }, concurrency: 50, discard: ['expired'] });
    await ajc.tasks.enqueueMany(Array.from({ length: 1000 }, () => ({ type: 'job', maxTries: 1 })));
    const counted = async () =>
      (await ajc.alerts.list({ kind: 'failed', limit: 1000 })).reduce((sum, { count }) => sum + count, 0);
    await eventually(async () => (await counted()) >= 1000);
    expect((await settled()).length).toBeLessThan(10);
    expect(await counted()).toBe(1000);
  },
);

overlapping(
  "a failure under a Go worker, which drops a task's schedule, is still told as that schedule's",
  async () => {
    const { ajc, raw, receiver } = await start();
    await ajc.schedules.add({ name: 'report', schedule: '@yearly', type: 'report:build', paused: true });
    await plantRecord(raw, 'terminated', { id: slotTaskId('report', Date.UTC(2026, 0, 1)), type: 'report:build' });
    expect(await receiver.gets('failed')).toMatchObject({ schedule: 'report' });
  },
);

overlapping('a job that no worker takes is told of after a minute, with no limit given and no later slot', async () => {
  const clock = new TestClock();
  const { ajc } = await startSystem({ clock });
  const receiver = await startReceiver();
  await ajc.alerts.start({ destinations: { ops: { url: receiver.url } } });
  await ajc.scheduler();
  await ajc.schedules.add({ name: 'daily', schedule: '@at now', type: 'job', skipIfWaiting: true });
  await eventually(async () => (await ajc.schedules.history('daily')).length > 0);
  clock.step(61_000);
  expect((await receiver.gets('late')).summary).toBe('Schedule daily did not start within 1m');
});
