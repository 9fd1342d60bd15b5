/**
 * Follows a page as its reader would. The words after a block's opening fence say what the reader does with it:
 *
 * - `title="NAME"` saves it as a file, or with `append` adds it to the file.
 * - `console` runs each `$` line, and expects the lines below it in the output, in their order. `…` stands for any text,
 *   and a time or an id for any other.
 * - `terminal=N` leaves the command running, after Ctrl-C has stopped the last one in that terminal.
 * - `pid=N` says that N, further down the page, stands for the id of that process.
 *
 * Other blocks, such as the commands that install ajc, are not run.
 */
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { codeBlocks, ROOT } from '../../support/markdown.js';
import { freePort } from '../../support/nats.js';
import { atEnd } from '../../support/overlap.js';
import { startProgram } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import { userProject } from './project.js';

type Running = ReturnType<typeof startProgram>;

/** These change nothing, so they are repeated until they show what a reader, who is slower, would see. */
const LOOKS = /^(cat|sort|ajc (workers|alerts list|cron (list|logs)))\b/;
const VARYING = /\d\d \w{3} \d\d \d\d:\d\d:\d\d|\d{4}-\d\d-\d\dT[\d:]{8}|\d\d:\d\d:\d\d|\b[0-9A-Za-z]{27}\b/g;

/** Returns the directory that the reader worked in. What the page leaves running goes on until the test ends. */
export async function follow(page: string) {
  const cwd = userProject();
  const start = await shellIn(cwd);
  const terminals = new Map<string, Running>();
  const pids = new Map<string, number>();
  for (const { info, text } of codeBlocks(join(ROOT, page))) {
    const [file, terminal, pid] = [/title="(.+?)"/, /terminal=(\d+)/, /pid=(\d+)/].map((each) => each.exec(info)?.[1]);
    if (file) writeFileSync(join(cwd, file), text, { flag: info.endsWith(' append') ? 'a' : 'w' });
    if (!info.startsWith('console')) continue;
    const withPids = text.replace(/\b\d{5}\b/g, (number) => String(pids.get(number) ?? number));
    for (const step of withPids.split(/^\$ /m).slice(1)) {
      const [command = '', ...expected] = step.trimEnd().split('\n');
      if (/\bkill\b/.test(command)) expect([...pids.values()].map((own) => `kill -9 ${own}`)).toContain(command);
      if (terminal) {
        await interrupt(terminals.get(terminal));
        const running = start(`exec ${command}`);
        atEnd(() => interrupt(running));
        terminals.set(terminal, running);
        if (pid) pids.set(pid, running.pid);
        await until(() => shows(running.output.stdout, expected), command);
        continue;
      }
      const run = async () => {
        const { code, stdout } = await start(command).exited;
        expect(code, `${command}\n${stdout}`).toBe(expected.some((line) => line.startsWith('ajc: error:')) ? 1 : 0);
        return shows(stdout, expected);
      };
      await (LOOKS.test(command) ? until(run, command) : run());
    }
  }
  return cwd;
}

/** A shell whose `ajc dev` has ports and data of its own, and whose other commands go to that server. */
async function shellIn(cwd: string) {
  const port = await freePort();
  const bin = tempDirectory({
    ajc: `#!/bin/sh
[ "$1" = dev ] && set -- "$@" --port ${port} --http-port 0 --data "$DEV_DATA"
exec "$NODE" "$CHECKOUT/bin/ajc.js" "$@"`,
  });
  chmodSync(join(bin, 'ajc'), 0o755);
  const env = {
    PATH: `${bin}:${process.env.PATH}`,
    NODE: process.execPath,
    CHECKOUT: ROOT,
    DEV_DATA: tempDirectory(),
    // The format that a terminal gets.
    AJC_LOG_FORMAT: 'text',
    LC_ALL: 'C',
    npm_config_offline: 'true',
  };
  return (command: string) =>
    startProgram('sh', ['-c', `exec 2>&1; ${command}`], { url: `nats://127.0.0.1:${port}`, cwd, env });
}

async function interrupt(running: Running | undefined) {
  running?.signal('SIGINT');
  await running?.exited;
}

function shows(output: string, expected: string[]) {
  const squeeze = (text: string) => text.replace(VARYING, '<varies>').replaceAll(' ', '');
  let rest = output.split('\n');
  for (const line of expected.filter((each) => each !== '…')) {
    const parts = squeeze(line).split('…');
    const pattern = new RegExp(parts.map((part) => part.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')).join('.*'));
    const found = rest.findIndex((each) => pattern.test(squeeze(each)));
    if (found < 0) throw new Error(`The page shows the line\n${line}\nbut the output is\n${output}`);
    rest = rest.slice(found + 1);
  }
  return true;
}
