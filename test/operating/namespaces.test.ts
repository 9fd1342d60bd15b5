import { expect, test } from 'vitest';
import { openClient, openRaw, startSystem } from '../support/client.js';
import { freePort, startNats } from '../support/nats.js';
import { runAjc, startAjc } from '../support/process.js';
import { until } from '../support/wait.js';

test('two namespaces lead in two processes at once, and share nothing with each other or with none', async () => {
  const { server, ajc, raw } = await startSystem();
  const spaces = await Promise.all(
    ['east', 'west'].map(async (namespace) => {
      const client = await openClient(server.url, { namespace });
      await client.schedules.add({ name: 'tick', schedule: '@every 1s', type: 'x', payload: namespace });
      const seen = new Set<unknown>();
      await client.worker({ handlers: { x: ({ payload }) => void seen.add(payload) } });
      const scheduler = startAjc(['scheduler', `${namespace}-1`], {
        url: server.url,
        env: { AJC_NAMESPACE: namespace },
      });
      await scheduler.printed('Became leader');
      return { namespace, client, seen, scheduler };
    }),
  );
  for (const { namespace, client, seen } of spaces) {
    await until(async () => (await client.tasks.list({ state: 'complete' })).length >= 2);
    expect([...seen]).toEqual([namespace]);
    expect((await client.info()).leaders).toContainEqual(expect.objectContaining({ name: `${namespace}-1` }));
    expect(await client.processes()).toHaveLength(2);
  }
  expect([await ajc.schedules.list(), await ajc.tasks.list(), await ajc.queues.list()]).toEqual([[], [], []]);
  expect(await raw.jsm.streams.names('AJC_east.>').next()).toContain('AJC_east_Q_DEFAULT');

  const [east, west] = spaces as any[];
  east.scheduler.signal('SIGKILL');
  const before = (await west.client.tasks.list()).length;
  await until(async () => (await west.client.tasks.list()).length > before);
  expect(west.scheduler.output.stderr).not.toContain('Lost leadership');
});

test('a name that cannot be a namespace is refused', async () => {
  const { code, stderr } = await runAjc(['--namespace', 'a.b', 'info']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('namespace')]);
});

test("the permissions printed for a namespace let its users work in it, and not in another's", async () => {
  const { stdout } = await runAjc(['permissions', 'shop']);
  const passwords = [...stdout.matchAll(/\$(AJC_\w+_PASSWORD)/g)].map(([, name]) => `${name} = secret\n`).join('');
  const { url } = await startNats({ config: passwords + stdout });
  const as = (role: string, namespace = 'shop') =>
    openClient(url, { user: `shop-${role}`, password: 'secret', namespace });
  const admin = await as('admin');
  await admin.schedules.add({ name: 'tick', schedule: '@every 1s', type: 'x' });
  await (await as('scheduler')).scheduler();
  await (await as('worker')).worker({ handlers: { x: () => 1 } });
  await (await as('producer')).tasks.enqueue({ type: 'x' });
  await until(async () => (await admin.tasks.list({ state: 'complete' })).length >= 2);
  await expect(as('producer', 'other').then(({ tasks }) => tasks.enqueue({ type: 'x' }))).rejects.toThrow('denies');
});

test("doctor finds a hub and a leaf node that store each other's tasks, until one has a namespace", async () => {
  const port = await freePort();
  const hub = await startNats({ config: `jetstream { domain: hub }\nleafnodes { listen: "127.0.0.1:${port}" }` });
  const leaf = await startNats({
    config: `jetstream { domain: leaf }\nleafnodes { remotes: [{ url: "nats://127.0.0.1:${port}" }] }`,
  });
  const verdict = async (client) => (await client.doctor()).findings.find(({ check }) => check === 'domains').status;
  const [onHub, onLeaf] = [await openClient(hub.url), await openClient(leaf.url)];
  await until(async () => (await verdict(onHub)) === 'fault' && (await verdict(onLeaf)) === 'fault');
  expect(await verdict(await openClient(leaf.url, { namespace: 'edge' }))).toBe('ok');
  expect(await (await openRaw(hub.url)).count('CHORIA_AJ_TASKS')).toBe(0);
});
