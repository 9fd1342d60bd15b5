import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../base/errors.js';
import { formatSize } from '../base/text.js';
import { BINARY_NAME, PINNED_VERSION } from './binary.js';
import { runTool, type ToolOptions } from './run-tool.js';

const RELEASES_URL = 'https://github.com/nats-io/nats-server/releases/download';
const MAX_DOWNLOAD_BYTES = 128 * 1024 * 1024;
const PROGRESS_STEP_BYTES = 2 * 1024 * 1024;
const SILENCE_TIMEOUT = 30_000;

/** Node's names for systems and processors, where the releases use others. */
const RELEASE_NAMES: Record<string, string> = {
  win32: 'windows',
  x64: 'amd64',
  ia32: '386',
  arm: 'arm7',
  ppc64: 'ppc64le',
};

/** The official archive for a system, and the directory inside it. */
export function releaseArchive(platform: string, arch: string): { file: string; folder: string } {
  const folder = `nats-server-v${PINNED_VERSION}-${RELEASE_NAMES[platform] ?? platform}-${RELEASE_NAMES[arch] ?? arch}`;
  return { file: `${folder}.${platform === 'win32' ? 'zip' : 'tar.gz'}`, folder };
}

/** Unpacks the pinned release into `directory` once it matches its published checksum, and returns the binary's path. */
export async function downloadRelease(directory: string, options: ToolOptions): Promise<string> {
  const release = releaseUrl(options.env);
  const { file, folder } = releaseArchive(process.platform, process.arch);

  const sums = (await download(release, 'SHA256SUMS', options)).toString().split('\n');
  const expected = sums.map((line) => line.trim().split(/\s+\*?/)).find(([, name]) => name === file)?.[0];
  if (expected === undefined) throw new Error(`SHA256SUMS does not list ${file}`);
  const archive = await download(release, file, options);
  if (createHash('sha256').update(archive).digest('hex') !== expected.toLowerCase()) {
    throw new Error(`${file} does not match its checksum in SHA256SUMS`);
  }

  await writeFile(join(directory, file), archive);
  // Windows' own tar reads zip files; the one that comes with Git, often first on PATH, does not.
  const tar = process.platform === 'win32' ? join(options.env.SystemRoot ?? 'C:\\Windows', 'System32', 'tar') : 'tar';
  await runTool(tar, ['-xf', file, `${folder}/${BINARY_NAME}`], { ...options, cwd: directory });
  return join(directory, folder, BINARY_NAME);
}

function releaseUrl(env: NodeJS.ProcessEnv): URL {
  const url = `${(env.AJC_NATS_RELEASES_URL || RELEASES_URL).trim().replace(/\/+$/, '')}/v${PINNED_VERSION}/`;
  if (!/^https?:/i.test(url) || !URL.canParse(url))
    throw new Error('AJC_NATS_RELEASES_URL is not an http or https URL');
  return new URL(url);
}

async function download(release: URL, file: string, { signal, onProgress }: ToolOptions): Promise<Buffer> {
  const cancel = new AbortController();
  const silence = setTimeout(() => cancel.abort(new Error('it stopped answering')), SILENCE_TIMEOUT);
  try {
    const response = await fetch(`${release.origin}${release.pathname}${file}`, {
      headers: authorization(release),
      signal: signal ? AbortSignal.any([signal, cancel.signal]) : cancel.signal,
    });
    if (!response.ok || !response.body) throw new Error(`HTTP status ${response.status}`);
    const chunks: Uint8Array[] = [];
    let size = 0;
    let reported = 0;
    for await (const chunk of response.body) {
      silence.refresh();
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_DOWNLOAD_BYTES) throw new Error(`it is larger than ${formatSize(MAX_DOWNLOAD_BYTES)}`);
      if (size - reported < PROGRESS_STEP_BYTES) continue;
      reported = size;
      onProgress?.(`Downloaded ${formatSize(size)} of ${file}`);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    // fetch says only "fetch failed", and keeps the reason in the cause.
    const cause = (error instanceof Error && error.cause) || error;
    throw new Error(`cannot download ${file} from ${release.host}: ${messageOf(cause)}`, { cause });
  } finally {
    clearTimeout(silence);
    cancel.abort();
  }
}

/** fetch refuses a URL that holds a mirror's login, and prints it in the error. */
function authorization({ username, password }: URL): Record<string, string> {
  if (username === '' && password === '') return {};
  return { authorization: `Basic ${Buffer.from(decodeURIComponent(`${username}:${password}`)).toString('base64')}` };
}
