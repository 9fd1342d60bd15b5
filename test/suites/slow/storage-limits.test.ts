/** Every limit that a server or an account can put on JetStream. */
import { expect } from 'vitest';
import { memoryLogger, openClient, openRaw, startSystem } from '../../support/client.js';
import { ANY_STORAGE, createOperator } from '../../support/jwt.js';
import { startCluster, startNats } from '../../support/nats.js';
import { atEnd, overlapping } from '../../support/overlap.js';
import { runAjc } from '../../support/process.js';
import { allComplete, enqueueAll, eventually, gate, logged, reaches } from '../../worker/setup.js';
import { expectAllToWork, inAccount, onServer, startLimited, startMonitored, troubles } from './limits.js';

const TASKS = 'CHORIA_AJ_TASKS';
const KILOBYTE = 'x'.repeat(1000);

for (const [limit, config] of Object.entries({
  max_bytes_required: inAccount('max_bytes_required: true, max_file: 64MB'),
  'max_bytes_required and no other limit': inAccount('max_bytes_required: true'),
  'max_bytes_required on a small server': `${inAccount('max_bytes_required: true')}\njetstream { max_file_store: 32MB }`,
  disk_max_stream_bytes: inAccount('max_bytes_required: true, disk_max_stream_bytes: 2MB'),
  'max_memory of 0': inAccount('max_memory: 0'),
  'max_ack_pending of an account': inAccount('max_ack_pending: 50'),
  'max_ack_pending of a server': onServer('max_ack_pending: 50'),
  duplicate_window: onServer('duplicate_window: 30s'),
  'duplicate_window of a second': onServer('duplicate_window: 1s'),
  max_request_batch: onServer('max_request_batch: 2'),
  max_consumers: inAccount('max_consumers: 1'),
  default_max_consumers: onServer('default_max_consumers: 1'),
  'batch limits': onServer('batch { max_inflight_per_stream: 1, max_inflight_total: 1, max_msgs: 1, timeout: 1s }'),
  max_buffered_msgs: 'jetstream { max_buffered_msgs: 5 }',
  max_buffered_size: 'jetstream { max_buffered_size: 4KB }',
  request_queue_limit: 'jetstream { request_queue_limit: 20, info_queue_limit: 20 }',
  'max_outstanding_catchup and max_concurrent_io': 'jetstream { max_outstanding_catchup: 1MB, max_concurrent_io: 4 }',
})) {
  overlapping(`everything works under ${limit}`, async () => expectAllToWork((await startLimited(config)).ajc));
}

overlapping('everything works in memory under mem_max_stream_bytes', async () => {
  const config = inAccount('max_bytes_required: true, mem_max_stream_bytes: 2MB, max_memory: 32MB');
  await expectAllToWork((await startLimited(config, { storage: { memory: true } })).ajc);
});

overlapping('--max-bytes overrides the size that fits, and one that is too big is refused by name', async () => {
  const server = await startNats({ config: inAccount('max_bytes_required: true, max_file: 64MB') });
  const tooBig = await runAjc(['task', 'initialize', '--max-bytes', '1GB'], server);
  expect([tooBig.code, tooBig.stderr]).toEqual([1, expect.stringContaining('64 MiB')]);
  expect((await runAjc(['task', 'initialize', '--max-bytes', '10MiB'], server)).code).toBe(0);
  expect((await runAjc(['queue', 'add', 'Q', '--max-bytes', '1MiB'], server)).code).toBe(0);
  const { jsm } = await openRaw(server.url);
  const sizes = [TASKS, 'CHORIA_AJ_Q_Q'].map(async (name) => (await jsm.streams.info(name)).config.max_bytes);
  expect(await Promise.all(sizes)).toEqual([10 << 20, 1 << 20]);
  expect((await runAjc(['queue', 'configure', 'Q', '--max-bytes', '2MiB'], server)).stdout).toContain('Max Size: 2');
});

