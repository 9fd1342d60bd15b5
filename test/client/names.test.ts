import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shellWord } from '../../src/base/text.js';
import { httpHandler, requestReplyHandler, sequence } from '../../src/index.js';
import { cronJobType } from '../../src/model/cron-job.js';
import { isWideName, nameOfToken, tokenOf } from '../../src/model/wide-names.js';
import { serve } from '../server/support.js';
import { startSystem } from '../support/client.js';
import { overlapping } from '../support/overlap.js';
import { until } from '../support/wait.js';

const NAMES = [
  'digest:42',
  'digest.42',
  'digest=2E42',
  "o'neil+x@example.com",
  'auth0|abc',
  'a/b?c#d%41>',
  '$(x)"',
  '東'.repeat(200),
];

test('each name has a key of its own, and a name of 0.1.0 keeps its key', () => {
  const name = fc.string({ unit: fc.constantFrom(...'a=:.%23AE/é😀'), minLength: 1 }).filter(isWideName);
  fc.assert(
    fc.property(name, (text) => {
      expect(tokenOf(text)).toMatch(/^[\w=-]+$/);
      expect(nameOfToken(tokenOf(text))).toBe(text);
    }),
  );
  expect(tokenOf('Night_report-2')).toBe('Night_report-2');
  expect(['a=41', 'a=2e', 'a=FF', 'a.b'].map(nameOfToken)).toEqual(Array(4).fill(undefined));
  expect(['', 'a b', 'a\n', 'a*', 'a,b', '..', '\ud800', 'a\u202e', 'x'.repeat(201)].filter(isWideName)).toEqual([]);
});

test("no job's type begins with another's, and a suggested command keeps a name as one word", () => {
  const types = ['a', 'a:cronjob', 'a:cronjob2', 'a%3Acronjob'].map(cronJobType);
  expect(types.map((type) => types.filter((other) => other.startsWith(type)).length)).toEqual([1, 1, 1, 1]);
  const printed = execFileSync('sh', ['-c', `printf '%s\\n' ${NAMES.map(shellWord).join(' ')}`], { encoding: 'utf8' });
  expect(printed.trimEnd().split('\n')).toEqual(NAMES);
});

overlapping('such schedules fire, have their own history, and are reached over HTTP', async () => {
  const { ajc, server } = await startSystem();
  const { call } = await serve(server.url);
  await ajc.worker({ handlers: { 'email.': () => Promise.reject(new Error('bounced')) } });
  await ajc.scheduler();
  for (const name of NAMES) {
    const created = await call('POST /v1/schedules', {
      name,
      schedule: '@after 1h',
      queue: 'DEFAULT',
      task_type: 'email.send',
    });
    expect(created.headers.location).toBe(`/v1/schedules/${encodeURIComponent(name)}`);
    await ajc.schedules.update(name, { schedule: '@at now', maxTries: 1 });
  }
  expect((await ajc.schedules.list()).map(({ name }) => name)).toEqual(NAMES.toSorted());
  for (const name of NAMES) {
    const { task } = await until(async () => (await ajc.schedules.history(name)).find((run) => run.task?.finishedAt));
    expect(task).toMatchObject({ schedule: name, type: 'email.send', lastError: 'bounced' });
    expect((await call(`DELETE /v1/schedules/${encodeURIComponent(name)}`)).status).toBe(204);
  }
  expect(await ajc.schedules.list()).toEqual([]);
});

overlapping('such types serve as steps and follow-ups, and in a subject, a header and a diagram', async () => {
  const { ajc, raw, server } = await startSystem();
  raw.nc.subscribe('CHORIA_AJ.H.T.email=2Esend', { callback: (_, message) => void message.respond('') });
  await raw.nc.flush();
  const { url } = await serve(server.url);
  const probe = httpHandler({ url: `${url}/healthz`, method: 'GET' });
  await ajc.worker({ handlers: { 'email.send': requestReplyHandler('email.send'), '東"京': probe, 'done.ok'() {} } });
  const steps = sequence({ type: 'email.send' }, { type: '東"京' });
  const { id } = await ajc.workflows.run({ name: 'flow', steps, onSuccess: 'done.ok' });
  expect(await ajc.workflows.wait(id)).toMatchObject({ state: 'complete' });
  await until(async () => (await ajc.tasks.list({ type: 'done.ok', state: 'complete' }))[0]);
  expect(await ajc.workflows.graph(id)).toContain('"email.send" -> "東\\"京"');
  expect(await ajc.workflows.graph(id, { format: 'mermaid' })).toContain('"東#34;京<br>');
});

overlapping('beside a scheduler of 0.1.0 such a schedule is refused, and such a step is warned of', async () => {
  const { ajc, raw, log } = await startSystem();
  const old = { id: 'old', role: 'scheduler', name: 's1', host: 'h', pid: 1, version: '0.1.0', started: new Date() };
  await raw.put('$KV.CHORIA_AJ_PROCESSES.old', old);
  for (const fields of [{ name: 'digest:42' }, { type: 'email.send' }, { onFailure: 'email.send' }]) {
    const adding = ajc.schedules.add({ name: 'plain', schedule: '@daily', type: 'email:send', ...fields });
    await expect(adding).rejects.toMatchObject({ reason: 'scheduler_too_old' });
  }
  await ajc.workflows.run({ name: 'flow', steps: [{ type: 'email.send' }] });
  expect(log.lines.join('\n')).toMatch(/"email.send".*scheduler s1/);
});
