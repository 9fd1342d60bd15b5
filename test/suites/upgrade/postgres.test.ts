import { expect, test } from 'vitest';
import { type Build, TODAY } from '../../release/build.js';
import { compareReadings } from '../../release/store/readings.js';
import { startPostgres } from '../../support/postgres.js';
import { until } from '../../support/wait.js';
import { release, startGuardedBroker } from './release.js';

test("the rows, the settings and the triggers in the release's schema outlast the upgrade", async () => {
  const { sql, env } = await (await startPostgres()).database({ installed: false });
  const postgres = (build: Build, ...args: string[]) => build.run(['postgres', ...args], { env });
  await postgres(release, 'install');
  await sql.rows('create table orders (id int primary key); update ajc.settings set max_payload_bytes = 5000');
  await postgres(release, 'trigger', 'add', 'orders', '--on', 'insert', '--type', 'order');

  const add = (args: string): Promise<string> => sql.value(`select ajc.add_task(${args})`);
  const mended = await add("'mended'");
  await sql.rows("insert into ajc.set_aside select *, 'too large' from ajc.outbox; delete from ajc.outbox");
  const plain = await add(`'plain', '{"id": 12345678901234567890}', 'jobs', max_tries => 3, priority => 'high'`);
  const delayed = await add("'delayed', key => 'k', run_at => '2099-01-01T00:00:00Z'");
  await add("'duplicate', key => 'k'");
  const fromLibrary = await (await release.library()).enqueueInTransaction(sql.client, { type: 'library' });
  await sql.rows('insert into orders values (1)');

  const describe = async (build: Build) => ({
    status: JSON.parse(await postgres(build, 'status', '--json'), (key, value) =>
      /^(version|oldest_ms)$/.test(key) ? undefined : value,
    ),
    triggers: JSON.parse(await postgres(build, 'trigger', 'list', '--json')),
    rows: await sql.value('select json_agg(o order by seq) from ajc.outbox o'),
    settings: await sql.rows('select max_payload_bytes, notify from ajc.settings'),
  });
  const before = await describe(release);
  expect(before.rows).toHaveLength(5);
  await postgres(TODAY, 'install');
  expect(compareReadings(before, await describe(TODAY))).toEqual([]);

  // An application may be upgraded before the schema or long after it.
  for (const build of [release, TODAY])
    await (await build.library()).enqueueInTransaction(sql.client, { type: 'library' });
  await sql.rows('insert into orders values (2)');
  await postgres(TODAY, 'put-back', '--all');

  const broker = await startGuardedBroker();
  const admin = await release.connect(broker.as('admin'));
  await admin.queues.add({ name: 'jobs' });
  TODAY.start(['postgres', 'relay', '--user', 'producer', '--password', 'producer'], { url: broker.url, env });
  await until(async () => (await sql.count('ajc.outbox')) === 0, 'every row to be relayed');

  const tasks = await admin.tasks.list();
  expect(tasks.map(({ type }) => type).sort()).toEqual([
    'delayed',
    'library',
    'library',
    'library',
    'mended',
    'order',
    'order',
    'plain',
  ]);
  expect(tasks.map(({ id }) => id)).toEqual(expect.arrayContaining([mended, fromLibrary]));
  expect(await admin.tasks.get(delayed)).toMatchObject({ key: 'k', runAt: new Date('2099-01-01T00:00:00Z') });
  const { payloadBytes, ...task } = await admin.tasks.get(plain);
  expect(task).toMatchObject({ queue: 'jobs', maxTries: 3, priority: 'high' });
  expect(Buffer.from(payloadBytes!).toString()).toContain('12345678901234567890');
  expect(await sql.count('ajc.set_aside')).toBe(0);
});