overlapping('a concurrency over max_ack_pending is refused by name, and leaves no half of a queue', async () => {
  const { ajc, server } = await startLimited(inAccount('max_ack_pending: 50'));
  await expect(ajc.queues.add({ name: 'WIDE', concurrency: 80 })).rejects.toThrow(/50.*max_ack_pending/);
  expect(await ajc.queues.list()).toEqual([]);
  expect((await ajc.queues.add({ name: 'WIDE' })).concurrency).toBe(50);
  await expect(ajc.queues.configure('WIDE', { concurrency: 80, maxEntries: 5 })).rejects.toThrow('max_ack_pending');
  expect(await ajc.queues.get('WIDE')).toMatchObject({ concurrency: 50, maxEntries: 0 });

  // As release 0.1.0 left one.
  const { jsm } = await openRaw(server.url);
  await jsm.streams.add({ name: 'CHORIA_AJ_Q_HALF', subjects: ['CHORIA_AJ.Q.HALF.>'], retention: 'workqueue' as any });
  expect((await ajc.queues.list()).map(({ name }) => name)).toEqual(['HALF', 'WIDE']);
  await ajc.queues.delete('HALF');
});

overlapping('at max_streams a queue is refused by name, and a task runs without its priority', async () => {
  const { ajc, log } = await startLimited(inAccount('max_streams: 8'));
  await ajc.worker({ handlers: { x: () => 1 } });
  await expect(ajc.queues.add({ name: 'MORE' })).rejects.toThrow('max_streams');
  for (const delay of [0, 200])
    await reaches(ajc, await ajc.tasks.enqueue({ type: 'x', priority: 'high', delay }), 'complete');
  expect(await logged(log, 'runs at normal priority')).toContain('max_streams');
  await ajc.scheduler();
  await ajc.schedules.add({ name: 'urgent', schedule: '@every 1s', type: 'x', priority: 'high' });
  await eventually(async () => (await ajc.tasks.list({ schedule: 'urgent', state: 'complete' })).length > 0);
  expect(await troubles(ajc)).toContain('max_streams');
});

for (const [limit, config, words] of [
  ['max_streams', inAccount('max_streams: 4'), /max_streams/],
  ['max_file', inAccount('max_file: 0'), /nothing on disk|storage/],
] as const) {
  overlapping(`storage that cannot be created for ${limit} is refused by name, also to doctor`, async () => {
    const server = await startNats({ config });
    const { code, stdout } = await runAjc(['doctor'], server);
    expect([code, stdout]).toEqual([1, expect.stringMatching(words)]);
    expect(stdout).not.toContain('check that NATS is running');
  });
}

overlapping('under max_ha_assets, streams that cannot have three replicas get one, with a warning', async () => {
  const cluster = await startCluster(3, { config: onServer('max_ha_assets: 4') });
  atEnd(() => cluster.stop());
  const log = memoryLogger();
  const ajc = await openClient(cluster.url, { logger: log, timeout: '20s' });
  await expectAllToWork(ajc);
  await logged(log, 'with 1 replica');
});

for (const [discard, limit] of [
  ['old', { max_bytes: 200_000 }],
  ['new', { max_bytes: 200_000 }],
  ['old', { max_msgs: 150 }],
] as const) {
  overlapping(`a task stream with ${Object.keys(limit)} that discards ${discard} loses no accepted task`, async () => {
    const { server, raw } = await startSystem();
    await raw.jsm.streams.update(TASKS, { ...limit, discard: discard as any });
    const ajc = await openClient(server.url);
    const accepted: string[] = [];
    const refusals = new Set<string>();
    await ajc.tasks.enqueueMany(Array(600).fill({ type: 'x', payload: KILOBYTE.slice(0, 400) }), {
      onEnqueued: (id) => accepted.push(id),
      onFailed: ({ code }) => refusals.add(code),
    });
    expect([accepted.length > 50, [...refusals]]).toEqual([true, ['storage_full']]);
    expect(await troubles(ajc)).toContain(Object.keys(limit)[0]);
    const ran = new Set<string>();
    await ajc.worker({ handlers: { x: ({ id }) => void ran.add(id) } });
    await eventually(() => ran.size >= accepted.length);
    expect([...ran].sort()).toEqual(accepted.sort());
  });
}

