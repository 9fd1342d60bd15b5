import { spawn } from 'node:child_process';
import { SECOND } from '../../base/duration.js';
import type { KillTime } from '../../model/handler.js';

/**
 * Each line sets a timer of so many seconds in place of the last, at whose end the group "$1" is killed. When its input
 * ends it kills its own group, and with it the timer.
 */
const SCRIPT = `while read -r seconds; do
  [ -z "$timer" ] || kill "$timer"
  (trap 'kill "$nap"; exit' TERM; sleep "$seconds" & nap=$!; wait "$nap" && kill -s KILL -- "-$1") &
  timer=$!
done
kill -s KILL 0`;

/**
 * Has a process group killed at a time that this process must keep putting off. A shell keeps that time, so it holds
 * while this process is blocked or frozen. Returns a function that calls it off. Without `/bin/sh` there is no watchdog.
 */
export function startWatchdog(group: number, killTime: KillTime, onFailure: (error: Error) => void): () => void {
  if (process.platform === 'win32') return () => {};
  const shell = spawn('/bin/sh', ['-c', SCRIPT, 'ajc-watchdog', String(group)], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}` },
    cwd: '/',
  });
  shell.on('error', onFailure).unref();
  const input = shell.stdin?.on('error', () => {});
  const set = (): void => {
    if (input?.writable) input.write(`${(Math.max(0, killTime.left) / SECOND).toFixed(3)}\n`);
  };
  set();
  killTime.onPostponed(set);
  return () => void input?.end();
}
