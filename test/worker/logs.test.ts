import { writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandHandler } from '../../src/index.js';
import { Backlog } from '../../src/worker/logs/backlog.js';
import { LineReader } from '../../src/worker/logs/line-reader.js';
import { startSystem } from '../support/client.js';
import { overlapping } from '../support/overlap.js';
import { tempDirectory } from '../support/temp.js';
import { until } from '../support/wait.js';
import { fail, reaches } from './setup.js';

const LOGS = 'CHORIA_AJ_LOGS';

async function linesOf(ajc, { id }, options = {}) {
  const lines: string[] = [];
  for await (const { source, text } of ajc.tasks.logs(id, options)) lines.push(`${source} ${text}`);
  return lines;
}

async function run(handler, input = {}, config?: string) {
  const system = await startSystem({}, config);
  await system.ajc.worker({ handlers: { job: handler } });
  return { ...system, task: await system.ajc.tasks.enqueueAndWait({ type: 'job', maxTries: 1, ...input }) };
}

overlapping('lines can be followed while the command runs, with its streams apart', async () => {
  const { ajc } = await startSystem();
  const cwd = tempDirectory();
  const command = 'echo out; echo err >&2; until [ -e go ]; do sleep 0.05; done; printf end';
  await ajc.worker({ handlers: { job: commandHandler({ command, cwd }) } });
  const task = await ajc.tasks.enqueue({ type: 'job' });
  const seen: string[] = [];
  for await (const { source, text, partial } of ajc.tasks.logs(task.id, { follow: true })) {
    if (seen.push(`${source} ${text}${partial ? '…' : ''}`) === 2) writeFileSync(join(cwd, 'go'), '');
  }
  expect([...seen.slice(0, 2).sort(), seen[2]]).toEqual(['stderr err', 'stdout out', 'stdout end…']);
  expect((await ajc.tasks.get(task.id)).state).toBe('complete');
});

overlapping("each try has its lines, host and duration, and a thrown error's stack and causes", async () => {
  const handler = ({ tries }, { log }) => {
    log.child({ user: 7 }).warn({ password: 'hunter22' }, `try ${tries}`);
    if (tries === 1) throw new Error('cannot bill', { cause: new TypeError('token=abc123 is stale') });
  };
  const { ajc, task, log } = await run(handler, { maxTries: 2, backoff: 'fixed:1ms' });
  const line = (number: number) => `warn try ${number} {"user":7,"password":"[masked]"}`;
  expect(await linesOf(ajc, task)).toEqual([line(1), line(2)]);
  expect(await linesOf(ajc, task, { try: 2 })).toEqual([line(2)]);
  await expect(linesOf(ajc, task, { try: 3 })).rejects.toThrow('has no try 3');
  expect(log.lines).toContain('warn try 1');
  const common = { host: hostname(), startedAt: expect.any(Date), duration: expect.any(Number) };
  expect(task.tryRecords).toMatchObject([
    { try: 1, ...common },
    { try: 2, ...common },
  ]);
  expect(task.tryRecords![0].stack).toMatch(
    /^Error: cannot bill\n.*logs\.test\.ts.*caused by TypeError: token=\[masked\]/s,
  );
});

overlapping('the error quotes the end of stderr, and no secret is stored in the logs', async () => {
  const command =
    'echo "key $DB_PASSWORD"; printf "pass"; sleep 0.5; echo "word=split-secret"; echo "No space left on device" >&2; sleep 0.1; echo cleaning up; exit 1';
  const { ajc, raw, task } = await run(commandHandler({ command, env: { DB_PASSWORD: 'from-the-env' } }));
  expect(JSON.stringify(await raw.task(task.id))).not.toContain('from-the-env');
  expect(task.lastError).toBe('command exited with code 1: No space left on device');
  expect(await linesOf(ajc, task)).toEqual(expect.arrayContaining(['stdout key [masked]', 'stdout password=[masked]']));
  expect((await raw.messages(LOGS)).map((message) => message.string()).join()).not.toMatch(/split-secret|from-the-env/);
});

