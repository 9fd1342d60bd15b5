import { fstatSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { maskCredentials } from '../base/mask.js';
import { formatSize, printable, shorten } from '../base/text.js';
import { decodeLines, decodeText, type TextLine } from './decode-lines.js';

export interface ReadOptions {
  /** What the file is, to open an error with: `payload file`, `context`. */
  what: string;
  maxBytes: number;
}

const CAUSES: Record<string, string> = {
  EISDIR: 'is a directory; name a file',
  EACCES: 'cannot be read: permission denied',
  EPERM: 'cannot be read: permission denied',
  ENAMETOOLONG: 'cannot be read: the name is too long',
};

/** Reads a file, or standard input for `-`, byte for byte. */
export async function readBytes(path: string, { what, maxBytes }: ReadOptions): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of readChunks(path, describeFile(path, what), maxBytes)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Reads UTF-8 or UTF-16 text from a file, or standard input for `-`, without its byte-order mark and with LF line ends. */
export async function readTextFile(path: string, { what, maxBytes }: ReadOptions): Promise<string> {
  const name = describeFile(path, what);
  const texts: string[] = [];
  for await (const lines of decodeLines(readChunks(path, name, maxBytes), name, Infinity)) {
    for (const line of lines) texts.push(line.text);
  }
  return texts.join('\n');
}

/** Like `readTextFile`, but its line ends and all else after the byte-order mark stay as they are. */
export async function readExactText(path: string, options: ReadOptions): Promise<string> {
  return decodeText(await readBytes(path, options), describeFile(path, options.what));
}

/** Reads text of any length as `readTextFile` does, one line at a time. Blank lines are included. */
export async function* readLines(
  path: string,
  { what, maxLineBytes }: { what: string; maxLineBytes: number },
): AsyncIterable<TextLine> {
  const name = describeFile(path, what);
  for await (const lines of decodeLines(readChunks(path, name, Infinity), name, maxLineBytes)) {
    for (const { number, text, terminated } of lines) if (terminated || text !== '') yield { number, text };
  }
}

/** A file as messages name it: `context "/etc/prod.json"`, `payload file on standard input`. */
export function describeFile(path: string, what: string): string {
  return path === '-' ? `${what} on standard input` : `${what} "${printable(shorten(maskCredentials(path), 300))}"`;
}

async function* readChunks(path: string, name: string, maxBytes: number): AsyncIterable<Buffer> {
  let size = 0;
  try {
    for await (const chunk of await openSource(path, name, maxBytes)) {
      size += chunk.length;
      if (size > maxBytes) throw tooLarge(name, maxBytes);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof AjcError ? error : unreadable(name, error);
  }
}

async function openSource(path: string, name: string, maxBytes: number): Promise<AsyncIterable<Buffer>> {
  if (path === '-') {
    if (process.stdin.readableDidRead) throw invalid(`${name} cannot be read: only one input may be given as -`);
    // Node would read a directory here as empty input.
    if (fstatSync(0).isDirectory()) throw invalid(`${name} ${CAUSES.EISDIR}`);
    return process.stdin;
  }
  const file = await open(path);
  const status = await file.stat();
  if (!status.isFile() || status.size <= maxBytes) return file.createReadStream();
  await file.close();
  throw tooLarge(name, maxBytes);
}

function tooLarge(name: string, maxBytes: number): AjcError {
  return invalid(`${name} is larger than the limit of ${formatSize(maxBytes)}`, { reason: 'file_too_large' });
}

/** The cause is not attached, since it quotes the path, and that may be a credential given in the wrong place. */
function unreadable(name: string, cause: unknown): AjcError {
  const { code = '' } = cause as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') {
    return new AjcError('not_found', `${name} does not exist`, { reason: 'file_not_found' });
  }
  return invalid(`${name} ${CAUSES[code] ?? `cannot be read: ${printable(maskCredentials(messageOf(cause)))}`}`);
}
