import { mkdir, mkdtemp, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { DAY } from '../base/duration.js';
import { AjcError, messageOf } from '../base/errors.js';
import { compareVersions, printable } from '../base/text.js';
import { BINARY_NAME, inspectBinary, type NatsServerBinary, PINNED_VERSION } from './binary.js';
import { cacheDirectory } from './directories.js';
import { downloadRelease } from './release-archive.js';
import { runTool, type ToolOptions } from './run-tool.js';

interface ObtainOptions extends ToolOptions {
  minimumVersion: string;
  onProgress: (line: string) => void;
}

/** Puts a binary somewhere inside an empty directory, and returns its path. */
type Route = (directory: string, options: ObtainOptions) => Promise<string>;

const ROUTES: Record<string, Route> = {
  'go install': buildWithGo,
  'the release archive': downloadRelease,
  "Debian's package": unpackDebianPackage,
};

const SCRATCH_PREFIX = 'partial-';

/** Brings a server into the user's cache by the first route that works. */
export async function obtainServer(options: ObtainOptions): Promise<NatsServerBinary> {
  const cache = cacheDirectory(options.env);
  await removeAbandonedInstalls(cache);
  const failures: string[] = [];
  for (const [name, route] of Object.entries(ROUTES)) {
    options.onProgress(`Obtaining nats-server through ${name}; this is needed only once`);
    try {
      const binary = await install(route, cache, options);
      options.onProgress(`Installed nats-server ${binary.version} at ${printable(binary.path)}`);
      return binary;
    } catch (error) {
      options.signal?.throwIfAborted();
      const reason = printable(messageOf(error));
      options.onProgress(`That did not work: ${reason}`);
      failures.push(`${name}: ${reason}`);
    }
  }
  throw new AjcError(
    'unavailable',
    `nats-server ${options.minimumVersion} or later was not found and could not be obtained (${failures.join('; ')}). ` +
      'Install it with your package manager or from https://nats.io/download, then put it on PATH or set AJC_NATS_SERVER to its path',
    { reason: 'nats_server_not_found' },
  );
}

/** Only a whole binary that has run is renamed into place, so neither a crash nor a rival leaves a broken one. */
async function install(route: Route, cache: string, options: ObtainOptions): Promise<NatsServerBinary> {
  await mkdir(cache, { recursive: true });
  const scratch = await mkdtemp(join(cache, SCRATCH_PREFIX));
  try {
    const fresh = await route(scratch, options);
    await flush(fresh);
    const { version } = await inspectBinary(fresh, options);
    if (compareVersions(version, options.minimumVersion) < 0) throw new Error(`version ${version} is too old`);
    const path = join(cache, version, BINARY_NAME);
    await mkdir(join(cache, version), { recursive: true });
    // Windows refuses to replace a binary that a rival has installed and is running. That one serves as well.
    await rename(fresh, path).catch((error: unknown) =>
      inspectBinary(path, options).catch(() => Promise.reject(error)),
    );
    return { path, version };
  } finally {
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

async function flush(path: string): Promise<void> {
  const file = await open(path, 'r+');
  await file.sync().finally(() => file.close());
}

/** What a killed install left behind. A younger directory may belong to one that is still at work. */
async function removeAbandonedInstalls(cache: string): Promise<void> {
  const names = (await readdir(cache).catch(() => [])).filter((name) => name.startsWith(SCRATCH_PREFIX));
  await Promise.allSettled(
    names.map(async (name) => {
      const path = join(cache, name);
      if (Date.now() - (await stat(path)).mtimeMs > DAY) await rm(path, { recursive: true });
    }),
  );
}

async function buildWithGo(directory: string, options: ObtainOptions): Promise<string> {
  await runTool('go', ['install', `github.com/nats-io/nats-server/v2@v${PINNED_VERSION}`], {
    ...options,
    cwd: directory,
    env: { ...options.env, GOBIN: directory },
  });
  return join(directory, BINARY_NAME);
}

async function unpackDebianPackage(directory: string, { env, signal }: ObtainOptions): Promise<string> {
  const run = (program: string, ...args: string[]): Promise<string> =>
    runTool(program, args, { env, signal, cwd: directory });
  await run('apt-get', 'download', 'nats-server').catch(async () => {
    // The system's package lists are missing or stale, and only root may update those, so use lists of our own.
    await mkdir(join(directory, 'lists', 'partial'), { recursive: true });
    const ownLists = ['-o', `Dir::State::Lists=${join(directory, 'lists')}`, '-o', `Dir::Cache=${directory}`];
    await run('apt-get', ...ownLists, 'update');
    await run('apt-get', ...ownLists, 'download', 'nats-server');
  });
  const archive = (await readdir(directory)).find((name) => name.endsWith('.deb'));
  if (archive === undefined) throw new Error('apt-get downloaded no package');
  await run('dpkg-deb', '-x', archive, 'unpacked');
  return join(directory, 'unpacked', 'usr', 'sbin', BINARY_NAME);
}
