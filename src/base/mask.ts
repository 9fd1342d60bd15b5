import { stripVTControlCharacters } from 'node:util';
import { JsonText, jsonTokens } from './json-text.js';

/** A key is secret when it contains one of these, ignoring case and separators. */
export const DEFAULT_SECRET_KEYS: readonly string[] = [
  'password',
  'passwd',
  'passphrase',
  'secret',
  'token',
  'api_key',
  'access_key',
  'private_key',
  'authorization',
  'credential',
  'cookie',
  'jwt',
];

const MASK = '[masked]';
const SHORTEST_SECRET = 6;
const MAX_DEPTH = 64;
/** Shared references can make a small value unfold into a vast one. */
const MAX_OBJECTS = 500_000;

const squash = (key: string): string => key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

const wordsByKeys = new WeakMap<readonly string[], string[]>();

function secretWords(keys: readonly string[]): string[] {
  const words = wordsByKeys.get(keys) ?? keys.map(squash).filter((word) => word !== '');
  wordsByKeys.set(keys, words);
  return words;
}

export function isSecretKey(key: string, keys: readonly string[] = DEFAULT_SECRET_KEYS): boolean {
  const name = squash(key);
  return secretWords(keys).some((word) => name.includes(word));
}

/** A deep copy fit to show: values under secret keys are masked, and every string goes through `maskText`. */
export function maskSecrets(value: unknown, keys: readonly string[] = DEFAULT_SECRET_KEYS): unknown {
  const ancestors = new Set<object>();
  let objects = 0;

  function copy(item: unknown): unknown {
    if (typeof item === 'string') return maskText(item, keys);
    if (typeof item !== 'object' || item === null || item instanceof Date || ArrayBuffer.isView(item)) return item;
    if (item instanceof JsonText) return new JsonText(maskJson(item.text, keys));
    if (ancestors.has(item)) return '[circular]';
    if (ancestors.size >= MAX_DEPTH || ++objects > MAX_OBJECTS) return '[omitted]';
    ancestors.add(item);
    try {
      return copyMembers(item);
    } catch {
      return '[unreadable]';
    } finally {
      ancestors.delete(item);
    }
  }

  function copyMembers(item: object): unknown {
    if (item instanceof Error) return copy(item.message || item.name);
    if ('toJSON' in item && typeof item.toJSON === 'function') return copy(item.toJSON());
    if (Array.isArray(item) || item instanceof Set) return Array.from(item, copy);
    const entries = item instanceof Map ? [...item] : Object.entries(item);
    return Object.fromEntries(
      entries.map(([key, member]) => [key, member != null && isSecretKey(String(key), keys) ? MASK : copy(member)]),
    );
  }

  return copy(value);
}

/** Masks valid JSON as `maskSecrets` masks a value. All that is not a secret keeps its text. */
export function maskJson(json: string, keys: readonly string[] = DEFAULT_SECRET_KEYS): string {
  let masked = '';
  let copied = 0;
  const replace = (start: number, end: number, text: string): void => {
    masked += json.slice(copied, start) + JSON.stringify(text);
    copied = end;
  };
  let lastString = '';
  let secret: { depth: number; start?: number } | undefined;
  for (const { text, start, depth } of jsonTokens(json)) {
    const end = start + text.length;
    if (secret) {
      secret.start ??= start;
      if (depth > secret.depth || text === '{' || text === '[') continue;
      if (text !== 'null') replace(secret.start, end, MASK);
      secret = undefined;
    } else if (text === ':' && isSecretKey(lastString, keys)) secret = { depth };
    else if (text.startsWith('"')) {
      lastString = JSON.parse(text) as string;
      const shown = maskText(lastString, keys);
      if (shown !== lastString) replace(start, end, shown);
    }
  }
  return masked + json.slice(copied);
}

