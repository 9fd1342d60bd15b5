/**
 * JSON handled as text. Parsing it and writing it again would round numbers above 2^53, turn `1.10` into `1.1`, and
 * reorder keys that are numbers. The dashboard uses this file too, so it imports nothing of Node's.
 */

const NUMBER_OR_WORD = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
const PLAIN_CHARACTERS = /[ !#-[\]-\uffff]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
/** Deeper levels are not indented further, or the text would grow with the square of its depth. */
const DEEPEST_INDENT = 32;

function endOf(pattern: RegExp, text: string, index: number): number {
  pattern.lastIndex = index;
  return pattern.test(text) ? pattern.lastIndex : index;
}

function skipBlanks(text: string, from: number): number {
  let index = from;
  while (text[index] === ' ' || text[index] === '\n' || text[index] === '\r' || text[index] === '\t') index++;
  return index;
}

/** Where the content of a string stops: at its closing quote, or at a fault. */
function endOfContent(text: string, opening: number): number {
  for (let index = opening + 1; ; ) {
    const plain = endOf(PLAIN_CHARACTERS, text, index);
    index = text[plain] === '\\' ? endOf(ESCAPE, text, plain) : plain;
    if (index === plain) return index;
  }
}

/** Where text stops being JSON, or undefined if it is JSON. It builds no value, so a huge text costs no memory. */
export function jsonFault(text: string): number | undefined {
  const closers: string[] = [];
  let wanted: 'value' | 'key' | 'colon' | 'comma' = 'value';
  let mayClose = false;
  for (let index = skipBlanks(text, 0); index < text.length; index = skipBlanks(text, index + 1)) {
    const character = text[index];
    const closer = closers[closers.length - 1];
    if (character === closer && (mayClose || wanted === 'comma')) {
      closers.pop();
      wanted = 'comma';
    } else if (wanted === 'comma') {
      if (character !== ',' || closer === undefined) return index;
      wanted = closer === '}' ? 'key' : 'value';
    } else if (wanted === 'colon') {
      if (character !== ':') return index;
      wanted = 'value';
    } else if (character === '"') {
      index = endOfContent(text, index);
      if (text[index] !== '"') return index;
      wanted = wanted === 'key' ? 'colon' : 'comma';
    } else if (wanted === 'key') return index;
    else if (character === '{' || character === '[') {
      closers.push(character === '{' ? '}' : ']');
      wanted = character === '{' ? 'key' : 'value';
    } else {
      const end = endOf(NUMBER_OR_WORD, text, index);
      if (end === index) return index;
      index = end - 1;
      wanted = 'comma';
    }
    mayClose = character === '{' || character === '[';
  }
  return wanted === 'comma' && closers.length === 0 ? undefined : text.length;
}

export function isJson(text: string): boolean {
  return jsonFault(text) === undefined;
}

export interface JsonToken {
  text: string;
  start: number;
  /** How many objects and lists are around it. A bracket is not inside itself. */
  depth: number;
}

/** The strings, numbers, words and punctuation of valid JSON. */
export function* jsonTokens(json: string): Generator<JsonToken> {
  let depth = 0;
  for (let start = skipBlanks(json, 0); start < json.length; ) {
    const end =
      json[start] === '"' ? endOfContent(json, start) + 1 : Math.max(start + 1, endOf(NUMBER_OR_WORD, json, start));
    const text = json.slice(start, end);
    if (text === '}' || text === ']') depth--;
    yield { text, start, depth };
    if (text === '{' || text === '[') depth++;
    start = skipBlanks(json, end);
  }
}

/** The text of each member of a valid JSON object by name, or of each item of a list by index. */
export function memberTexts(json: string): Map<string, string> {
  const members = new Map<string, string>();
  let name: string | undefined;
  let from = 0;
  for (const { text, start, depth } of jsonTokens(json)) {
    if (depth > 1 || (depth === 1 && text !== ':' && text !== ',')) continue;
    const before = json.slice(from, start).trim();
    if (text === ':') name = JSON.parse(before) as string;
    else if (before !== '') members.set(name ?? String(members.size), before);
    from = start + 1;
  }
  return members;
}

/** The text at a path into valid JSON, or an empty one. */
export function memberText(json: string, ...path: string[]): string {
  return path.reduce((text, name) => memberTexts(text).get(name) ?? '', json);
}

/** Valid JSON with no blanks between its tokens. */
export function compactJson(json: string): string {
  return Array.from(jsonTokens(json), ({ text }) => text).join('');
}

/** Valid JSON laid out as `JSON.stringify(value, null, 2)` would. */
export function indentJson(json: string): string {
  let indented = '';
  let previous = '';
  for (const { text, depth } of jsonTokens(json)) {
    const opened = previous === '{' || previous === '[';
    const closes = text === '}' || text === ']';
    if (previous === ',' || opened !== closes) indented += `\n${'  '.repeat(Math.min(depth, DEEPEST_INDENT))}`;
    indented += text === ':' ? ': ' : text;
    previous = text;
  }
  return indented;
}

/** While `writeJson` runs: the texts to put in, and the string that stands for each until then. */
let splicing: { texts: string[]; marker?: string } | undefined;

/** JSON that `writeJson` writes as it is. `JSON.stringify` gives its parsed value. */
export class JsonText {
  constructor(readonly text: string) {}

  toJSON(): unknown {
    if (!splicing) return JSON.parse(this.text);
    splicing.texts.push(this.text);
    splicing.marker ??= crypto.getRandomValues(new Uint32Array(4)).join('-');
    return splicing.marker;
  }
}

/** `JSON.stringify` that keeps the text of each `JsonText`. */
export function writeJson(value: unknown): string {
  const outer = splicing;
  const own: NonNullable<typeof splicing> = { texts: [] };
  splicing = own;
  try {
    const json = JSON.stringify(value);
    let next = 0;
    return own.marker ? json.replaceAll(`"${own.marker}"`, () => own.texts[next++] ?? '') : json;
  } finally {
    splicing = outer;
  }
}

/** The JSON of a parsed value, or undefined when it is nested too deeply to write. */
export function rewritten(value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    return undefined;
  }
}

/** The value that was parsed from `json`, or a `JsonText` when writing that value would give another text. */
export function exactly(value: unknown, json: string): unknown {
  const plain = rewritten(value);
  const compact = plain === json ? json : compactJson(json);
  return plain === compact ? value : new JsonText(compact);
}

/** The value that a `JsonText` stands for. Any other is returned as it is. */
export function parsed(value: unknown): unknown {
  return value instanceof JsonText ? JSON.parse(value.text) : value;
}
