/** The server that `dev` runs or finds, and how other commands relate to it. */

import { AjcError, messageOf } from '../../../base/errors.js';
import { type ConnectionOptions, resolveConnection } from '../../../config/connection.js';
import { findNatsServer } from '../../../local/find-server.js';
import { type LocalServer, startLocalServer } from '../../../local/local-server.js';
import { LOOPBACK, probeServer } from '../../../local/probe-server.js';
import type { Daemon } from '../../daemon.js';

export interface DevBroker {
  url: string;
  version: string;
  /** Absent when the server was already there. */
  own?: LocalServer;
}

export async function findOrStartBroker(
  { log, signal }: Daemon,
  port: number,
  dataDirectory: string,
): Promise<DevBroker> {
  const found = port === 0 ? undefined : await probeServer(port);
  if (found === undefined) {
    const { path, version } = await findNatsServer({ onProgress: (line) => log.info({}, line), signal });
    const own = await startLocalServer({ binary: path, port, dataDirectory });
    return { url: own.url, version, own };
  }
  if (found !== 'other' && found.jetstream) return { url: `nats://${LOOPBACK}:${port}`, version: found.version };
  const holder = found === 'other' ? 'a program that is not NATS' : 'a NATS server without JetStream';
  throw new AjcError('unavailable', `port ${port} is held by ${holder}; stop it, or choose another with --port`);
}

/** Why a plain `ajc` command in the user's shell would not reach `url`, if it would not. */
export async function whyOthersMiss(url: string, given: ConnectionOptions): Promise<string | undefined> {
  try {
    const { servers, origin } = await resolveConnection(given);
    if (servers.every((server) => server.replace('//localhost:', `//${LOOPBACK}:`) === url)) return undefined;
    return `Other ajc commands go to ${servers.join(',')} (from ${origin}), not to this server.`;
  } catch (error) {
    return `Other ajc commands would fail: ${messageOf(error)}.`;
  }
}

/** Makes `url` all that this process and its handlers know of NATS, so that nothing here reaches another system. */
export function confineTo(url: string): void {
  for (const name of Object.keys(process.env)) if (/^(NATS_|CONTEXT$)/.test(name)) delete process.env[name];
  process.env.NATS_URL = url;
}
