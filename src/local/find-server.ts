import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, delimiter, isAbsolute, join, resolve } from 'node:path';
import { invalid, messageOf } from '../base/errors.js';
import { compareVersions, printable, quote } from '../base/text.js';
import { BINARY_NAME, inspectBinary, type NatsServerBinary } from './binary.js';
import { cacheDirectory } from './directories.js';
import { obtainServer } from './obtain-server.js';

const OLDEST_SUPPORTED = '2.9.0';

export interface FindOptions {
  /** Older servers are passed over, also one named by `AJC_NATS_SERVER`. */
  minimumVersion?: string;
  /** Told what is happening while a server is obtained, which can take minutes. */
  onProgress?: (line: string) => void;
  env?: NodeJS.ProcessEnv;
  signal?: AbortSignal;
}

/** The first usable nats-server of: `AJC_NATS_SERVER`, the cache, PATH, /usr/sbin. With none, it obtains one. */
export async function findNatsServer(options: FindOptions = {}): Promise<NatsServerBinary> {
  const { minimumVersion = OLDEST_SUPPORTED, onProgress = () => {}, env = process.env, signal } = options;
  for await (const binary of installedServers(env, signal)) {
    if (compareVersions(binary.version, minimumVersion) >= 0) return binary;
    onProgress(`Passing over nats-server ${binary.version} at ${printable(binary.path)}: ${minimumVersion} is needed`);
  }
  return obtainServer({ minimumVersion, onProgress, env, signal });
}

async function* installedServers(env: NodeJS.ProcessEnv, signal?: AbortSignal): AsyncIterable<NatsServerBinary> {
  const named = env.AJC_NATS_SERVER;
  if (named) {
    const isCommand = basename(named) === named && !existsSync(named);
    yield await inspectBinary(isCommand ? named : resolve(named), { env, signal }).catch((cause: unknown) => {
      signal?.throwIfAborted();
      const problem = `AJC_NATS_SERVER is ${quote(named)}, but ${messageOf(cause)}`;
      throw invalid(`${problem}; set it to the path of a nats-server binary, or unset it`, { cause });
    });
  }
  // A relative entry in PATH would run whatever the current directory holds.
  const onPath = (env.PATH ?? '').split(delimiter).filter(isAbsolute);
  for (const directory of new Set([...(await cachedDirectories(env)), ...onPath, '/usr/sbin'])) {
    const path = join(directory, BINARY_NAME);
    const binary = existsSync(path) && (await inspectBinary(path, { env, signal }).catch(() => undefined));
    signal?.throwIfAborted();
    if (binary) yield binary;
  }
}

/** Newest first. */
async function cachedDirectories(env: NodeJS.ProcessEnv): Promise<string[]> {
  const cache = cacheDirectory(env);
  const versions = (await readdir(cache).catch(() => [])).filter((name) => /^\d/.test(name));
  return versions.sort((left, right) => compareVersions(right, left)).map((version) => join(cache, version));
}
