import { formatInstant } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import { compactJson, JsonText, rewritten } from '../base/json-text.js';
import { formatSize } from '../base/text.js';
import type { ResultSource } from '../model/handler.js';
import { bytesOf, toJson } from '../model/payload.js';
import type { ResultRecord } from '../model/task.js';

const CUT_TO_FIT = '\n[… cut to fit the record …]';

/** What a handler returned as a result of at most `room` bytes, or why it cannot be one. */
export function toResult(
  value: unknown,
  given: ResultSource | undefined,
  room: number,
  now: number,
): ResultRecord | string {
  const source = given && isUnchanged(value, given) ? given : undefined;
  const bytes = bytesOf(value);
  let json: string;
  try {
    // The Go tool stores bytes as base64 too.
    json = source?.json ? compactJson(source.json) : toJson(bytes ? bytes.toString('base64') : (value ?? null));
  } catch (error) {
    return `is not JSON: ${messageOf(error)}`;
  }
  const completed = formatInstant(now);
  const size = Buffer.byteLength(json);
  if (size <= room) {
    const payload: unknown = source?.json && json !== rewritten(value) ? new JsonText(json) : JSON.parse(json);
    return {
      payload,
      completed,
      ...(source?.encoding && { encoding: source.encoding }),
      ...(source?.cut && { cut: true }),
    };
  }
  if (!source) return `is too big: ${formatSize(size)}, with room for ${formatSize(Math.max(0, room))}`;
  // A command or a request that has succeeded is not failed for having said too much.
  if (bytes) {
    const payload = bytes.toString('base64', 0, Math.max(0, Math.floor((room - 2) / 4) * 3));
    return { payload, completed, encoding: 'base64', cut: true };
  }
  const payload = startOf(source.json ? json : String(value), room - Buffer.byteLength(JSON.stringify(CUT_TO_FIT)));
  return { payload: payload + CUT_TO_FIT, completed, encoding: 'utf8', cut: true };
}

/** Middleware may have replaced the value, or changed it in place. */
function isUnchanged(value: unknown, source: ResultSource): boolean {
  return value === source.value && (!source.json || rewritten(value) === rewritten(JSON.parse(source.json)));
}

/** The longest start of a text that takes at most `room` bytes as JSON. */
function startOf(text: string, room: number): string {
  let length = 0;
  for (let step = 2 ** Math.ceil(Math.log2(text.length + 1)); step >= 1; step /= 2) {
    if (Buffer.byteLength(JSON.stringify(text.slice(0, length + step))) <= room) length += step;
  }
  return text.slice(0, length).replace(/[\ud800-\udbff]$/, '');
}
