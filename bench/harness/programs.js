import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export function findProgram(program, folders, debianPackage) {
  const path = [...folders, ...process.env.PATH.split(delimiter)].map((at) => join(at, program)).find(existsSync);
  if (path) return path;
  throw new Error(`${program} was not found; install it (on Debian: apt-get install ${debianPackage})`);
}

/** Resolves to the function that stops it. Redis and PostgreSQL say that they are ready in the same words. */
export function launch(program, args, options = {}) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = once(child, 'close');
  // SIGINT is PostgreSQL's fast shutdown, which does not wait for clients to leave.
  const interrupt = () => child.kill('SIGINT');
  process.once('exit', interrupt);
  const stop = async () => {
    process.off('exit', interrupt);
    interrupt();
    await closed;
  };
  return new Promise((resolve, reject) => {
    let log = '';
    const read = (chunk) => {
      log = (log + chunk).slice(-2000);
      if (/ready to accept connections/i.test(log)) resolve(stop);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    closed.then(() => reject(new Error(`${program} did not start: ${log.trim()}`)), reject);
  });
}
