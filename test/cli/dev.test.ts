import { expect, test } from 'vitest';
import { probeServer } from '../../src/local/probe-server.js';
import { openClient, startSystem } from '../support/client.js';
import { freePort, startNats } from '../support/nats.js';
import { type ProcessOptions, startAjc } from '../support/process.js';
import { tempDirectory, tempFile } from '../support/temp.js';
import { refuses } from './outcome.js';

async function place(port?: number) {
  port ??= await freePort();
  const args = ['dev', '--port', String(port), '--data', tempDirectory()];
  const start = (flags: string[] = [], options?: ProcessOptions) => startAjc([...args, ...flags], options);
  return { port, url: `nats://127.0.0.1:${port}`, args, start };
}

test('--for stops it, and it ignores NATS_URL for itself and says where that sends other commands', async () => {
  const { port, url, start } = await place();
  const elsewhere = `nats://127.0.0.1:${await freePort()}`;
  const { code, stdout } = await start(['--for', '100ms'], { url: elsewhere, env: { NATS_TOKEN: 'other' } }).exited;
  expect(code).toBe(0);
  expect(stdout).toContain(`Other ajc commands go to ${elsewhere} (from NATS_URL)`);
  expect(stdout).toContain(`export NATS_URL=${url}`);
  expect(stdout).toContain('logs and completes every task on DEFAULT');
  expect(await probeServer(port)).toBeUndefined();
});

test("data survives a restart, the demonstration spares the user's schedule, and Ctrl-C leaves nothing", async () => {
  const { port, url, start } = await place();
  const first = start(['--queue', 'A,B'], { url });
  await first.printed('Became leader');
  expect(first.output.stdout).not.toContain('Other ajc commands');
  const ajc = await openClient(url);
  await ajc.schedules.add({ name: 'demo', schedule: '@yearly', type: 'mine' });
  await ajc.tasks.enqueue({ type: 'any', queue: 'B', payload: { password: 'hunter2' } });
  await first.printed(/only logged.*"password":"\[masked]".*Task completed/s);
  first.signal('SIGINT');
  expect((await first.exited).code).toBe(0);
  expect(await probeServer(port)).toBeUndefined();

  const second = start(['--demo']);
  await second.printed(/Fired demo-2.*Task completed/s);
  second.signal('SIGINT');
  await second.exited;

  await start().printed('Loaded 1 scheduled task(s)');
  expect(await (await openClient(url)).schedules.list()).toMatchObject([{ name: 'demo', type: 'mine' }]);
});

test('on a server that has work of its own, it runs only its demonstration and removes it again', async () => {
  const { server, ajc, raw } = await startSystem();
  await ajc.tasks.enqueue({ type: 'real' });
  const dev = (await place(server.port)).start(['--demo']);
  await dev.printed(/Task completed.*type=ajc:demo/);
  expect(await ajc.workflows.listRuns()).toMatchObject([{ workflow: 'demo', stepCount: 4 }]);
  dev.signal('SIGTERM');
  const { code, stdout } = await dev.exited;
  expect(code).toBe(0);
  expect(stdout).toMatch(/A server already answers.*leaves your queues alone/s);
  expect((await raw.tasks()).filter(({ type }) => type === 'real')).toMatchObject([{ state: 'new', tries: 0 }]);
  expect(await ajc.schedules.list()).toEqual([]);
  expect(await ajc.workflows.list()).toEqual([]);
  expect(await ajc.workflows.listRuns()).toMatchObject([{ finishedAt: expect.any(Date) }]);
  expect((await ajc.info()).queues).toEqual(['DEFAULT']);
});

test('a second signal hands a running task back, and open handles do not keep the process', async () => {
  const { server, ajc, raw } = await startSystem();
  const source = `setInterval(() => {}, 1000);
    export default { stuck: (task, { log }) => { Promise.reject(new Error('stray')); return new Promise(() => {}); } };`;
  const dev = (await place(server.port)).start(['--handlers', tempFile('handlers.mjs', source)]);
  await ajc.tasks.enqueue({ type: 'stuck' });
  await dev.printed('Unhandled rejection: stray');
  dev.signal('SIGTERM');
  await dev.printed('waiting up to 30s for 1 task(s)');
  dev.signal('SIGTERM');
  expect((await dev.exited).code).toBe(0);
  expect(await raw.tasks()).toMatchObject([{ state: expect.stringMatching(/new|retry/), tries: 0 }]);
});

test('a mistake in the handlers is one line, and leaves no server running', async () => {
  const { port, args } = await place();
  expect(await refuses([...args, '--handlers', tempFile('none.mjs', 'export default 1')], {})).toContain('none.mjs');
  expect(await probeServer(port)).toBeUndefined();
});

test('a server without JetStream on the port is refused', async () => {
  const { args } = await place((await startNats({ jetstream: false })).port);
  expect(await refuses(args, {})).toContain('without JetStream; stop it, or choose another with --port');
});