overlapping('a flood keeps its start and its end, and the cut is marked', async () => {
  const command = 'seq 1 4000000';
  const { ajc, raw, task } = await run(commandHandler({ command }));
  const lines = await linesOf(ajc, task);
  expect([lines[0], lines.at(-1)]).toEqual(['stdout 1', 'stdout 4000000']);
  expect(lines.find((line) => line.startsWith('ajc '))).toMatch(/^ajc \[… [\d.]+ [KM]iB cut …\]$/);
  expect(task.state).toBe('complete');
  expect((await raw.jsm.streams.info(LOGS)).state.bytes).toBeLessThan(1.75 * 1024 * 1024);
});

overlapping('a task that prints nothing writes nothing, and logs go with their task', async () => {
  const { ajc, raw } = await run(commandHandler({ command: 'true' }));
  await expect(raw.jsm.streams.info(LOGS)).rejects.toThrow('stream not found');

  const speak = (_, { log }) => log.info('hello');
  await ajc.worker({ queues: ['KEEP'], handlers: { job: speak } });
  await ajc.worker({ queues: ['DROP'], handlers: { job: speak }, discard: ['complete'] });
  const [deleted] = await Promise.all(
    ['KEEP', 'KEEP', 'DROP'].map((queue) => ajc.tasks.enqueueAndWait({ type: 'job', queue })),
  );
  await until(async () => (await raw.count(LOGS)) === 2);
  await ajc.tasks.delete(deleted.id);
  expect(await raw.count(LOGS)).toBe(1);
  await ajc.configureStorage({ maxLogBytes: '2MB' });
  expect((await raw.jsm.streams.info(LOGS)).config).toMatchObject({ max_bytes: 2 * 1024 * 1024, discard: 'old' });
  await ajc.tasks.purge();
  expect(await raw.count(LOGS)).toBe(0);
});

overlapping(
  'with no room for another stream, tasks run, the worker says so once, and the output still shows',
  async () => {
    const config = 'accounts { A { jetstream { max_streams: 8 }, users: [{user: a, password: a}] } }\nno_auth_user: a';
    const { ajc, log, task } = await run(commandHandler({ command: 'echo hello' }), {}, config);
    expect((await ajc.tasks.enqueueAndWait({ type: 'job' })).state).toBe('complete');
    expect(log.lines.filter((line) => line.includes('logs are not stored'))).toHaveLength(1);
    expect(await linesOf(ajc, task)).toEqual([expect.stringContaining('were not stored'), 'output hello']);
  },
);

overlapping("a run's logs are those of its steps", async () => {
  const { ajc } = await startSystem();
  const handler = (task, { log }) => {
    log.info(task.workflow.step);
    if (task.workflow.step === 'load') fail();
  };
  await ajc.worker({ handlers: { job: handler } });
  const steps = [
    { name: 'load', type: 'job', needs: ['fetch'], maxTries: 1 },
    { name: 'fetch', type: 'job' },
  ];
  const started = await ajc.workflows.run({ name: 'etl', steps });
  expect(await linesOf(ajc, started, { follow: true })).toEqual(['info fetch', 'info load']);
  await reaches(ajc, started, 'terminated');
});

test('a backlog holds a bounded amount, counts what it drops, and keeps the newest of each source', () => {
  const backlog = new Backlog();
  const flood = Buffer.alloc(50_000, 'x');
  for (let index = 0; index < 1000; index++) {
    backlog.add('stdout', flood, index);
    if (index === 500) backlog.add('stderr', Buffer.from('why'), index);
  }
  const { whole, newest } = backlog.take();
  const sum = (pieces, part) => pieces.reduce((all, piece) => all + part(piece), 0);
  expect(sum(newest, ({ bytes }) => bytes.length)).toBeLessThan(33 * 1024);
  expect(sum([...whole, ...newest], ({ bytes, cut }) => bytes.length + cut)).toBe(50_000_003);
  expect(newest[0].bytes.toString()).toBe('why');
});

test.each([
  ['Dumping... ', 'Dumping... '],
  ['50% of data', '50% of '],
  ['connecting to postgres://app:hun', ''],
  ['API_TOKEN = ', ''],
  ['using from-', ''],
])('of the unfinished line %j, %j can be shown', (text, shown) => {
  const reader = new LineReader(undefined, () => ['from-the-env']);
  expect(reader.read({ order: 0, time: 0, source: 'stdout', bytes: Buffer.from(text), cut: 0 })).toBe('');
  expect(reader.readHarmless()).toBe(shown);
  expect(shown + reader.readRest()).toBe(text);
});
