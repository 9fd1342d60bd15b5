import { describe, expect, test } from 'vitest';
import { TerminateTask } from '../../src/index.js';
import { go, goKeys, plantTask } from '../client/go-wire.js';
import { startSystem } from '../support/client.js';
import { startNats } from '../support/nats.js';
import { type ProcessOptions, runAjc, startAjc } from '../support/process.js';
import { tempFile } from '../support/temp.js';

async function start() {
  const system = await startSystem();
  const run = (args: string[], options?: ProcessOptions) => runAjc(args, { url: system.server.url, ...options });
  return { ...system, run };
}

const payloadOf = (record: any) => Buffer.from(record.payload ?? '', 'base64').toString();

describe('task add', () => {
  test('reads --tries 0 as the default, like the Go tool, and has a flag of its own for no limit', async () => {
    const { raw, run } = await start();
    await run(['task', 'add', 'a', '--tries', '0']);
    await run(['task', 'add', 'a', '--unlimited-tries']);
    expect((await raw.tasks()).map(({ max_tries }) => max_tries)).toEqual([10, 0]);
  });

  test('stores what its flags say, and prints the id as the Go tool does', async () => {
    const { ajc, raw, run } = await start();
    await ajc.queues.add({ name: 'EMAIL' });
    const flags =
      '-q EMAIL --tries 3 --at 2100-01-01 --deadline 1h --timeout 5s --tag a,b --tag c --priority high --backoff 1m';
    const args = ['t', 'enqueue', 'email:new', '{"n":12345678901234567890}', '--key', 'k', ...flags.split(' ')];
    const added = await run([...args, '--depends', 'x,y', '--load', '--sign', goKeys.signingKey]);
    const [record] = await raw.tasks();
    expect(added).toEqual({ code: 0, stdout: `Enqueued task ${record.id}\n`, stderr: '' });
    expect(payloadOf(record)).toBe('{"n":12345678901234567890}');
    expect(record).toMatchObject({
      queue: 'EMAIL',
      max_tries: 3,
      not_before: '2100-01-01T00:00:00Z',
      deadline: '2100-01-01T01:00:00Z',
      timeout: 5e9,
      tags: ['a', 'b', 'c'],
      priority: 'high',
      backoff: '1m',
      dependencies: ['x', 'y'],
      load_dependencies: true,
      signature: expect.stringMatching(/^[0-9a-f]{128}$/),
    });
    expect((await run(args)).stdout).toBe(`Already enqueued with this key: task ${record.id}\n`);

    const replaced = await run(
      ['task', 'add', 'a', '--payload-file', '-', '--key', 'k', '--key-mode', 'replace', '--in', '1h', '--json'],
      { stdin: '\ufeffhello\r\n' },
    );
    const printed = JSON.parse(replaced.stdout);
    expect(printed).toEqual(await raw.task(printed.id));
    expect([payloadOf(printed), Date.parse(printed.not_before) - Date.parse(printed.created)]).toEqual([
      '"hello"',
      3_600_000,
    ]);
  });

  test('refuses bad input in one line that names the flag', async () => {
    const { raw, run } = await start();
    const [untyped, badTime] = await Promise.all([run(['task', 'add']), run(['task', 'add', 'a', '--at', '10m'])]);
    expect(untyped).toMatchObject({ code: 2, stderr: expect.stringMatching(/^ajc: error: give a task type.*\n$/) });
    expect(badTime).toMatchObject({ code: 1, stderr: expect.stringMatching(/^ajc: error: --at "10m" could be.*\n$/) });
    const commented = await run(['task', 'add', 'a', '--payload-file', tempFile('p.json', '// exported\n{}')]);
    expect(commented).toMatchObject({ code: 1, stderr: expect.stringContaining('not valid JSON at position 0') });
    expect(await raw.tasks()).toEqual([]);
  });

  test('--wait prints only the result and exits by the outcome, though the worker discards the task', async () => {
    const { ajc, run } = await start();
    const bad = () => Promise.reject(new TerminateTask('no login with password=hunter2'));
    await ajc.worker({ handlers: { echo: ({ payload }) => payload, bad }, discard: ['complete', 'terminated'] });
    const [text, json, failed] = await Promise.all(
      [['echo', 'a\tb'], ['echo', '{"n":1}'], ['bad']].map((args) => run(['task', 'add', ...args, '--wait'])),
    );
    expect(text).toMatchObject({ code: 0, stdout: 'a\tb\n' });
    expect(JSON.parse(json!.stdout)).toEqual({ n: 1 });
    expect(failed).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('ended as terminated: no login with password=[masked]'),
    });
  });

  test('--from stores the good lines exactly, with flags as defaults, and names the bad', async () => {
    const { raw, run } = await start();
    const lines = [
      '{"payload": {"id": 12345678901234567890, "s": "}é"}, "queue": null}',
      '',
      '{"type":"b","runAt":"2100-01-01","maxTries":1,"key":"k"}',
      '{"password":"hunter2"',
      '{"tries":1}',
      '{"key":"k"}',
    ];
    const file = tempFile('tasks.jsonl', Buffer.from(`\ufeff${lines.join('\r\n')}`, 'utf16le'));
    const { code, stdout, stderr } = await run([
      'task',
      'add',
      'a',
      '--from',
      file,
      '--tries',
      '5',
      '--in',
      '1h',
      '--key-mode',
      'dedupe',
    ]);
    expect([code, stdout]).toEqual([1, 'Enqueued 2 task(s); 1 more had the key of an unfinished task\n']);
    expect(stderr).toMatch(
      /line 4: it is not valid JSON.*line 5: "tries" is not a known field.*2 line\(s\) of the task file/s,
    );
    expect(stderr).not.toContain('hunter2');
    const [first, second] = (await raw.tasks()).sort((a, b) => a.type.localeCompare(b.type));
    expect([first.max_tries, payloadOf(first)]).toEqual([5, '{"id": 12345678901234567890, "s": "}é"}']);
    expect(second).toMatchObject({ type: 'b', max_tries: 1, not_before: '2100-01-01T00:00:00Z' });
  });

  test('--from says where it stopped when the file breaks off, and refuses a missing one', async () => {
    const { run } = await start();
    const stdin = Buffer.from('{"type":"a"}\n\n{"type":"a"}\n{"type":"\xe9"}\n{"type":"a"}\n', 'latin1');
    const [broken, missing] = await Promise.all([
      run(['task', 'add', '--from', '-', '--json'], { stdin }),
      run(['task', 'add', '--from', 'none.jsonl']),
    ]);
    expect(broken.code).toBe(1);
    expect(JSON.parse(broken.stdout)).toEqual({
      stored: 2,
      duplicates: 0,
      failed: 1,
      failures: [{ error: expect.stringContaining('line 4, is not valid UTF-8') }],
      stopped_after_line: 3,
    });
    expect(missing).toEqual({ code: 1, stdout: '', stderr: 'ajc: error: task file "none.jsonl" does not exist\n' });
  });
});

