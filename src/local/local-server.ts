import { createHash } from 'node:crypto';
import { mkdir, readFile, realpath, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { printable } from '../base/text.js';
import { LOOPBACK, readGreeting } from './probe-server.js';
import { launchServer, type ServerProcess } from './server-process.js';

export interface LocalServerOptions {
  /** The path of nats-server. */
  binary: string;
  /** 0 takes any free port. */
  port: number;
  /** Created if it is missing. What it holds survives a restart. */
  dataDirectory: string;
}

export interface LocalServer extends ServerProcess {
  url: string;
}

/** Runs a server with JetStream on the loopback address, and resolves once it is ready for clients. */
export async function startLocalServer({ binary, port, dataDirectory }: LocalServerOptions): Promise<LocalServer> {
  const directory = await prepareDirectory(dataDirectory);
  const name = `ajc-${createHash('sha256').update(directory).digest('hex').slice(0, 12)}`;
  const portFile = join(directory, 'port');
  await refuseIfInUse(directory, name, portFile);

  // To nats-server, port 0 means 4222 and -1 means any.
  const listen = ['--addr', LOOPBACK, '--port', String(port || -1)];
  const server = await launchServer(binary, [...listen, '--name', name, '--jetstream', '--store_dir', directory]);
  await writeFile(portFile, `${server.port}\n`).catch(async (cause: unknown) => {
    await server.stop();
    throw unusable(directory, cause);
  });
  return { ...server, url: `nats://${LOOPBACK}:${server.port}` };
}

async function prepareDirectory(directory: string): Promise<string> {
  try {
    await mkdir(directory, { recursive: true, mode: 0o700 });
    return await realpath(directory);
  } catch (cause) {
    throw unusable(directory, cause);
  }
}

/**
 * nats-server does not lock its store, and two servers on one store corrupt it. Asking the last port for its
 * server's name, unlike a lock file, cannot go stale after a crash.
 */
async function refuseIfInUse(directory: string, name: string, portFile: string): Promise<void> {
  const port = Number(await readFile(portFile, 'utf8').catch(() => ''));
  const greeting = await readGreeting(port).catch(() => undefined);
  if (typeof greeting !== 'object' || greeting.server_name !== name) return;
  throw new AjcError(
    'conflict',
    `the data directory "${printable(directory)}" is in use by the server on port ${port}; use that port, or another directory`,
    { field: 'data', reason: 'data_directory_in_use' },
  );
}

function unusable(directory: string, cause: unknown): AjcError {
  const problem = printable(`cannot keep data in "${directory}": ${messageOf(cause)}`);
  return invalid(`${problem}; choose another directory`, { field: 'data', cause });
}
