import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECKOUT, projectFile } from '../support/checkout.js';
import { runAjc, startNode } from '../support/process.js';
import { tempDirectory } from '../support/temp.js';

const FAILING = ['--debug', '--namespace', 'Shop', 'info'];

/** An installed command whose files a test may change. */
function copyOfCommand() {
  const root = tempDirectory();
  const filter = (path: string) => !path.includes('dist/cli/commands');
  for (const name of ['bin', 'dist/cli', 'package.json']) {
    cpSync(join(CHECKOUT, name), join(root, name), { recursive: true, filter });
  }
  symlinkSync(join(CHECKOUT, 'node_modules'), join(root, 'node_modules'));
  return {
    bundle: join(root, 'dist/cli/bundle.js'),
    run: (args: string[]) => startNode([join(root, 'bin/ajc.js'), ...args]).exited,
  };
}

test('a stack names the source file and the line that threw', async () => {
  const { stderr } = await runAjc(FAILING);
  const [, file, line] = /at enterNamespace \((.*):(\d+):\d+\)/.exec(stderr) ?? [];
  expect(file, stderr).toBe('src/cli/globals.ts');
  expect(projectFile(file!).split('\n')[Number(line) - 1]).toContain('throw invalid(');
  expect(stderr).not.toContain('bundle.js');
});

test('without its source map the command still shows the error and its stack', async () => {
  const { bundle, run } = copyOfCommand();
  rmSync(`${bundle}.map`);
  expect((await run(FAILING)).stderr).toMatch(/^ajc: error: --namespace "Shop" is not valid.*bundle\.js:\d+/s);
});

test('V8 takes the code that the build saved', async () => {
  const script = `const { bundleFile, codeFor, compile } = require('./dist/cli/launch.cjs');
    const source = require('node:fs').readFileSync(bundleFile);
    console.log(compile(source, codeFor(source)).cachedDataRejected);`;
  expect((await startNode(['--eval', script], { cwd: CHECKOUT }).exited).stdout).toBe('false\n');
});

test('an edit of the bundle takes effect, even one that keeps its length', async () => {
  const { bundle, run } = copyOfCommand();
  writeFileSync(bundle, readFileSync(bundle, 'utf8').replace('ajc: error: ', 'ajc: ERROR: '));
  expect((await run(FAILING)).stderr).toMatch(/^ajc: ERROR: /);
});

test.each([
  [['cron', 'list', '--help'], false],
  [['cron', 'next', '30 2 * * *'], true],
])('cron-parser is loaded only to read an expression: %j', async (args, loaded) => {
  const script = `process.on('exit', () => console.error(Object.keys(require.cache).join()));
    require('./dist/cli/launch.cjs').launch(${JSON.stringify(args)});`;
  const { code, stderr } = await startNode(['--eval', script], { cwd: CHECKOUT }).exited;
  expect([code, stderr.includes('cron-parser')]).toEqual([0, loaded]);
});