describe('reading tasks', () => {
  test("view prints the Go tool's lines and then ours, masked and printable", async () => {
    const { raw, run } = await start();
    const { id } = await plantTask(raw, go.task_by_state.retry, {
      payload: Buffer.from('{"token":"hunter2","n":12345678901234567890}').toString('base64'),
      progress: { done: 3, password: 'hunter2' },
      output: { text: 'one\n\x1b[2Jsecret=hunter2\n', exit_code: 1 },
      errors: [1, 2].map((number) => ({ try: number, time: '2026-12-21T04:53:06Z', error: `bad\n${number}` })),
    });
    expect((await run(['task', 'show', id])).stdout).toBe(`Task ${id} created at 21 Dec 26 04:53:05 UTC

            Task Type: email:bad
              Payload: 44 B
               Status: retry
       Last Processed: 21 Dec 26 04:53:05 UTC
           Last Error: execution failed: exit status 1
                Queue: FAIL
                Tries: 1
        Maximum Tries: 2
      Payload Content: {"token":"[masked]","n":12345678901234567890}
             Progress: {"done":3,"password":"[masked]"}
            Exit Code: 1
               Output: one
                       \\u001b[2Jsecret=[masked]
               Errors: try 1 at 21 Dec 26 04:53:06 UTC: bad\\n1
                       try 2 at 21 Dec 26 04:53:06 UTC: bad\\n2
`);
    const done = await plantTask(raw, go.task_by_state.complete);
    expect((await run(['task', 'v', done.id])).stdout).toMatch(
      /Completed: 21 Dec 26 04:53:05 UTC \(705ms\)\n.*Result: ok\n +warn\n$/s,
    );
  });

  test('view --verify answers as the Go tool did', async () => {
    const { raw, run } = await start();
    const [signed, unsigned] = go.commands.filter(({ args }: any) => args[1] === 'view');
    await plantTask(raw, { raw: signed.stdout });
    await plantTask(raw, go.task_by_state.new);
    expect(await run(signed.args)).toMatchObject({ code: 0, stdout: signed.stdout });
    expect(await run(unsigned.args)).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('is not signed'),
    });
  });

  test('list prints a table or the records, by limit and filter', async () => {
    const { raw, run } = await start();
    const { expired, retry, terminated } = go.task_by_state;
    const [, retrying, newest] = await Promise.all([expired, retry, terminated].map((each) => plantTask(raw, each)));
    const filter = '--state retry,expired -q FAIL --type email:bad --since 2026-12-21 --json'.split(' ');
    const [table, json] = await Promise.all([run(['task', 'ls', '2']), run(['task', 'list', ...filter])]);
    const rows = table.stdout
      .split('\n')
      .filter((line) => line.startsWith('│'))
      .map((line) => line.slice(1, -1).trim().split(/ *│ */));
    expect(rows).toEqual([
      ['2 of 3 Tasks'],
      ['ID', 'Type', 'Created', 'State', 'Queue', 'Tries', 'Last Error'],
      [newest.id, 'rr:term', '21 Dec 26 04:53:06 UTC', 'terminated', 'REMOTE', '1', newest.last_err],
      [retrying.id, 'email:bad', '21 Dec 26 04:53:05 UTC', 'retry', 'FAIL', '1', retrying.last_err],
    ]);
    expect(JSON.parse(json.stdout)).toEqual([retrying]);
  });

  test('a filter that finds nothing says when its queue does not exist', async () => {
    const { ajc, run } = await start();
    await ajc.queues.add({ name: 'EMAIL' });
    const stderr = 'ajc: warning: there is no queue named "EMIAL"; did you mean "EMAIL"?\n';
    expect(await run(['task', 'list', '-q', 'EMIAL', '--json'])).toMatchObject({ code: 0, stdout: '[]\n', stderr });
    expect(await run(['task', 'retry', '-q', 'EMIAL'])).toMatchObject({ code: 0, stderr });
    expect((await run(['task', 'list', '-q', 'EMAIL *'])).stderr).toContain('no queue named "EMAIL *"');
    expect(await run(['task', 'list', '-q', 'EMAIL'])).toMatchObject({ code: 0, stderr: '' });
  });

  test('watch prints events until it is interrupted', async () => {
    const { raw, server } = await start();
    const last = JSON.parse(go.events.at(-2).raw);
    const all = startAjc(['task', 'watch'], { url: server.url });
    const one = startAjc(['task', 'watch', '--task', last.task_id, '--json'], { url: server.url });
    await Promise.all([all.printed('watching'), one.printed('watching')]);
    for (const { subject, raw: body } of go.events) raw.nc.publish(subject, body);
    await all.printed('[04:53:16] sched1: new task_scheduler leader\n');
    expect(all.output.stdout).toContain(
      `[04:53:06] ${last.task_id}: queue: REMOTE type: rr:term tries: 1 state: terminated error: stop it: terminate task\n`,
    );
    await one.printed('}\n');
    one.signal('SIGINT');
    expect(await one.exited).toMatchObject({ code: 0, stdout: `${go.events.at(-2).raw}\n` });
  });

  test('watch says on a terminal how an expired task ended, and keeps the stored state in a pipe', async () => {
    const { ajc, raw, server } = await start();
    const env = { NODE_OPTIONS: '--import=data:text/javascript,process.stdout.isTTY=true', NO_COLOR: '1' };
    const terminal = startAjc(['task', 'watch'], { url: server.url, env });
    const pipe = startAjc(['task', 'watch'], { url: server.url });
    await Promise.all([terminal.printed('watching'), pipe.printed('watching')]);
    const { subject, raw: body } = go.events.at(-2);
    for (const last_error of ['broken', 'its deadline passed', 'cancelled: by 0.1.0'])
      raw.nc.publish(subject, JSON.stringify({ ...JSON.parse(body), state: 'expired', last_error }));
    await raw.nc.flush();
    await ajc.tasks.cancel((await ajc.tasks.enqueue({ type: 'email' })).id);
    const ends = async ({ printed, output }: typeof pipe) => {
      await printed(/( error: .*){4}/s);
      return output.stdout.match(/(?<=state: ).*(?= error: )/g);
    };
    expect(await ends(terminal)).toEqual(['failed', 'past its deadline', 'cancelled', 'cancelled']);
    expect(await ends(pipe)).toEqual(Array(4).fill('expired'));
  });
});

