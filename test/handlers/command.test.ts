import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { verdictOf } from '../../src/model/handler.js';
import { commandHandler } from '../../src/worker/handlers/command.js';
import { failureOf, tryOf } from './context.js';
import { built, runNode } from './node.js';

let cwd: string;
beforeEach(() => {
  cwd = realpathSync(mkdtempSync(join(tmpdir(), 'ajc-command-test-')));
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(cwd, { recursive: true });
});

const patiently = { timeout: 30_000, interval: 10 };
const sh = (command: string, options = {}) => commandHandler({ command, cwd, ...options });

function isRunning(pid: number) {
  if (existsSync('/proc/self'))
    return /^State:\s+[^Z\s]/m.test(spawnSync('cat', [`/proc/${pid}/status`]).stdout.toString());
  return /^[^Z]/.test(
    spawnSync('ps', ['-o', 'stat=', '-p', `${pid}`])
      .stdout.toString()
      .trim(),
  );
}

const writtenPid = () => vi.waitUntil(() => existsSync(`${cwd}/pid`) && Number(readFileSync(`${cwd}/pid`)), patiently);

test('the result is stdout and stderr, also through /dev, and in the order written when they are one stream', async () => {
  const { run, context } = tryOf('in\n');
  const text = await run(
    sh('exec 2>&1; echo 1; echo 2 >&2; echo 3; echo 4 >/dev/stderr; cat /dev/stdin >/dev/stdout; pwd'),
  );
  expect(text).toBe(`1\n2\n3\n4\nin\n${cwd}\n`);
  expect(context.output).toEqual({ text, exit_code: 0 });
  const apart = await tryOf().run(sh('echo 1 >/dev/stdout; echo 2 >/dev/stderr; echo 3'));
  expect(apart.split('\n').sort()).toEqual(['', '1', '2', '3']);
});

test('both streams are still kept on a host without mkfifo', async () => {
  vi.stubEnv('PATH', cwd);
  const text = await tryOf().run(sh('echo out; echo err >&2'));
  expect(text.trim().split('\n').sort()).toEqual(['err', 'out']);
});

test('the record is in a private file that is gone afterwards', async () => {
  const { run, context } = tryOf('{}');
  const text = await run(sh('echo "$CHORIA_AJ_TASK"; ls -l "$CHORIA_AJ_TASK"; cat "$CHORIA_AJ_TASK"'));
  const [path, listing, json] = text.split('\n');
  expect(JSON.parse(json)).toEqual(context.record);
  expect(listing).toMatch(/^-rw-------/);
  expect(existsSync(dirname(path))).toBe(false);
});

test('stdin is the payload byte for byte, or the configured text, and may be ignored', async () => {
  expect(await tryOf(Uint8Array.of(0, 255)).run(sh('od -An -tx1'))).toMatch(/^\s*00\s+ff\s*$/);
  expect(await tryOf('payload').run(sh('cat', { stdin: 'fixed' }))).toBe('fixed');
  expect(await tryOf('x'.repeat(500_000)).run(sh('true'))).toBe('');
});

test('an array reaches the program with no shell between', async () => {
  expect(await tryOf().run(commandHandler({ command: ['echo', '$HOME; *'] }))).toBe('$HOME; *\n');
});

test("the environment describes the task and holds none of the worker's secrets unless configured", async () => {
  const secrets = ['NATS_URL', 'NATS_PASSWORD', 'AJC_SIGN', 'AJC_API_TOKEN', 'AJC_TLS_KEY', 'AJC_TASK_SCHEDULED_FOR'];
  for (const name of secrets) vi.stubEnv(name, 'withheld');
  vi.stubEnv('APP_TOKEN', 'inherited');
  const { run, task } = tryOf();
  const text = await run(sh('env', { env: { NATS_URL: 'given' }, maxOutput: 500_000 }));
  expect(text).not.toContain('=withheld');
  const expected = ['NATS_URL=given', 'APP_TOKEN=inherited', 'AJC_TASK_TYPE=email:new', 'AJC_TASK_TRY=2'];
  expect(text.split('\n')).toEqual(expect.arrayContaining([...expected, `AJC_TASK_ID=${task.id}`]));
  const scheduled = tryOf('', { scheduled_for: '2027-01-05T09:00:00Z' });
  expect(await scheduled.run(sh('echo $AJC_TASK_SCHEDULED_FOR'))).toBe('2027-01-05T09:00:00Z\n');
});

