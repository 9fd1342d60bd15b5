/** The names that people bring with them, such as `digest:42` or an e-mail address: of schedules, task types and steps. */

export const WIDE_NAME_RULE = 'it may not be empty or only dots, nor hold a space, a control character, "," or "*"';

/** A comma separates the entries of a list, "*" stands for every type, and a URL's path loses "." and "..". */
const WIDE_NAME = /^(?!\.+$)[^\s\p{Cc}\p{Cf}\p{Cs},*]+$/u;

export function isWideName(text: unknown): boolean {
  return typeof text === 'string' && text.length <= 200 && WIDE_NAME.test(text);
}

/** Whether names of this kind, such as `task type`, may be wide. */
export function mayBeWide(what: string | undefined): boolean {
  return what === 'task type' || what === 'schedule name' || what === 'step name';
}

/**
 * A name as one token of a subject or a KV key. Each byte other than a letter, a digit, "_" and "-" becomes "=" and two
 * hex digits, so no two names have the same token. This is a stored format.
 */
export function tokenOf(name: string): string {
  const escaped = (byte: number): string => `=${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  return name.replace(/[^\w-]+/g, (run) => Array.from(new TextEncoder().encode(run), escaped).join(''));
}

/** Undefined for text that `tokenOf` never gives. */
export function nameOfToken(token: string): string | undefined {
  if (/^[\w-]*$/.test(token)) return token;
  try {
    const name = decodeURIComponent(token.replaceAll('=', '%'));
    return tokenOf(name) === token ? name : undefined;
  } catch {
    return undefined;
  }
}
