import { parseDuration } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';

/** Tasks may start this many milliseconds ahead of an even spacing, so that a fast rate needs no write per task. */
const BURST = 50;

/** Reads a rate such as `100/m` or `5/10s` as the milliseconds between two starts. */
export function parseRate(rate: string): number {
  const [, count, amount, unit] =
    /^(\d{1,9})\/(\d+(?:\.\d+)?)?((?:ms|[smhdw])(?:\d+(?:ms|[smh]))*)$/.exec(rate.trim()) ?? [];
  const period = unit === undefined ? 0 : parseDuration(`${amount || 1}${unit}`, 'rate');
  if (!(Number(count) > 0 && period > 0)) {
    throw invalid(`rate ${quote(rate)} is not a number of tasks per duration, such as 100/m or 5/10s`, {
      field: 'rate',
    });
  }
  return period / Number(count);
}

/** How many of `wanted` starts a rate allows now, given when the next one is free, and the first instant used. */
export function allowStarts(
  free: number,
  spacing: number,
  now: number,
  wanted: number,
): { granted: number; from: number } {
  const from = Math.max(free, now - Math.max(0, BURST - spacing));
  return { granted: Math.max(0, Math.min(wanted, Math.floor((now - from) / spacing) + 1)), from };
}
