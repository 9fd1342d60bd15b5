import { beforeAll, expect, test } from 'vitest';
import { refuses, succeeds } from '../../cli/outcome.js';
import { openClient } from '../../support/client.js';
import { startPostgres, type TestPostgres } from '../../support/postgres.js';
import { startBoth } from './setup.js';

let postgres: TestPostgres;
beforeAll(async () => {
  postgres = await startPostgres();
});

test('a relay takes rows only from an outbox of its own namespace, which --move changes', async () => {
  const { server, ajc, env, sql, relay, add, left } = await startBoth(postgres);
  const shop = await openClient(server.url, { namespace: 'shop' });
  const id = await add();
  const refusal = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) });
  expect(await (await relay('--namespace', 'shop')).exited).toMatchObject(refusal('is for no namespace'));
  expect(await sql.count('ajc.outbox')).toBe(1);

  const install = ['--namespace', 'shop', 'postgres', 'install'];
  expect(await refuses(install, { env })).toContain('ajc postgres install --namespace shop --move');
  await succeeds([...install, '--move'], { env });
  // A migration job that names no namespace must not take the outbox away.
  await succeeds(['postgres', 'install'], { env });
  expect(await (await relay()).exited).toMatchObject(refusal('is for the namespace shop'));

  await relay('--namespace', 'shop');
  await left();
  expect([await shop.tasks.list(), await ajc.tasks.list()]).toMatchObject([[{ id }], []]);
});

test('the printed SQL gives a new outbox to the namespace', async () => {
  const { sql, env } = await postgres.database({ installed: false });
  await sql.rows((await succeeds(['--namespace', 'shop', 'postgres', 'install', '--print'], {})).stdout);
  expect(await refuses(['--namespace', 'mail', 'postgres', 'install'], { env })).toContain('is for the namespace shop');
});
