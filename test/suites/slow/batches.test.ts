import { expect } from 'vitest';
import { openClient, openRaw } from '../../support/client.js';
import { startCluster } from '../../support/nats.js';
import { atEnd, overlapping } from '../../support/overlap.js';
import { runAjc } from '../../support/process.js';

overlapping('a cluster gets batches of writes, and doctor names the command for streams that lack them', async () => {
  const cluster = await startCluster(3);
  atEnd(() => cluster.stop());
  const ajc = await openClient(cluster.url);
  const { jsm } = await openRaw(cluster.servers[0]!.url);
  await ajc.queues.add({ name: 'Q' });
  await ajc.queues.add({ name: 'LONE', replicas: 1 });
  const withBatches = async () =>
    (await jsm.streams.list().next()).flatMap(({ config }: any) => (config.allow_atomic ? config.name : [])).sort();
  const advice = async () => (await ajc.doctor()).findings.filter(({ check }) => check === 'writes');
  const configure = (value: string) => runAjc(['task', 'configure', '--batch-writes', value], cluster);
  const all = ['CHORIA_AJ_Q_Q', 'CHORIA_AJ_RUNS', 'CHORIA_AJ_TASKS', 'CHORIA_AJ_WAITING'];
  expect([await withBatches(), await advice()]).toEqual([all, []]);

  expect((await configure('off')).code).toBe(0);
  expect(await withBatches()).toEqual([]);
  expect(await advice()).toMatchObject([{ status: 'warning', fix: 'run "ajc task configure --batch-writes on"' }]);

  expect((await configure('on')).code).toBe(0);
  expect([await withBatches(), await advice()]).toEqual([all, []]);
  expect(await configure('maybe')).toMatchObject({ code: 1, stderr: expect.stringContaining('on, off') });
});
