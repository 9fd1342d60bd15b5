import { closest, distance } from 'fastest-levenshtein';

const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const NAMED_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Makes users' text safe for one line of a terminal: control and direction characters become escapes. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => NAMED_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Cuts text to at most `limit` characters, marking the cut. */
export function shorten(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const kept = text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '');
  // A URL cut before its "@" would show a password that masking can no longer recognise.
  return `${kept.replace(/(?<=:\/\/)[^\s/?#"'@]+$/, '')}…`;
}

/** Users' text as it appears inside a message. */
export function quote(text: string): string {
  return `"${printable(shorten(text, 100))}"`;
}

/** Users' text as one word of a command that is suggested to them. */
export function shellWord(text: string): string {
  return /^[\w@%+:./-][\w@%+=:./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** `; did you mean "x"?` when a known name is close to the one given, else nothing. */
export function suggestion(given: string, known: readonly string[]): string {
  if (known.length === 0 || given.length > 300) return '';
  const lower = known.map((name) => name.toLowerCase());
  const nearest = closest(given.toLowerCase(), lower);
  const edits = distance(given.toLowerCase(), nearest);
  const nothingShared = edits >= Math.max(given.length, nearest.length);
  if (nothingShared || edits > Math.max(2, Math.floor(given.length / 3))) return '';
  return `; did you mean ${quote(known[lower.indexOf(nearest)] ?? nearest)}?`;
}

const LISTED = 5;

/** The first few, so that a message stays one line however many there are. */
export function some(names: readonly string[]): string {
  return names.slice(0, LISTED).join(', ') + (names.length > LISTED ? ` and ${names.length - LISTED} more` : '');
}

/** A size as the Go tool prints it: `7 B`, `1.5 KiB`, `12 MiB`. */
export function formatSize(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  const value = bytes / 1024 ** power;
  return `${value.toFixed(power > 0 && value < 9.95 ? 1 : 0)} ${units[power]}`;
}

/** Orders versions by their numbers, oldest first. */
export function compareVersions(left: string, right: string): number {
  return left.localeCompare(right, 'en', { numeric: true });
}
