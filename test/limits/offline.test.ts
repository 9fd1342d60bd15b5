import { expect, onTestFinished, test } from 'vitest';
import { openRaw } from '../support/client.js';
import { startCluster } from '../support/nats.js';
import { openTestStore } from '../support/store.js';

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
  expect(await store.streams.survey('on.*')).toMatchObject({ streams: [{ name: 's0' }], offline: ['s2'] });
});
