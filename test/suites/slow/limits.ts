import { expect } from 'vitest';
import { memoryLogger, openClient } from '../../support/client.js';
import { freePort, startNats } from '../../support/nats.js';
import { atEnd } from '../../support/overlap.js';
import { startAjc } from '../../support/process.js';
import { eventually } from '../../worker/setup.js';

export const onServer = (limits: string) => `jetstream { limits { ${limits} } }`;

/** An account that needs no login. `more` are its settings beside JetStream's. */
export const inAccount = (limits: string, more = '') =>
  `accounts { A { jetstream { ${limits} }\n${more}\nusers: [{ user: a, password: a }] } }\nno_auth_user: a`;

export async function startLimited(config: string, options = {}) {
  const server = await startNats({ config });
  atEnd(() => server.kill());
  const log = memoryLogger();
  return { server, log, ajc: await openClient(server.url, { logger: log, ...options }) };
}

/** All that doctor warns of or finds at fault, with its fixes. */
export async function troubles(ajc) {
  const { findings } = await ajc.doctor();
  return findings.flatMap(({ status, message, fix }) => (status === 'ok' ? [] : `${message}; ${fix}`)).join('\n');
}

/** Fires a schedule, runs tasks of every priority, with a delay, a key and a dependency, and lists them. */
export async function expectAllToWork(ajc) {
  const ran = new Set<string>();
  await ajc.worker({ handlers: { x: ({ id }) => void ran.add(id) } });
  await ajc.scheduler();
  await ajc.schedules.add({ name: 'once', schedule: '@every 1s', type: 'x', limit: 1 });
  const { id } = await ajc.tasks.enqueue({ type: 'x', delay: 200, key: 'k' });
  for (const more of [{ priority: 'high' }, { priority: 'low' }, { dependencies: [id] }]) {
    await ajc.tasks.enqueue({ type: 'x', ...more });
  }
  expect(await ajc.tasks.enqueueMany(Array(60).fill({ type: 'x' }))).toMatchObject({ failed: 0 });
  await eventually(async () => (await ajc.tasks.list({ state: 'complete' })).length === 65);
  expect(ran.size).toBe(65);
  expect(await ajc.queues.list()).toHaveLength(1);
}

export async function startMonitored(args: string[], url: string) {
  const monitor = `127.0.0.1:${await freePort()}`;
  const daemon = startAjc([...args, '--monitor', monitor], { url });
  const get = async (path: string) => (await fetch(`http://${monitor}/${path}`)).text();
  return { ...daemon, get, isReady: async () => (await get('readyz')) === 'ok\n' };
}
