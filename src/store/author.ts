/** Who made a write. It goes in a header, so that the record is stored as every release stores it. */
import { hostname, userInfo } from 'node:os';
import { unescape as decodeText } from 'node:querystring';
import { shorten } from '../base/text.js';
import type { StreamMessage } from './nats/jetstream.js';

const HEADER = 'Ajc-Author';
const LONGEST = 200;

/** Without an author it names this process's user and host. */
export function authorHeader(author = localAuthor()): Record<string, string> {
  // A header holds one line of ASCII.
  const encoded = shorten(author, LONGEST).replace(/[^ -$&-~]/gu, (character) =>
    Buffer.from(character).toString('hex').replace(/../g, '%$&'),
  );
  return { [HEADER]: encoded };
}

/** Undefined for a write by release 0.1.0 or the Go tool. */
export function authorOf(message: StreamMessage): string | undefined {
  const header = message.header(HEADER);
  return header ? shorten(decodeText(header), LONGEST) : undefined;
}

function localAuthor(): string {
  return process.env.AJC_AUTHOR || `${process.env.SUDO_USER || userName()}@${hostname()}`;
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run as a user that has no name.
    return `uid ${process.getuid?.()}`;
  }
}
