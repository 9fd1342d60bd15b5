import { invalid, messageOf } from '../base/errors.js';

export const PAYLOAD_FORMS = ['auto', 'json', 'string', 'raw'] as const;
/** How text becomes a payload. `auto` keeps JSON as JSON and stores other text as a JSON string. */
export type PayloadForm = (typeof PAYLOAD_FORMS)[number];

/** The bytes to store for text from a command line or a file. */
export function payloadFromText(text: string, form: PayloadForm): Uint8Array {
  if (form === 'raw') return Buffer.from(text);
  if (form !== 'string') {
    try {
      JSON.parse(text);
      // The text itself is kept, since a round trip would damage numbers above 2^53.
      return Buffer.from(text.trim());
    } catch (error) {
      if (form === 'json' || /^\s*[{[]/.test(text)) {
        throw invalid(
          `the payload is not valid JSON ${locate(text, error)}; to store it as text, use --payload-as string`,
          {
            field: 'payload',
            reason: 'invalid_json',
          },
        );
      }
    }
  }
  const json = JSON.stringify(text);
  return Buffer.from(form === 'string' ? escapeAsGo(json) : json);
}

/** Go's encoder also escapes the characters that are special in HTML and in scripts. */
function escapeAsGo(json: string): string {
  return json.replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** V8's message may quote the text, which may hold a secret, and does not always give a position. */
function locate(text: string, error: unknown): string {
  const positionIn = (message: string): number | undefined => {
    const match = /at position (\d+)/.exec(message);
    return match ? Number(match[1]) : undefined;
  };
  const isPrefix = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length));
      return true;
    } catch (cut) {
      return /^Unexpected end/.test(messageOf(cut)) || positionIn(messageOf(cut)) === length;
    }
  };
  let position = positionIn(messageOf(error));
  if (position === undefined) {
    position = 0;
    for (let step = 2 ** Math.ceil(Math.log2(text.length + 1)); step >= 1; step /= 2) {
      if (position + step <= text.length && isPrefix(position + step)) position += step;
    }
  }
  const lines = text.slice(0, position).split('\n');
  return `at position ${position} (line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1})`;
}

/** A value as a record's `payload`: bytes as they are, anything else as JSON, in base64. */
export function encodePayload(value: unknown): string | null {
  if (value === undefined) return null;
  if (value instanceof Uint8Array) return value.length === 0 ? null : Buffer.from(value).toString('base64');
  try {
    return Buffer.from(toJson(value)).toString('base64');
  } catch (error) {
    throw invalid(`the payload is not JSON: ${messageOf(error)}`, { field: 'payload', reason: 'invalid_json' });
  }
}

/** `JSON.stringify` that throws one line for anything it cannot represent. */
export function toJson(value: unknown): string {
  let json: string | undefined;
  try {
    json = JSON.stringify(value);
  } catch (error) {
    throw new TypeError(messageOf(error).split('\n')[0]);
  }
  if (json === undefined) throw new TypeError(`a ${typeof value} has no JSON form`);
  return json;
}

/** What the Go scheduler hands to a task: the JSON string of the stored base64, or `null`. */
export function wrapAsGo(payload: string | null): string {
  return Buffer.from(JSON.stringify(payload)).toString('base64');
}

/** The text of a member of a valid JSON object. Parsing it would damage numbers above 2^53. */
export function memberText(json: string, name: string): string {
  let found = '';
  let depth = 0;
  let keyStart = 0;
  let valueStart = 0;
  for (let index = 0; index < json.length; index++) {
    const character = json[index];
    if (character === '"') {
      for (index++; index < json.length && json[index] !== '"'; index++) if (json[index] === '\\') index++;
    } else if (character === '{' || character === '[') {
      if (depth++ === 0) keyStart = index + 1;
    } else if (character === ':' && depth === 1) valueStart = index + 1;
    else if (character === ',' ? depth === 1 : (character === '}' || character === ']') && --depth === 0) {
      const isWanted = valueStart > keyStart && JSON.parse(json.slice(keyStart, valueStart - 1)) === name;
      if (isWanted) found = json.slice(valueStart, index).trim();
      keyStart = index + 1;
    }
  }
  return found;
}
