import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { now } from './measure.js';
import { ENVIRONMENT } from './remote.js';

export const AJC = fileURLToPath(new URL('../../bin/ajc.js', import.meta.url));
/** The command starts from code compiled for the Node that built it, as it does for whoever installed it. */
const NODE = process.env.npm_node_execpath ?? process.execPath;

/** Runs Node, and resolves to its output and the time that it took. It fails unless the exit status is 0. */
export async function runNode(trial, args) {
  const start = now();
  const child = spawn(NODE, args, { env: { ...ENVIRONMENT, NATS_URL: trial.url } });
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  trial.defer(() => child.kill() && ended);
  const [output, errors, [status]] = await ended;
  if (status !== 0) throw new Error(`node ${args.join(' ')} ended with status ${status}: ${errors.trim()}`);
  return { output, elapsed: now() - start };
}

/** Runs the `ajc` command against the trial's server. */
export function runAjc(trial, ...args) {
  return runNode(trial, [...trial.nodeFlags(args[0]), AJC, ...args]);
}

/** Starts a daemon against the trial's server, on the Node that the measured processes run on. */
export function startAjc(trial, ...args) {
  const options = { env: { ...ENVIRONMENT, NATS_URL: trial.url, AJC_LOG_LEVEL: 'warn' }, stdio: ['ignore', 2, 2] };
  const child = spawn(process.execPath, [...trial.nodeFlags(args[0]), AJC, ...args], options);
  const ended = once(child, 'close');
  trial.defer(() => child.kill() && ended);
}
