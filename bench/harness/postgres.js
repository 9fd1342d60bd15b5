// Also used by the tests that need PostgreSQL.
import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, launch } from './programs.js';

const DEBIAN_POSTGRES = '/usr/lib/postgresql';

/**
 * Fills an empty directory with a server's files, and returns a function that starts it, which may be called again
 * once it has stopped. It listens only on the given port of 127.0.0.1, and trusts the user `postgres`.
 */
export function createPostgres(directory, port) {
  const options = { cwd: directory, ...postgresUser() };
  if (options.uid) chownSync(directory, options.uid, options.gid);
  const init = ['--username=postgres', '--auth=trust', '--no-sync', '--locale=C', '--encoding=UTF8', directory];
  execFileSync(findPostgres('initdb'), init, { ...options, stdio: 'pipe' });
  return (...settings) => {
    const all = ['unix_socket_directories=', ...settings].flatMap((line) => ['-c', line]);
    return launch(findPostgres('postgres'), ['-D', directory, '-h', '127.0.0.1', '-p', String(port), ...all], options);
  };
}

export function findPostgres(program) {
  const majors = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES).sort((a, b) => b - a) : [];
  const folders = majors.map((major) => join(DEBIAN_POSTGRES, major, 'bin'));
  return findProgram(program, folders, 'postgresql');
}

/** PostgreSQL refuses to run as root. */
export function postgresUser() {
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
}
