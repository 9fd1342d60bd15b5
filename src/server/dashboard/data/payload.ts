import { indentJson, isJson } from '../../../base/json-text.js';
import { ApiError } from './api.js';

/** Undefined when the bytes are not UTF-8. JSON is indented. */
export function payloadText(base64: string | null): string | undefined {
  try {
    const bytes = Uint8Array.from(atob(base64 ?? ''), (character) => character.charCodeAt(0));
    const text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    return isJson(text) ? indentJson(text) : text;
  } catch {
    return undefined;
  }
}

/** For display. */
export function describePayload(base64: string | null): string {
  return payloadText(base64) ?? `Binary data, ${atob(base64 ?? '').length} bytes`;
}

/** Typed JSON as `payload_base64`, which keeps large numbers whole. */
export function toPayload(text: string): string {
  try {
    JSON.parse(text);
  } catch (error) {
    const message = `The payload must be JSON, with plain text in double quotes. ${(error as Error).message}`;
    throw new ApiError(message, 400, 'payload');
  }
  return btoa(Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join(''));
}
