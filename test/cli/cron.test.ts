import { expect, test } from 'vitest';
import goWire from '../fixtures/go-wire.json';
import { startSystem } from '../support/client.js';
import { tempFile } from '../support/temp.js';
import { until } from '../support/wait.js';
import { jsonOf, refuses, succeeds } from './outcome.js';

const KEY = '$KV.CHORIA_AJ_CONFIGURATION.scheduled_tasks.';
const GO_TIME = /\d\d \w{3} \d\d \d\d:\d\d:\d\d UTC/g;

async function start() {
  const system = await startSystem();
  const at = { url: system.server.url };
  const stored = async (name: string): Promise<any> =>
    (await system.raw.last('KV_CHORIA_AJ_CONFIGURATION', KEY + name))?.json();
  return { ...system, at, stored, cron: (...args: string[]) => succeeds(['cron', ...args], at) };
}

const cellsOf = (line: string) =>
  line
    .split('│')
    .slice(1, -1)
    .map((cell) => cell.trim());
const rowsOf = (table: string) =>
  table
    .split('\n')
    .filter((line) => line.startsWith('│'))
    .map(cellsOf);

test("the Go tool's command lines print its lines first and store its fields", async () => {
  const { at, stored } = await start();
  const captured = goWire.commands.filter(({ args, exit }) => args[1] === 'cron' && exit === 0);
  expect(captured).toHaveLength(6);
  for (const { args, stdout } of captured) {
    const ours = await succeeds(args, { ...at, env: { AJC_PAYLOAD_AS: 'string' } });
    const expected = stdout.replace(GO_TIME, '<time>');
    expect(ours.stdout.replace(GO_TIME, '<time>').slice(0, expected.length)).toBe(expected);
  }
  for (const { raw } of goWire.kv.CHORIA_AJ_CONFIGURATION.slice(0, 4)) {
    const { created_at, ...fields } = JSON.parse(raw);
    expect(await stored(fields.name)).toMatchObject(fields);
  }
});