const URL_CREDENTIALS = /(?<=:\/\/)[^\s/?#"']{1,2048}(?=@)/g;
/** A name, which may hold spaces when in quotes; its closing quote; and what joins it to a value. */
const KEY =
  /(?<![\p{L}\p{N}_.-])((?<=["'])[\p{L}\p{N}_. -]{1,100}(?=\\{0,7}["'])|[\p{L}\p{N}_.-]{1,100})(\\{0,7}["'])?\]?[ \t]{0,40}(=>?[ \t]{0,40}|:\s{0,40})/gu;
/** Matches where a member of an object, or a line of YAML or headers, has its name. */
const MEMBER_START = /(?<=(?:^|[\n{,])\s{0,80}\\{0,7}["']?)/y;
const OPENING_QUOTE = /\\{0,7}["']/y;
const BARE_VALUE = /(?:(?:bearer|basic|token) +)?[^\s&"']*/iy;
const JSON_LITERAL = /[^\s,}\]]*/y;

/** Masks secrets inside text: in JSON (also cut short or escaped), `key=value`, `key: value` and a URL's user part. */
export function maskText(text: string, keys: readonly string[] = DEFAULT_SECRET_KEYS): string {
  if (secretWords(keys).length === 0) return text;
  const source = text.replace(URL_CREDENTIALS, MASK);
  let masked = '';
  let copied = 0;
  for (const match of source.matchAll(KEY)) {
    const [whole, key = '', keyQuote = ''] = match;
    if (match.index < copied || !isSecretKey(key, keys)) continue;
    const start = match.index + whole.length;
    const valueQuote = matchAt(OPENING_QUOTE, source, start);
    if (!introducesValue(match, valueQuote !== '', keys)) continue;
    const end = valueQuote ? endOfString(source, start, valueQuote) : endOfUnquoted(source, start, keyQuote !== '');
    if (end === start) continue;
    const wrapper = valueQuote || keyQuote;
    masked += `${source.slice(copied, start)}${wrapper}${MASK}${wrapper}`;
    copied = end;
  }
  return masked + source.slice(copied);
}

/** An nkey seed, a JWT, a data: URL, a PEM block, or the base64 of one of these. */
const CREDENTIAL =
  /S[UAO][A-Z2-7]{20,}|eyJ[\w.-]{20,}|data:[\w/;=+-]*,\S+|-{5}BEGIN.*|(?:LS0tLS|U1V[A-Z])[\w+/=]{20,}/gs;

/** Masks what is a credential by its very form, for a message that quotes a path or an argument. */
export function maskCredentials(text: string): string {
  return text.replace(CREDENTIAL, MASK);
}

/** The values of the variables with a secret's name. Short ones would match harmless text, and a path is no secret. */
export function secretValuesIn(env: Record<string, string | undefined>, keys?: readonly string[]): string[] {
  const secrets = Object.entries(env).filter(([name]) => isSecretKey(name, keys) && !/_(FILE|PATH|DIR)$/i.test(name));
  const lines = secrets.flatMap(([, value = '']) => value.split(/\r?\n/));
  return lines.filter((line) => line.length >= SHORTEST_SECRET);
}

/** Secrets that this process was given under a name that does not show it, such as the URL of a webhook. */
const ownSecrets = new Set<string>();

/** Has a value masked in the output of every task of this process, which may well inherit the variable that holds it. */
export function keepOutOfOutput(value: string | undefined): void {
  if (value !== undefined && value.length >= SHORTEST_SECRET) ownSecrets.add(value);
}

/** Masks these values, and those of `keepOutOfOutput`, and changes nothing else. */
export function maskValues(text: string, values: readonly string[]): string {
  const longestFirst = [...ownSecrets, ...values].sort((a, b) => b.length - a.length);
  return longestFirst.reduce((masked, value) => masked.replaceAll(value, MASK), text);
}

/** A flag and the word after it, as `set -x` prints them. */
const FLAG_AND_VALUE = /(?<![\w-])(--[\w-]{1,60}) +(?:'[^']*'|"[^"]*"|[^\s-]\S*)/g;

/** A program's output fit to show. Its colours go first, since they can stand between a name and its secret. */
export function maskOutput(text: string, keys?: readonly string[], secretValues: readonly string[] = []): string {
  const plain = maskValues(stripVTControlCharacters(text).replace(/[^\P{Cc}\t\n\r]/gu, '\ufffd'), secretValues);
  // Line by line, or a quote that is never closed would hide all that follows.
  if (!plain.includes('://') && !isSecretKey(plain, keys)) return plain;
  const maskFlag = (whole: string, flag: string): string => (isSecretKey(flag, keys) ? `${flag} ${MASK}` : whole);
  return plain.replace(/[^\n]+/g, (line) => maskText(line, keys).replace(FLAG_AND_VALUE, maskFlag));
}

/** Tells `password: x` from a task type such as `password:reset`, and from prose such as `in "tokens.js": no file`. */
function introducesValue(match: RegExpExecArray, valueIsQuoted: boolean, keys: readonly string[]): boolean {
  const [, key = '', keyQuote, separator = ''] = match;
  if (separator.startsWith('=') || (keyQuote && valueIsQuoted)) return true;
  if (separator === ':' && !keyQuote) return valueIsQuoted && match.input[match.index - 1] !== '"';
  MEMBER_START.lastIndex = match.index;
  if (MEMBER_START.test(match.input)) return true;
  const name = squash(key);
  return secretWords(keys).some((word) => name.endsWith(word) || name.endsWith(`${word}key`));
}

function matchAt(pattern: RegExp, text: string, index: number): string {
  pattern.lastIndex = index;
  return pattern.exec(text)?.[0] ?? '';
}

/** `opening` is a quote, with the backslashes that it has gained from being JSON inside JSON. */
function endOfString(text: string, start: number, opening: string): number {
  let backslashes = 0;
  for (let index = start + opening.length; index < text.length; index++) {
    if (text[index] === opening.at(-1) && backslashes % (2 * opening.length) === opening.length - 1) return index + 1;
    backslashes = text[index] === '\\' ? backslashes + 1 : 0;
  }
  return text.length;
}

function endOfUnquoted(text: string, start: number, inJson: boolean): number {
  if (text[start] !== '{' && text[start] !== '[') {
    return start + matchAt(inJson ? JSON_LITERAL : BARE_VALUE, text, start).length;
  }
  let depth = 0;
  for (let index = start; index < text.length; index++) {
    const opening = matchAt(OPENING_QUOTE, text, index);
    if (opening) index = endOfString(text, index, opening) - 1;
    else if (text[index] === '{' || text[index] === '[') depth++;
    else if ((text[index] === '}' || text[index] === ']') && --depth === 0) return index + 1;
  }
  return text.length;
}
