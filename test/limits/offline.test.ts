import { expect, onTestFinished, test } from 'vitest';
import { openRaw } from '../support/client.js';
import { startCluster } from '../support/nats.js';
import { openTestStore } from '../support/store.js';
import { until } from '../support/wait.js';

test('a listing goes on without a stream whose server is down, and names it', async () => {
  const cluster = await startCluster(3, { config: (index) => `server_tags: [s${index}]` });
  onTestFinished(() => cluster.stop());
  const { url } = cluster.servers[0]!;
  const store = await openTestStore(url, { timeout: '2s' });
  const { jsm } = await openRaw(url);
  for (const tag of ['s0', 's2']) {
    await jsm.streams.add({ name: tag, subjects: [`on.${tag}`], placement: { cluster: 'test', tags: [tag] } });
  }
  await cluster.servers[2]!.kill();
  // That server may have led JetStream, which answers nothing until another does.
  await until(() => store.streams.names('on.*'), 'JetStream to have a leader');
  expect(await store.streams.survey('on.*')).toMatchObject({ streams: [{ name: 's0' }], offline: ['s2'] });
});
