import { expect, test } from 'vitest';
import { LeaderWatch } from '../../src/election/leader-watch.js';
import { memoryLogger, openClient, openRaw } from '../support/client.js';
import { startNats } from '../support/nats.js';
import { atEnd, overlapping } from '../support/overlap.js';
import { startProxy } from '../support/proxy.js';
import { until } from '../support/wait.js';

const EARLY_TAKEOVER = 'has disconnected; taking over';
const QUESTION = 'CHORIA_AJ.N.lease.holder.is.';

/** A leader behind a proxy, and a follower that has had an answer about it. */
async function pair(lease: string) {
  const server = await startNats();
  atEnd(() => server.kill());
  const proxy = await startProxy(server.port);
  const first = await (await openClient(proxy.url)).scheduler({ name: 'first', lease });
  atEnd(proxy.restore);
  await until(() => first.isLeader);
  const log = memoryLogger();
  const second = await (await openClient(server.url, { logger: log })).scheduler({ lease: 500 });
  const raw = await openRaw(server.url);
  const questions = raw.nc.subscribe(`${QUESTION}*`, { max: 3 });
  for await (const _ of questions);
  return { proxy, second, tookOverEarly: () => log.lines.some((line) => line.includes(EARLY_TAKEOVER)) };
}

overlapping('a scheduler takes over early from a leader whose connection has closed', async () => {
  const { proxy, second, tookOverEarly } = await pair('2s');
  proxy.cut();
  await until(() => second.isLeader);
  expect(tookOverEarly()).toBe(true);
});

overlapping('a scheduler waits out the lease of a leader that is only silent', async () => {
  const { proxy, second, tookOverEarly } = await pair('2s');
  void proxy.drop(/^H?PUB /);
  await until(() => second.isLeader);
  expect(tookOverEarly()).toBe(false);
});

overlapping("a user's election waits out the lease of a leader whose connection has closed", async () => {
  const server = await startNats();
  atEnd(() => server.kill());
  const proxy = await startProxy(server.port);
  const first = (await openClient(proxy.url)).election('reports', { lease: '2s' });
  atEnd(proxy.restore);
  first.campaign();
  await until(() => first.isLeader);
  const second = (await openClient(server.url)).election('reports', { lease: 500 });
  const firstLedToo = new Promise((resolve) => second.once('gained', () => resolve(first.isLeader)));
  second.campaign();
  const renewals = (await openRaw(server.url)).nc.subscribe('$KV.CHORIA_AJ_ELECTIONS.reports', { max: 2 });
  for await (const _ of renewals);
  proxy.cut();
  expect(await firstLedToo).toBe(false);
});

type Look = [listening: boolean | undefined, changes?: { holder?: string; revision?: number; generation?: number }];

test.each<[string, Look[], string]>([
  ['heard, then missed twice', [[true], [false], [false]], 'gone'],
  ['missed only once', [[true], [false]], 'missed'],
  ['back after one miss', [[true], [false], [true], [false]], 'missed'],
  ['never heard', [[false], [false], [false]], 'there'],
  ['not asked about', [[true], [undefined], [false], [false]], 'there'],
  ['renewing out of earshot', [[true], [false], [false, { revision: 2 }], [false, { revision: 2 }]], 'there'],
  ['not the one that was heard', [[true], [false, { holder: 'b' }], [false, { holder: 'b' }]], 'there'],
  [
    'not heard since the follower reconnected',
    [[true], [false, { generation: 2 }], [false, { generation: 2 }]],
    'there',
  ],
])('a leader that is %s', (_, looks, expected) => {
  const watch = new LeaderWatch();
  const verdicts = looks.map(([listening, { holder = 'a', revision = 1, generation = 1 } = {}], index) =>
    watch.note({ election: 'e', holder, revision }, listening, generation, index * 100),
  );
  expect(verdicts.at(-1)).toBe(expected);
});
