import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Command } from 'commander';
import { beforeAll, expect, test, vi } from 'vitest';
import { VERSION } from '../../src/base/version.js';
import { connectOptionsOf, globalOptions } from '../../src/cli/globals.js';
import { createProgram } from '../../src/cli/program.js';
import { loadCommand, share, subcommand } from '../../src/cli/subcommands.js';
import { printTable } from '../../src/cli/table.js';
import { CHECKOUT } from '../support/checkout.js';
import { freePort } from '../support/nats.js';
import { runAjc } from '../support/process.js';
import { jsonOf, refuses, succeeds } from './outcome.js';

let nowhere: { url: string };
beforeAll(async () => {
  nowhere = { url: `nats://127.0.0.1:${await freePort()}` };
});

test('every command has an example in its help', async () => {
  const without: string[] = [];
  const visit = async (command: Command, path: string) => {
    await loadCommand(command);
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    if (!/\nExamples:\n.*ajc /.test(help)) without.push(path);
    for (const child of command.commands) await visit(child, `${path} ${child.name()}`);
  };
  await visit(createProgram(), 'ajc');
  expect(without).toEqual([]);
});

test('help and the version are answered at any depth', async () => {
  expect((await succeeds(['help', 't', 'c', 'a'], nowhere)).stdout).toMatch(/^Usage: ajc tasks cron add.*--timezone/s);
  expect((await succeeds(['cron', 'list', '--version'], nowhere)).stdout).toBe(`${VERSION}\n`);
  expect(await runAjc([], nowhere)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining('Usage: ajc') });
});

test.each([
  [['corn'], "unknown command 'corn'; did you mean cron?"],
  [['cron', 'add', 'x'], `missing required argument 'schedule'; see "ajc cron add --help"`],
  [['cron', 'add', 'x', '@every', '5s', 't'], 'put quotes around'],
  [['apply', 'ajc.yaml'], 'name a file with -f'],
  [['cron', 'list', '--sever', 'x'], "unknown option '--sever'; did you mean --server?"],
  [['cron', 'list', '--pasword=hunter2'], `unknown option '--pasword'; see "ajc cron list --help"`],
  [['cron', 'update', 'x'], 'nothing to change'],
])('wrong usage exits with 2: %j', async (args, message) => {
  expect(await refuses(args, nowhere, 2)).toContain(message);
});

test('a stack is shown only for --debug or AJC_DEBUG', async () => {
  const args = ['cron', 'next', 'never'];
  await refuses(args, { env: { AJC_DEBUG: 'false' } });
  expect((await runAjc(args, { env: { AJC_DEBUG: '1' } })).stderr).toMatch(/\n +at /);
  expect((await runAjc(['--debug', ...args])).stderr).toMatch(/\n +at /);
});

test("a global flag works on either side of a command, unless the command's own has its name", async () => {
  const program = new Command().enablePositionalOptions();
  share(program, globalOptions());
  const action = vi.fn((own, command) => ({ own: own.tlsCert, global: connectOptionsOf(command) }));
  subcommand(program, 'run', '', async () => (command) => command.option('--tls-cert <file>').action(action as any));
  const args = '--tls-cert nats.pem --user a --token t run --tls-cert https.pem --user b --js-domain hub';
  await program.parseAsync(args.split(' '), { from: 'user' });
  expect(action.mock.results[0]?.value).toMatchObject({
    own: 'https.pem',
    global: { tlsCert: 'nats.pem', user: 'b', token: 't', jetstreamDomain: 'hub' },
  });
});

test('long output reaches a pipe whole', async () => {
  expect(await jsonOf(['cron', 'next', '* * * * *', '--count', '10000'], nowhere)).toHaveLength(10_000);
});

test('a reader that leaves early is no error', async () => {
  const child = spawn(process.execPath, [join(CHECKOUT, 'bin/ajc.js'), 'cron', 'next', '@daily', '--count', '10000']);
  child.stdout.destroy();
  const [stderr, [code]] = await Promise.all([child.stderr.toArray(), once(child, 'exit')]);
  expect({ code, stderr: stderr.join('') }).toEqual({ code: 0, stderr: '' });
});

function drawn(...table: Parameters<typeof printTable>) {
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  printTable(...table);
  const text = String(write.mock.calls[0]?.[0]);
  write.mockRestore();
  return text.trimEnd().split('\n');
}

test('a table aligns wide characters and shows control characters as escapes', () => {
  const rows = [
    ['日本語', 1],
    ['a\nb', undefined],
  ];
  expect(drawn('Two', ['Name', 'N'], rows)).toEqual([
    '╭────────────╮',
    '│    Two     │',
    '├────────┬───┤',
    '│ Name   │ N │',
    '├────────┼───┤',
    '│ 日本語 │ 1 │',
    '│ a\\nb   │   │',
    '╰────────┴───╯',
  ]);
});

test('a table of 10,000 rows under a long title has lines of one width', () => {
  const rows = Array.from({ length: 10_000 }, (_, index) => [index, 'x']);
  const lines = drawn('A title that is wider than the columns', ['N', 'X'], rows);
  expect(lines).toHaveLength(10_006);
  expect(new Set(lines.map((line) => line.length)).size).toBe(1);
});
