// The application's own tests. They need no server: npx tsx examples/digests/check.ts
import assert from 'node:assert/strict';
import { type TestContext, test } from 'node:test';
import { startTestServer, waitForState } from 'ajc/testing';
import { boot, move, requestExport, subscribe } from './app.js';

const ADA = 'ada@example.com';

async function start(context: TestContext) {
  const server = await startTestServer({ now: '2031-01-06 00:00' });
  context.after(server.close);
  const mailer = {
    sent: [] as string[],
    throttled: false,
    isThrottled: () => mailer.throttled,
    send: async (_to: string, text: string) => void mailer.sent.push(text),
  };
  await boot(server.client, mailer);
  return { server, ajc: server.client, mailer };
}

test('a digest comes at 8:00 wherever the customer lives', async (context) => {
  const { server, ajc, mailer } = await start(context);
  await subscribe(ajc, ADA, 'Europe/Berlin');
  await server.advance('1d');
  await move(ajc, ADA, 'America/New_York');
  await server.advance('1d');
  assert.deepEqual(mailer.sent, [
    'Your digest as of 2031-01-06T07:00:00.000Z',
    'Your digest as of 2031-01-07T13:00:00.000Z',
  ]);
});

test('a digest waits for a mailer that is throttled, and spends no try', async (context) => {
  const { server, ajc, mailer } = await start(context);
  mailer.throttled = true;
  await subscribe(ajc, ADA, 'UTC');
  await server.advance('8h1m');
  mailer.throttled = false;
  await server.advance('10m');
  const { lastRun } = await ajc.schedules.get(`digest:${ADA}`);
  assert.equal((await waitForState(ajc, lastRun?.taskId ?? '', 'complete')).tries, 1);
});

test('an export is announced with its address', async (context) => {
  const { ajc, mailer } = await start(context);
  await ajc.workflows.wait(await requestExport(ajc, ADA));
  assert.match(mailer.sent.join(), /^Ready: https:/);
});