test('add shows the timeout that applies, and the library says where each comes from', async () => {
  const { cron, ajc } = await start();
  const { stdout } = await cron('add', 'plain', '@daily', 't');
  expect(stdout).toMatch(/Timeout: 1m0s, the run time of queue DEFAULT\n +\(--timeout/);
  await ajc.queues.add({ name: 'SLOW', runTime: '2h' });
  const limitAfter = async (changes: object) => (await ajc.schedules.update('plain', changes)).timeLimit;
  expect(await limitAfter({ queue: 'SLOW' })).toEqual({ length: 7_200_000, from: 'queue' });
  expect(await limitAfter({ timeout: '5s' })).toEqual({ length: 5000, from: 'schedule' });
});

test('pause and resume take many schedules, and view --revisions says who did it', async () => {
  const { cron, ajc, at } = await start();
  for (const name of ['a', 'b']) await ajc.schedules.add({ name, schedule: '@daily', type: 't', paused: name === 'b' });
  const paused = await succeeds(['cron', 'pause', '--all', '--until', '2091-01-05'], {
    ...at,
    env: { AJC_AUTHOR: 'ann' },
  });
  expect(paused.stdout).toBe('Paused 1 schedule(s) until 2091-01-05 00:00:00 UTC: a\nPaused already: b\n');
  expect((await cron('view', 'a', '--revisions')).stdout).toMatch(
    /Changed By: ann\n +Changes: paused \(none\) -> true\n/,
  );
  expect((await cron('resume', '--all')).stdout).toBe(
    'Resumed 1 schedule(s): a\nStill paused, for another reason: b\n',
  );
  expect(await refuses(['cron', 'pause', 'a', '--all'], at, 2)).toContain('either the name');
});

test('add stores every flag, and update changes or clears only those given', async () => {
  const { cron, stored, at } = await start();
  const flags =
    '--timezone Europe/Berlin --catchup all --overlap skip --jitter 5m --start 2099-01-05 --end 2099-07-01 --limit 7 ' +
    '--pause-after-failures 3 -q Q --tries 4 --deadline 1d --timeout 90s --priority high --backoff 1m --tag a,b --tag c';
  const file = tempFile('payload.json', '\ufeff{"n":1}\r\n');
  const { stdout } = await cron('add', 'all', '0 9 * * *', 't', '--payload-file', file, ...flags.split(' '));
  expect(stdout).toMatch(/Next Runs: 2099-01-05 09:0[0-4]:\d\d \+01:00 \(Europe\/Berlin\)/);
  expect(stdout).toContain('In Words: At 09:00');
  const kept = { queue: 'Q', catchup: 'all', overlap: 'skip', max_tries: 4, priority: 'high' };
  const clearable = {
    jitter: 300e9,
    start_at: '2099-01-04T23:00:00Z',
    end_at: '2099-06-30T22:00:00Z',
    limit: 7,
    pause_after_failures: 3,
    deadline: 86_400e9,
    timeout: 90e9,
    backoff: '1m',
    tags: ['a', 'b', 'c'],
  };
  expect(await stored('all')).toMatchObject({ ...kept, ...clearable, payload: btoa('{"n":1}') });
  expect(await jsonOf(['t', 'c', 'v', 'all'], at)).toEqual(await stored('all'));

  await cron('update', 'all', '--schedule', '0 10 * * *', '--type', 'u');
  expect(await stored('all')).toMatchObject({
    ...clearable,
    schedule: 'CRON_TZ=Europe/Berlin 0 10 * * *',
    task_type: 'u',
  });

  const clearing = 'payload timezone jitter start end limit pause-after-failures deadline timeout backoff tag';
  await cron('update', 'all', ...clearing.split(' ').map((name) => `--no-${name}`));
  const cleared = await stored('all');
  expect(cleared).toMatchObject({ ...kept, schedule: '0 10 * * *', payload: null });
  expect(Object.keys(clearable).filter((field) => field in cleared)).toEqual([]);

  const revisions = await jsonOf(['cron', 'view', 'all', '--revisions'], at);
  expect(revisions.map(({ task_type }: any) => task_type)).toEqual(['u', 'u', 't']);
});

test('add notes a missing scheduler, a missing queue and a schedule with no future', async () => {
  const { cron, ajc } = await start();
  const { stderr, stdout } = await cron('add', 'a', '@daily', 't', '-q', 'NEW', '--end', '2020-01-01');
  expect(stdout).toContain('State: finished');
  expect(stderr).toMatch(
    /^ajc: warning: .*no slot in the future.*\najc: note: .*"NEW".*\najc: note: no scheduler.*\n$/,
  );
  await ajc.scheduler();
  expect((await cron('add', 'b', '@yearly', 't')).stderr).toBe('');
});

test("list has the Go tool's columns first, filters, and reports junk beside the rest", async () => {
  const { cron, ajc, raw, at } = await start();
  await ajc.schedules.add({ name: 'a', schedule: '@at 2099-01-05T09:00:00Z', type: 't', tags: ['x'] });
  await ajc.schedules.add({ name: 'b', schedule: '@daily', type: 'u', queue: 'Q', paused: true });
  await raw.put(`${KEY}junk`, 'not JSON');

  const { stdout, stderr } = await cron('ls');
  expect(rowsOf(stdout)).toEqual([
    ['2 Scheduled Task(s)'],
    ['Name', 'Schedule', 'Queue', 'Task Type', 'Created', 'Next Run', 'Last Outcome'],
    ['a', '@at 2099-01-05T09:00:00Z', 'DEFAULT', 't', expect.stringMatching(GO_TIME), '05 Jan 99 09:00:00 UTC', ''],
    ['b', '@daily', 'Q', 'u', expect.stringContaining('UTC'), 'paused', ''],
  ]);
  expect(stderr).toMatch(/^ajc: warning: the stored schedule "junk" is invalid.*\n$/);
  expect(await jsonOf(['cron', 'list', '--tag', 'x'], at)).toMatchObject([
    { name: 'a', task_type: 't', state: 'active', next_run: '2099-01-05T09:00:00Z', last_outcome: null },
  ]);
  expect((await cron('list', '--names', '--paused', '--queue', 'Q')).stdout).toBe('b\n');
  expect(await refuses(['cron', 'view', 'junk'], at)).toContain('is invalid');
  await cron('del', 'junk', '--force');
  expect(await cron('list', '--names')).toMatchObject({ stdout: 'a\nb\n', stderr: '' });
});

test('a view masks secrets and escapes control characters, and its JSON does neither', async () => {
  const { cron, ajc, at } = await start();
  await ajc.schedules.add({ name: 'a', schedule: '@daily', type: 't', payload: { password: 'hunter2', pin: 1234 } });
  await cron('pause', 'a', '--note', 'red\x1b[31m\x9b');
  const { stdout } = await cron('show', 'a');
  expect(stdout).toContain('{"password":"[masked]","pin":1234}');
  expect(stdout).toMatch(/State: paused\n +Note: red\\u001b\[31m\\u009b\n/);
  expect((await cron('view', 'a', '--secret-keys', 'pin')).stdout).toContain('{"password":"hunter2","pin":"[masked]"}');
  expect(await jsonOf(['cron', 'view', 'a'], at)).toMatchObject({
    note: 'red\x1b[31m\x9b',
    payload: btoa('{"password":"hunter2","pin":1234}'),
  });
  expect((await cron('resume', 'a')).stdout).toMatch(/^Resumed Scheduled Task a\nNext run: .* UTC\n$/);
  expect((await ajc.schedules.get('a')).paused).toBe(false);
});

test('history and the last outcome show what became of a run', async () => {
  const { cron, ajc, at } = await start();
  await ajc.scheduler();
  await ajc.worker({ handlers: { t: () => Promise.reject(new Error('refused token=abc')) } });
  await ajc.schedules.add({ name: 'a', schedule: '* * * * * *', type: 't', limit: 1, maxTries: 1 });
  const run = await until(async () => (await ajc.schedules.history('a')).find(({ task }) => task?.state === 'expired'));

  const length = expect.stringMatching(/^[\d.]+m?s$/);
  expect(rowsOf((await cron('history', 'a')).stdout).slice(2)).toEqual([
    [expect.stringMatching(/ UTC$/), length, 'fired', run.taskId, 'expired', length, 'refused token=[masked]'],
  ]);
  expect(await jsonOf(['cron', 'history', 'a'], at)).toMatchObject([
    { outcome: 'fired', task: run.taskId, task_state: 'expired', error: 'refused token=abc', late_ms: run.lateness },
  ]);
  expect((await cron('view', 'a')).stdout).toMatch(
    /State: finished\n.*Last Outcome: expired: refused token=\[masked]/s,
  );
  expect(rowsOf((await cron('list')).stdout)[2]?.slice(5)).toEqual(['finished', 'expired']);
});

test('trigger creates one task, signed when a key is given', async () => {
  const { ajc, raw, at } = await start();
  await ajc.schedules.add({ name: 'a', schedule: '@yearly', type: 't' });
  const { stdout } = await succeeds(['task', '--sign', '01'.repeat(32), 'cron', 'trigger', 'a'], at);
  const tasks = await raw.tasks();
  expect(tasks).toMatchObject([{ schedule: 'a', signature: expect.stringMatching(/^[0-9a-f]{128}$/) }]);
  expect(stdout).toBe(`Enqueued task ${tasks[0].id}\n`);
});

test('backfill counts, needs consent, and creates each task once', async () => {
  const { cron, ajc, raw, at } = await start();
  await ajc.schedules.add({ name: 'a', schedule: '@daily', type: 't', timezone: 'Europe/Berlin' });
  const range = ['backfill', 'a', '--from', '2024-03-01', '--to', '2024-03-04'];
  expect((await cron(...range, '--dry-run')).stdout).toMatch(
    /^3 slot\(s\) from 2024-03-02 00:00:00 \+01:00.*\nWould create 3/,
  );
  await expect(cron(...range)).rejects.toThrow('add -f to create 3 task(s)');
  expect(await raw.tasks()).toEqual([]);
  expect((await cron(...range, '-f')).stdout).toContain('Created 3 task(s)');
  expect(await jsonOf(['cron', ...range], at)).toEqual({ slots: 3, missing: 0, tasks: [] });
  expect(await raw.tasks()).toHaveLength(3);
});

test('next previews in the zone, and as UTC instants in JSON, with no server', async () => {
  const args = ['cron', 'next', '30 2 * * *', '--timezone', 'Europe/Berlin', '--after', '2027-03-27', '--count', '2'];
  const options = { env: { NATS_CONTEXT: 'missing' } };
  expect(await jsonOf(args, options)).toEqual(['2027-03-27T01:30:00Z', '2027-03-28T01:30:00Z']);
  expect((await succeeds(args, options)).stdout).toMatch(
    /^At 02:30.*2027-03-28 03:30:00 \+02:00 \(Europe\/Berlin\)\n$/s,
  );
});
