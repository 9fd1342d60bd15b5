import { types } from 'node:util';
import { invalid, messageOf } from '../base/errors.js';
import { jsonFault, writeJson } from '../base/json-text.js';
import { quote } from '../base/text.js';

export const PAYLOAD_FORMS = ['auto', 'json', 'string', 'raw'] as const;
/** How text becomes a payload. `auto` keeps JSON as JSON and stores other text as a JSON string. */
export type PayloadForm = (typeof PAYLOAD_FORMS)[number];

/** The bytes to store for text from a command line or a file. */
export function payloadFromText(text: string, form: PayloadForm): Uint8Array {
  if (form === 'raw') return Buffer.from(text);
  if (form !== 'string') {
    const fault = jsonFault(text);
    if (fault === undefined) return Buffer.from(text.trim());
    if (form === 'json' || /^\s*[{[]/.test(text)) {
      const message = `the payload is not valid JSON ${locate(text, fault)}; to store it as text, use --payload-as string`;
      throw invalid(message, { field: 'payload', reason: 'invalid_json' });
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

/** The text itself is not quoted, since it may hold a secret. */
function locate(text: string, position: number): string {
  let [line, lineStart] = [1, 0];
  for (let end = text.indexOf('\n'); end !== -1 && end < position; end = text.indexOf('\n', lineStart)) {
    line++;
    lineStart = end + 1;
  }
  return `at position ${position} (line ${line}, column ${position - lineStart + 1})`;
}

/** Undefined for a value that is not bytes. */
export function bytesOf(value: unknown): Buffer | undefined {
  if (types.isUint8Array(value) || types.isDataView(value)) {
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  }
  return types.isAnyArrayBuffer(value) ? Buffer.from(value) : undefined;
}

/** A value as a record's `payload`: bytes as they are, anything else as JSON, in base64. */
export function encodePayload(value: unknown): string | null {
  if (value === undefined) return null;
  try {
    return (bytesOf(value) ?? Buffer.from(toJson(value, { finite: true }))).toString('base64') || null;
  } catch (error) {
    throw invalid(`the payload is not JSON: ${messageOf(error)}`, { field: 'payload', reason: 'invalid_json' });
  }
}

/** `JSON.stringify` that throws one line for anything it cannot represent. With `finite`, also for NaN and Infinity. */
export function toJson(value: unknown, { finite = false } = {}): string {
  let json: string | undefined;
  try {
    json = writeJson(value);
  } catch (error) {
    throw new TypeError(messageOf(error).split('\n')[0]);
  }
  if (json === undefined) throw new TypeError(`a ${typeof value} has no JSON form`);
  const loss = firstLoss(value, finite);
  if (!loss) return json;
  const place = loss.path === '' ? '' : ` at ${quote(loss.path.replace(/^\./, ''))}`;
  throw new TypeError(`${loss.what}${place} has no JSON form${loss.what === 'a Promise' ? '; await it first' : ''}`);
}

/** The first part of a value whose content `JSON.stringify` drops without a word, such as a Map's. */
function firstLoss(value: unknown, finite: boolean): { what: string; path: string } | undefined {
  if (typeof value === 'number' && finite && !Number.isFinite(value)) return { what: String(value), path: '' };
  if (typeof value !== 'object' || value === null) return undefined;
  if ('toJSON' in value && typeof value.toJSON === 'function') return undefined;
  const isList = Array.isArray(value);
  if (!isList && Object.getPrototypeOf(value) !== Object.prototype) {
    const type = Object.prototype.toString.call(value).slice('[object '.length, -1);
    const isOpaque = !/^(Object|String|Number|Boolean)$/.test(type) && Object.keys(value).length === 0;
    if (isOpaque || /^(Error|Promise|Map|Set)$/.test(type)) {
      return { what: `${/^[AEIO]/.test(type) ? 'an' : 'a'} ${type}`, path: '' };
    }
  }
  for (const key of isList ? value.keys() : Object.keys(value)) {
    const loss = firstLoss(Reflect.get(value, key), finite);
    if (loss) return { what: loss.what, path: (isList ? `[${key}]` : `.${key}`) + loss.path };
  }
  return undefined;
}

/** What the Go scheduler hands to a task: the JSON string of the stored base64, or `null`. */
export function wrapAsGo(payload: string | null): string {
  return Buffer.from(JSON.stringify(payload)).toString('base64');
}
