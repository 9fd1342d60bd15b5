import { symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CHECKOUT, projectFile } from './checkout.js';
import { type ProcessOptions, startProgram } from './process.js';
import { tempDirectory, tempFile } from './temp.js';

/** A PATH on which `ajc` is a link to this checkout's command, as in the image and after a global install. */
export function pathWithAjc() {
  const directory = tempDirectory();
  symlinkSync(join(CHECKOUT, 'bin/ajc.js'), join(directory, 'ajc'));
  return [directory, dirname(process.execPath), process.env.PATH].join(':');
}

/** Runs the Dockerfile's entry point, without tini, with the Dockerfile's variables. */
export function startAsImage(args: string[], options: ProcessOptions = {}) {
  const dockerfile = projectFile('Dockerfile');
  const variables = [...dockerfile.matchAll(/^ENV (\w+)="?(.*?)"?$/gm)].map(([, name, value]) => [name, value]);
  const [, , shell, script] = JSON.parse(/^ENTRYPOINT (.*)/m.exec(dockerfile)![1]!);
  const env = { ...Object.fromEntries(variables), PATH: pathWithAjc(), ...options.env };
  return startProgram(shell, [script.replace('/opt/ajc', join(CHECKOUT, 'deploy')), ...args], { ...options, env });
}

/** Variables that have Node print, on a line of stderr, the flags and the arguments that it was started with. */
export function reportingStart() {
  const start = '{ flags: process.execArgv, args: process.argv.slice(2), mode: process.env["app.mode"] }';
  const file = tempFile('report.cjs', `console.error("started " + JSON.stringify(${start}));`);
  return { NODE_OPTIONS: `--require ${file}` };
}

export const reportedStart = (stderr: string) => JSON.parse(/^started (.*)/m.exec(stderr)![1]!);

export const HEAP_FLAGS = ['--heap-growing-percent=20', '--max-semi-space-size=16'];