describe('changing tasks', () => {
  test('retry shows the task, and by filter asks with the count', async () => {
    const { ajc, raw, run } = await start();
    await ajc.queues.add({ name: 'EMAIL' });
    const { expired, unreachable, terminated } = go.task_by_state;
    const [, , moved] = await Promise.all([expired, unreachable, terminated].map((each) => plantTask(raw, each)));
    const [bare, unasked] = await Promise.all([run(['task', 'retry']), run(['task', 'retry', '-q', 'EMAIL'])]);
    expect(bare.code).toBe(2);
    expect(unasked).toMatchObject({ code: 2, stderr: expect.stringContaining('add -f to retry 2 task(s)') });
    expect(await run(['task', 'retry', '--all', '-f'])).toMatchObject({
      code: 1,
      stdout: 'Retried 2 of 3 task(s)\n',
      stderr: expect.stringContaining(`task ${moved.id} was not retried`),
    });
    expect((await run(['task', 'retry', moved.id, '-q', 'EMAIL'])).stdout).toMatch(/Status: retry\n.*Queue: EMAIL\n/s);
    expect((await ajc.queues.get('EMAIL')).ready).toBe(3);
  });

  test('cancel acts at once, and delete and purge need -f without a terminal', async () => {
    const { ajc, raw, run } = await start();
    const [first, second] = await Promise.all([1, 2, 3].map(() => ajc.tasks.enqueue({ type: 'a' })));
    const [cancel, ...unasked] = await Promise.all([
      run(['task', 'cancel', first!.id, '--reason', 'oops']),
      run(['task', 'rm', second!.id]),
      run(['task', 'purge']),
    ]);
    expect([cancel.stdout, (await raw.task(first!.id)).last_err]).toEqual([
      `Cancelled task ${first!.id}\n`,
      'cancelled: oops',
    ]);
    expect(unasked.map(({ code }) => code)).toEqual([2, 2]);
    expect((await run(['task', 'del', second!.id, '-f'])).stdout).toBe(`Removed Task ${second!.id}\n`);
    expect((await run(['task', 'purge', '-f'])).stdout).toBe('Purged all task entries\nRemoved 2 task(s)\n');
  });

  test('initialize creates the storage once, and configure changes it', async () => {
    const { url } = await startNats();
    expect(await runAjc(['task', 'initialize', '--memory', '--retention', '1h', '--replicas', '1'], { url })).toEqual({
      code: 0,
      stdout:
        'Tasks Storage:\n\n         Entries: 0 @ 0 B\n    Memory Based: true\n        Replicas: 1\n  Archive Period: 1h0m0s\n',
      stderr: '',
    });
    expect((await runAjc(['task', 'initialize', '--retention', '2h'], { url })).stderr).toContain('already existed');
    expect((await runAjc(['task', 'cfg', '0s', '1'], { url })).stdout).toContain('Archive Period: forever');
  });
});