overlapping('an age limit on the task stream spares a task that is still waiting', async () => {
  const { ajc, raw } = await startSystem();
  await raw.jsm.streams.update(TASKS, { max_age: 8e9, duplicate_window: 1e9 });
  await ajc.worker({ handlers: { x: () => 1 } });
  await reaches(ajc, await ajc.tasks.enqueue({ type: 'x', delay: '14s' }), 'complete');
  expect(await troubles(ajc)).toContain('max_age');
});

for (const [whose, config] of [
  ['account', inAccount('max_file: 1MB')],
  ['server', 'jetstream { max_file_store: 1MB }'],
]) {
  overlapping(`a full ${whose} prunes itself free of tasks that are past their retention`, async () => {
    const { ajc, server } = await startLimited(config, { storage: { retention: '1s' } });
    const { nc } = await openRaw(server.url);
    const finished = { type: 'x', queue: 'DEFAULT', state: 'complete', tries: 1, max_tries: 1, payload: null };
    for (let count = 0, size = 10_000; size > 0; count++) {
      const record = { ...finished, id: `old${count}`, created: new Date(), last_err: 'x'.repeat(size - 1) };
      await nc
        .jetstream()
        .publish(`CHORIA_AJ.T.${record.id}`, JSON.stringify(record))
        .catch(() => (size = Math.floor(size / 10)));
    }
    expect(await troubles(ajc)).toContain('nothing more can be stored');
    await ajc.worker({ handlers: { x: () => 1 } });
    await eventually(async () => (await ajc.tasks.enqueueAndWait({ type: 'x' })).state === 'complete');
  });
}

overlapping('a scheduler in an account that somebody else has filled is stalled, until there is room', async () => {
  const { ajc, server } = await startLimited(inAccount('max_file: 1MB'));
  await ajc.schedules.add({ name: 'tick', schedule: '@every 1s', type: 'x' });
  const scheduler = await startMonitored(['scheduler'], server.url);
  await scheduler.printed('Fired tick');
  const { nc, jsm } = await openRaw(server.url);
  await jsm.streams.add({ name: 'OTHER', subjects: ['other'] });
  for (let size = 100_000; size > 0; ) {
    await nc
      .jetstream()
      .publish('other', 'x'.repeat(size))
      .catch(() => (size = Math.floor(size / 10)));
  }
  await eventually(async () => (await scheduler.get('readyz')).includes('10002'));
  await jsm.streams.delete('OTHER');
  await eventually(scheduler.isReady);
});

overlapping('a consumer that is paused in NATS is a fault of its queue, until it is resumed', async () => {
  const { ajc, raw, log } = await startSystem();
  await ajc.worker({ handlers: { x: () => 1 } });
  await raw.jsm.consumers.pause('CHORIA_AJ_Q_DEFAULT', 'WORKERS', new Date(Date.now() + 3_600_000));
  const task = await ajc.tasks.enqueue({ type: 'x' });
  await logged(log, 'nats consumer resume');
  expect(await troubles(ajc)).toContain('its consumer is paused in NATS');
  await raw.jsm.consumers.resume('CHORIA_AJ_Q_DEFAULT', 'WORKERS');
  await reaches(ajc, task, 'complete');
});

overlapping("an account's JWT can set the same limits, also by tier, and doctor reads them", async () => {
  const tier = { ...ANY_STORAGE, disk_storage: 2_000_000, max_ack_pending: 20, consumer: 2, streams: 12 };
  const { config, creds } = createOperator({ tiered_limits: { R1: tier } });
  const { ajc } = await startLimited(config, { creds });
  await expectAllToWork(ajc);
  await ajc.queues.pause('DEFAULT');
  await eventually(async () => {
    await enqueueAll(ajc, 5, { type: 'x', payload: KILOBYTE.repeat(10) });
    return /tier R1 uses 1\.[789]/.test(await troubles(ajc));
  });
});

