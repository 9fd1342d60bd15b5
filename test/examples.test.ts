import { once } from 'node:events';
import { copyFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { startSystem } from './support/client.js';
import { startNats } from './support/nats.js';
import { atEnd, overlapping } from './support/overlap.js';
import { runAjc, startAjc, startNode } from './support/process.js';
import { tempDirectory } from './support/temp.js';
import { until } from './support/wait.js';

const example = (name: string) => fileURLToPath(new URL(`../examples/${name}.js`, import.meta.url));

overlapping('the schedule example runs three slots and removes its schedule', async () => {
  const { ajc, server } = await startSystem();
  const { code, stdout } = await startNode([example('schedule')], { url: server.url }).exited;
  expect(code).toBe(0);
  expect(new Set(stdout.match(/^Sent the report for \S+ to ops@example.com$/gm)).size).toBe(3);
  expect(await ajc.schedules.list()).toEqual([]);
});

overlapping('the retries example resumes from its progress and refuses a bad payload', async () => {
  const { url } = await startNats();
  const { code, stdout } = await startNode([example('retries')], { url }).exited;
  expect(code).toBe(0);
  expect(stdout.trimEnd().split('\n')).toEqual([
    'Try 1 imported page 1',
    'Try 1 imported page 2',
    'Try 2 imported page 3',
    'Try 2 imported page 4',
    'complete: {"imported":4}',
    expect.stringMatching(/^terminated: payload.pages is invalid/),
  ]);
});

overlapping('the handlers example works through a queue under ajc worker', async () => {
  const { ajc, server } = await startSystem();
  await ajc.queues.add({ name: 'EMAIL' });
  const welcome = await ajc.tasks.enqueue({
    queue: 'EMAIL',
    type: 'email:welcome',
    payload: { to: 'ada@example.com' },
  });
  const unknown = await ajc.tasks.enqueue({ queue: 'EMAIL', type: 'email:other' });
  const args = ['worker', '--queue', 'EMAIL', '--handlers', example('handlers'), '--drain'];
  const { code, stdout } = await runAjc(args, { url: server.url });
  expect(code).toBe(0);
  expect(stdout).toContain(`Gave up on ${unknown.id}: there is no template for email:other`);
  expect((await ajc.tasks.get(welcome.id)).result).toEqual({ sent: true });
});

overlapping('in the leader example the second process leads once the first has stopped', async () => {
  const { url } = await startNats();
  const first = startNode([example('leader')], { url });
  await first.printed('Polling');
  const second = startNode([example('leader')], { url });
  await second.printed('Campaigning');
  first.signal('SIGINT');
  expect(await first.exited).toMatchObject({ code: 0, stdout: expect.stringMatching(/No longer leading\n$/) });
  await second.printed('Polling');
});

overlapping('the workflow example hands each step the results of its needs', async () => {
  const { url } = await startNats();
  const { code, stdout } = await startNode([example('workflow')], { url }).exited;
  expect({ code, stdout }).toEqual({ code: 0, stdout: 'complete: talk.1080p, talk.480p with a frame at 45s\n' });
});

overlapping('the nightly example posts its failure to a chat, and writes a mail once it is retried', async () => {
  const { ajc, server } = await startSystem();
  const posted: any[] = [];
  const chat = createServer(async (request, response) => {
    posted.push(await json(request));
    response.end('ok');
  }).listen(0, '127.0.0.1');
  atEnd(() => void chat.close());
  await once(chat, 'listening');
  const file = fileURLToPath(new URL('../examples/nightly/ajc.yaml', import.meta.url));
  const orders = join(tempDirectory(), 'orders.csv');
  const env = { CHAT_WEBHOOK_URL: `http://127.0.0.1:${(chat.address() as any).port}`, ORDERS_FILE: orders };
  await ajc.apply(file);
  startAjc(['worker', '-f', file], { url: server.url, env: { ...env, SENDMAIL: undefined, MAIL_TO: undefined } });

  const { id } = await ajc.schedules.trigger('nightly');
  const { text } = await until(() => posted[0]);
  expect(text).toContain(`Workflow nightly (${id}, schedule nightly) failed: step fetch failed`);

  copyFileSync(join(dirname(file), 'orders.csv'), orders);
  expect(await runAjc(['workflow', 'retry', id, '--wait'], { url: server.url })).toMatchObject({ code: 0 });
  const mail = await until(async () => (await ajc.tasks.list({ type: 'mail:send', state: 'complete' }))[0]);
  expect(mail.result).toBe(
    `To: ops@example.com\nSubject: Workflow nightly (${id}, schedule nightly) completed\n\n3 orders, worth 100.00\n`,
  );
  expect(posted).toHaveLength(1);
});
