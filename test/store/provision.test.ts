import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/index.js';
import { memoryLogger, openClient, openRaw, startSystem } from '../support/client.js';
import { startCluster, startNats } from '../support/nats.js';
import { until } from '../support/wait.js';

const go = JSON.parse(readFileSync(new URL('../fixtures/go-wire.json', import.meta.url), 'utf8'));
const DAY = 86_400_000;

test('new streams and consumers are configured as the Go tool configures them', async () => {
  const { ajc, raw } = await startSystem();
  await ajc.queues.add({ name: 'EMAIL' });
  await ajc.tasks.enqueue({ type: 'x' });

  for (const [name, config] of Object.entries<any>(go.streams)) {
    // Ours keeps earlier definitions of a schedule.
    const ours = name === 'KV_CHORIA_AJ_CONFIGURATION' ? { max_msgs_per_subject: 10 } : {};
    // It also refuses a new task rather than drop an old one, should the stream be given a size limit.
    expect((await raw.jsm.streams.info(name)).config).toMatchObject({ ...config, ...ours, discard: 'new' });
  }
  for (const [stream, config] of Object.entries<any>(go.consumers)) {
    expect((await raw.jsm.consumers.info(stream, 'WORKERS')).config).toMatchObject(config);
  }
  expect((await ajc.info()).retention).toBe(30 * DAY);
});

test('no stream of ours is on the subjects where the Go tool looks for queues', async () => {
  const { ajc, raw } = await startSystem();
  await ajc.tasks.enqueue({ type: 'x', priority: 'high' });
  await ajc.tasks.enqueue({ type: 'x', priority: 'low', delay: '1h' });
  expect(await raw.jsm.streams.names('CHORIA_AJ.Q.>').next()).toEqual(['CHORIA_AJ_Q_DEFAULT']);
});

test("the Go tool's storage is used as it is, and its tasks are not pruned", async () => {
  const server = await startNats();
  const raw = await openRaw(server.url);
  for (const config of Object.values<any>(go.streams)) await raw.jsm.streams.add({ ...config });

  const ajc = await openClient(server.url, { storage: { retention: '1h', memory: true } });
  for (const [name, config] of Object.entries<any>(go.streams)) {
    expect((await raw.jsm.streams.info(name)).config).toMatchObject(config);
  }
  expect(await ajc.info()).toMatchObject({ retention: 0, queues: ['DEFAULT', 'EMAIL'] });
  // These streams were made without their consumers, as by a creator that died half way.
  expect(await ajc.queues.get('DEFAULT')).toMatchObject({ runTime: 60_000, maxTries: 100 });
});

test('many clients that race to first use a cluster all succeed, with three replicas', async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const firstUse = async () => (await openClient(cluster.url, { timeout: '30s' })).tasks.enqueue({ type: 'x' });
  await Promise.all(Array.from({ length: 10 }, firstUse));

  const ajc = await openClient(cluster.url, { timeout: '30s' });
  expect((await ajc.info()).streams.map(({ replicas }) => replicas)).toEqual(Array(7).fill(3));
  expect(await ajc.queues.get('DEFAULT')).toMatchObject({ replicas: 3, entries: 10 });
});

test('storage that has vanished is created again', async () => {
  const { ajc, raw } = await startSystem();
  await raw.jsm.streams.delete('CHORIA_AJ_TASKS');
  await raw.jsm.streams.delete('KV_CHORIA_AJ_CONFIGURATION');
  const { id } = await ajc.tasks.enqueue({ type: 'x' });
  expect((await ajc.tasks.get(id)).state).toBe('new');
  expect(await ajc.schedules.list()).toEqual([]);
});

test('a server without JetStream is named as such, even to a daemon that would wait', async () => {
  const server = await startNats({ jetstream: false });
  await expect(connect({ servers: server.url, wait: true })).rejects.toThrow(
    /JetStream is not enabled.*enable JetStream/,
  );
});

test('a daemon waits for a broker that is not there yet', async () => {
  const server = await startNats();
  await server.stop();
  const logger = memoryLogger();
  const connecting = openClient(server.url, { wait: true, logger });
  await until(() =>
    logger.lines.some((line) => line.includes(`Waiting for the broker: cannot connect to NATS at ${server.url}`)),
  );
  await server.restart();
  expect((await (await connecting).info()).queues).toEqual([]);
});

test('everything works through a JetStream domain', async () => {
  const { ajc } = await startSystem({ jetstreamDomain: 'hub' }, 'jetstream { domain: hub }');
  await ajc.schedules.add({ name: 'tick', schedule: '* * * * * *', type: 'x' });
  await ajc.scheduler();
  const ran = new Promise((resolve) => void ajc.worker({ handlers: { x: (task) => resolve(task.schedule) } }));
  expect(await ran).toBe('tick');
});
