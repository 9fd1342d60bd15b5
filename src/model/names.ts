import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { isWideName, mayBeWide, WIDE_NAME_RULE } from './wide-names.js';

export const DEFAULT_QUEUE = 'DEFAULT';

/** A queue's name becomes part of a stream's, which is a directory name on the broker. */
export const MAX_NAME_LENGTH = 200;

const NAME = /^[a-zA-Z0-9_:-]+$/;

/** Whether text is safe as one token of a subject. */
export function isName(text: unknown): boolean {
  return typeof text === 'string' && text.length <= MAX_NAME_LENGTH && NAME.test(text);
}

/** The Go tool does not check a queue's name, so a queue may also have the signs of an address, as in `mail+eu`. */
export function isQueueName(text: unknown): boolean {
  return typeof text === 'string' && text.length <= MAX_NAME_LENGTH && /^[\w:+=@-]+$/.test(text);
}

/** Returns the name of a queue, a task type, a task or an election, or says why it is not one. */
export function checkName(text: string, what: string, field: string, signs = '"_", "-" and ":"'): string {
  if (what === 'queue name' ? isQueueName(text) : mayBeWide(what) ? isWideName(text) : isName(text)) return text;
  const fault =
    typeof text === 'string' && text.length > MAX_NAME_LENGTH
      ? `it is longer than ${MAX_NAME_LENGTH} characters`
      : mayBeWide(what)
        ? WIDE_NAME_RULE
        : `use only letters, digits, ${signs}`;
  throw invalid(`${quote(String(text))} is not a valid ${what}: ${fault}`, {
    field,
    reason: `${what.replace(' ', '_')}_invalid`,
  });
}

/** Like `checkName`, for a name that becomes a key in a KV bucket. */
export function checkKeyName(text: string, what: string, field = 'name'): string {
  if (!mayBeWide(what) && isName(text) && text.includes(':')) {
    throw invalid(`${quote(text)} is not a valid ${what}: it becomes a KV key, which cannot hold ":"`, { field });
  }
  return checkName(text, what, field, '"_" and "-"');
}
