import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';

/** Remembers the last line that it read, and when its input ends kills the process groups that this names. */
const SCRIPT = 'while read -r line; do groups=$line; done; [ -z "$groups" ] || kill -s KILL -- $groups';

let guard: Socket | undefined;

/**
 * Has these process groups killed when this process ends, however it ends. A worker that is killed cannot do that
 * itself, and its commands would run on beside the next try of their tasks. So a shell waits for the end of a pipe that
 * only this process holds open. Without `/bin/sh` there is no guard.
 */
export function killAtExit(groups: readonly number[]): void {
  guard ??= startGuard();
  guard?.write(`${groups.map((group) => `-${group}`).join(' ')}\n`);
}

function startGuard(): Socket | undefined {
  if (process.platform === 'win32') return undefined;
  const shell = spawn('/bin/sh', ['-c', SCRIPT], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    env: {},
    cwd: '/',
  });
  const input = shell.stdin as Socket | null;
  const lose = (): void => {
    if (guard === input) guard = undefined;
  };
  shell.on('error', lose).on('exit', lose).unref();
  return input?.on('error', lose).unref();
}
