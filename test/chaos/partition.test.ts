import { expect, test } from 'vitest';
import { openRaw } from '../support/client.js';
import { startDivisibleCluster } from '../support/partition.js';
import { until } from '../support/wait.js';

test('a server that is cut off finds no way around the proxies, and joins again once they pass', async () => {
  const cluster = await startDivisibleCluster({ advertise: false });
  const clients = await Promise.all(cluster.servers.map(async ({ url }) => (await openRaw(url)).nc));
  for (const [index, client] of clients.entries()) {
    client.subscribe(`ping.${index}`, { callback: (_, message) => void message.respond() });
  }
  const reaches = (from: number, to: number) =>
    clients[from]!.request(`ping.${to}`, '', { timeout: 300 }).then(Boolean, () => false);
  const allMeet = () => until(async () => (await reaches(0, 1)) && (await reaches(0, 2)) && reaches(1, 2));

  for (const how of ['reset', 'silent'] as const) {
    await allMeet();
    cluster.isolate(0, how);
    await until(() => reaches(1, 2));
    expect(await Promise.all([reaches(0, 1), reaches(2, 0)])).toEqual([false, false]);
    cluster.heal();
  }

  // The third server tells each of the two where the other is, when its own routes come back.
  cluster.separate(0, 1, 'reset');
  await cluster.servers[2]!.restart();
  await until(async () => (await reaches(0, 2)) && reaches(1, 2));
  expect(await reaches(0, 1)).toBe(false);
  cluster.heal();
  await allMeet();
});
