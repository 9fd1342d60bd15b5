import { generateKeyPairSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { jsonOf, refuses, succeeds } from '../../cli/outcome.js';
import { openClient, startSystem } from '../../support/client.js';
import { startAjc } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';

test("takes the Go tool's spellings", async () => {
  const { server, ajc } = await startSystem();
  const run = (line: string, options = {}) => succeeds(line.split(' '), { url: server.url, ...options });
  const unset = '--run-time 0s --replicas 0 --tries=-1 --memory --no-memory --no-discard-old';
  await run(`--no-debug queue add mail+eu --age 1M ${unset}`);
  await run('queue configure mail+eu --age=-1s --run-time=-1s --tries=-2 --replicas 0');
  expect(await ajc.queues.get('mail+eu')).toMatchObject({ maxAge: 30 * 86_400_000, runTime: 3_600_000, memory: false });
  const [task, file, missing, help, script] = await Promise.all([
    jsonOf('task add a 1 -q mail+eu --tries=-1 --deadline 1Y --no-load'.split(' '), server),
    run('task add a @p.json', { cwd: tempDirectory({ 'p.json': '1' }) }),
    run('task cron delete nothing -f'),
    run('queue --help-long'),
    run('--completion-script-bash'),
    run('task configure 1M 0'),
  ]);
  expect(task).toMatchObject({ queue: 'mail+eu', max_tries: 10 });
  expect(file.stderr).toContain('use --payload-file');
  expect(missing.stderr).toMatch(/^ajc: note: .*"nothing"/);
  expect([help.stdout, script.stdout]).toEqual([
    expect.stringContaining('Usage:'),
    expect.stringContaining('complete -o'),
  ]);
  expect(await refuses(['task', 'add', 'a', '--deadline', '1M'], server)).toContain('is not a duration');
  await ajc.worker({ queues: ['mail+eu'], handlers: { a: () => 'done' } });
  expect(await ajc.tasks.wait(task.id)).toMatchObject({ result: 'done' });
}, 60_000);

test('with allowUnsigned a verifying worker runs unsigned tasks, and still no task with a wrong signature', async () => {
  const { server, ajc } = await startSystem();
  const verifyingKey = generateKeyPairSync('ed25519')
    .publicKey.export({ type: 'spki', format: 'der' })
    .toString('hex')
    .slice(-64);
  const stranger = await openClient(server.url, { signingKey: 'ab'.repeat(32) });
  const tasks = [await ajc.tasks.enqueue({ type: 'a' }), await stranger.tasks.enqueue({ type: 'a' })];
  await succeeds(
    ['task', 'process', 'a', 'DEFAULT', '1', '/bin/cat', '--drain', '--verify', verifyingKey, '--allow-unsigned'],
    server,
  );
  const states = await Promise.all(tasks.map(async ({ id }) => (await ajc.tasks.get(id))?.state));
  expect(states).toEqual(['complete', 'terminated']);

  const cwd = tempDirectory({ 'ajc.yaml': 'handlers: {a: {command: echo 1, result: json}}' });
  const { id } = await ajc.tasks.enqueue({ type: 'a' });
  await startAjc(['run', '--verify', verifyingKey, '--allow-unsigned'], { url: server.url, cwd }).printed(
    'scheduled task(s)',
  );
  expect(await ajc.tasks.wait(id)).toMatchObject({ state: 'complete', result: 1 });
}, 60_000);