test('a failure retries, keeps the output and exit code, and quotes the last line with secrets masked', async () => {
  const { run, context } = tryOf();
  const error = await failureOf(run(sh('echo first; echo bad token=abc >&2; exit 3')));
  expect([error.message, verdictOf(error)]).toEqual(['command exited with code 3: bad token=[masked]', {}]);
  expect(context.output).toEqual({ text: 'first\nbad token=abc\n', exit_code: 3 });
  await expect(run(sh('kill -9 $$'))).rejects.toThrow('command was ended by SIGKILL');
});

test('long output keeps its start and its end', async () => {
  const text = await tryOf().run(sh('printf start; head -c 5000000 /dev/zero; printf close', { maxOutput: 10 }));
  expect(text).toBe('start\n[… 5000000 bytes cut …]\nclose');
});

test.each([
  ['obeys SIGTERM', '', 'started\n'],
  ['ignores SIGTERM', 'trap "" TERM;', 'started\n'],
])('an abort keeps the output and ends a grandchild that %s', async (_name, trap, text) => {
  const { run, context, controller } = tryOf();
  const failure = failureOf(run(sh(`echo started; sh -c '${trap} echo $$ >pid; exec sleep 100' & wait`)));
  const pid = await writtenPid();
  expect(isRunning(pid)).toBe(true);
  controller.abort(new Error('timed out'));
  expect(context.output).toBeDefined();
  expect(await failure).toBe(controller.signal.reason);
  expect(context.output).toEqual({ text });
  await expect.poll(() => isRunning(pid), patiently).toBe(false);
});

test('a command that leaves a process holding its output still completes', async () => {
  const pid = Number(await tryOf().run(sh('sleep 100 & echo $!')));
  onTestFinished(() => void process.kill(pid));
  expect(isRunning(pid)).toBe(true);
});

test.each([
  ['exits', 'process.exit()', undefined],
  ['is killed', "process.kill(process.pid, 'SIGKILL')", 'SIGKILL'],
])('a running command does not outlive a worker that %s', async (_, ending, signal) => {
  const ended = await runNode(
    `
    import { commandHandler } from ${built('worker/handlers/command.js')};
    process.on('SIGUSR2', () => ${ending});
    const context = { record: {}, signal: new AbortController().signal, keepOutput() {} };
    await commandHandler({ command: 'echo $$ >pid; kill -USR2 $PPID; exec sleep 100', stdin: '' })({}, context);`,
    { cwd, env: { ...process.env, TMPDIR: cwd } },
  ).catch((error) => error);
  expect(ended.signal).toBe(signal);
  const pid = await writtenPid();
  await expect.poll(() => isRunning(pid), patiently).toBe(false);
});

test('a try that is already aborted starts nothing', async () => {
  const { run, controller } = tryOf();
  controller.abort();
  expect(await failureOf(run(sh('touch ran')))).toBe(controller.signal.reason);
  expect(existsSync(`${cwd}/ran`)).toBe(false);
});

test('a command that cannot start says why', async () => {
  writeFileSync(`${cwd}/plain`, '');
  writeFileSync(`${cwd}/script`, '#!/no/such/shell\n', { mode: 0o755 });
  const run = (program, options = {}) => tryOf().run(commandHandler({ command: [program], cwd, ...options }));
  await expect(run('./absent')).rejects.toThrow('cannot run "./absent": no such program');
  await expect(run('./plain')).rejects.toThrow('chmod +x');
  await expect(run('./script')).rejects.toThrow('the interpreter on its first line was not found');
  await expect(run('true', { cwd: `${cwd}/absent` })).rejects.toThrow('working directory');
});

test.each<any>([
  [{ command: ' ' }, 'command is empty'],
  [{ command: [] }, 'command is empty'],
  [{ command: ['echo', 1] }, 'command must hold only text'],
  [{ command: 'true', env: { A: 'a\0' } }, 'env must hold only text'],
  [{ command: 'true', maxOutput: 0 }, 'out of range'],
])('refuses %j', (options, message) => {
  expect(() => commandHandler(options)).toThrow(message);
});

test('says so when it is not run by a worker', async () => {
  const { task, context } = tryOf();
  await expect(sh('true')(task, { signal: context.signal } as any)).rejects.toThrow('must be run by a worker');
});