overlapping('an account whose JWT requires max_bytes, as hosted NATS does, works on a cluster', async () => {
  const tier = { ...ANY_STORAGE, disk_storage: 64 << 20, max_bytes_required: true, disk_max_stream_bytes: 8 << 20 };
  const { config, creds } = createOperator({ tiered_limits: { R1: tier, R3: tier } });
  const cluster = await startCluster(3, { config, creds, probe: { max_bytes: 1000 } });
  atEnd(() => cluster.stop());
  const ajc = await openClient(cluster.url, { creds, timeout: '20s' });
  await expectAllToWork(ajc);
  expect((await ajc.queues.get('DEFAULT')).replicas).toBe(3);
});

overlapping('new streams go to the servers that have the tags asked for, and queues follow', async () => {
  const cluster = await startCluster(3, { config: (index) => `server_tags: [s${index}]` });
  atEnd(() => cluster.stop());
  const init = (tag: string) =>
    runAjc(['task', 'initialize', '--replicas', '1', '--cluster', 'test', '--tag', tag], cluster);
  expect(await init('nowhere')).toMatchObject({ code: 1, stderr: expect.stringContaining('nowhere') });
  expect((await init('s1')).code).toBe(0);
  expect((await runAjc(['queue', 'add', 'Q', '--replicas', '1'], cluster)).code).toBe(0);
  const { jsm } = await openRaw(cluster.url);
  const streams = await jsm.streams.list().next();
  expect(streams.map(({ cluster }) => cluster?.leader)).toEqual(Array(8).fill('n2'));
});

for (const stream of [
  TASKS,
  'KV_CHORIA_AJ_CONFIGURATION',
  'CHORIA_AJ_WAITING',
  'KV_CHORIA_AJ_STATE',
  'CHORIA_AJ_RUNS',
]) {
  overlapping(`daemons notice that ${stream} is deleted, say so, and go on firing, releasing and pruning`, async () => {
    const { ajc, raw, log } = await startSystem({ storage: { retention: '2s' } });
    await Promise.all([ajc.scheduler(), ajc.worker({ handlers: { x: () => 1 } })]);
    await ajc.tasks.enqueueMany(Array(100).fill({ type: 'x', delay: 100 }));
    await eventually(async () => (await raw.count(TASKS)) === 0);
    await raw.jsm.streams.delete(stream);
    await logged(log, stream);

    await ajc.schedules.add({ name: 'once', schedule: '@every 1s', type: 'x', limit: 1 });
    expect((await ajc.tasks.enqueueAndWait({ type: 'x', delay: 100 })).state).toBe('complete');
    await eventually(async () => (await ajc.schedules.history('once'))[0]?.outcome === 'fired');
    await eventually(async () => (await raw.count(TASKS)) === 0);
  });
}

overlapping('a queue on a dead server is shown as offline, and holds up no other', async () => {
  const cluster = await startCluster(3, { config: (index) => `server_tags: [s${index}]` });
  atEnd(() => cluster.stop());
  const { url } = cluster.servers[0]!;
  const ajc = await openClient(url, { timeout: '10s' });
  await ajc.queues.add({ name: 'LOST', replicas: 1, tags: ['s2'] });
  await ajc.queues.add({ name: 'DEFAULT' });
  const stuck = await ajc.tasks.enqueue({ type: 'x', queue: 'LOST' });
  await cluster.servers[2]!.kill();
  await eventually(async () => /LOST.*offline/.test((await runAjc(['queue', 'list'], { url })).stdout));
  const held = gate();
  held.open();
  await ajc.worker({ handlers: { x: held.handler }, queues: ['LOST', 'DEFAULT'] });
  await allComplete(ajc, await enqueueAll(ajc, 3, { type: 'x' }));
  expect(await troubles(ajc)).toContain('queue LOST is offline');
  await cluster.servers[2]!.restart();
  await reaches(ajc, stuck, 'complete');
});
