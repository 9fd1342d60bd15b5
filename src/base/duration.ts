import { invalid } from './errors.js';
import { quote } from './text.js';

/** A length of time: milliseconds, or text such as `500ms`, `1h30m` or `2d`. */
export type Duration = number | string;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const YEAR = 365 * DAY;

/** Stored durations are 64-bit nanoseconds, which end at 292 years. */
const LONGEST = 100 * YEAR;

const UNITS: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  μs: 1e-3,
  ms: 1,
  s: SECOND,
  m: MINUTE,
  h: HOUR,
  d: DAY,
  w: 7 * DAY,
  y: YEAR,
  Y: YEAR,
  M: 30 * DAY,
};
const PART = /(\d+(?:\.\d*)?|\.\d+)(ns|us|\u00b5s|\u03bcs|ms|s|m|h|d|w|y|Y|M)/g;
/** The fields that take the Go tool's `1M` for a month. In any other it is more likely a mistyped minute. */
const TAKES_MONTHS = /(retention|[-_]age|Age)$/;
const WHOLE = new RegExp(`^(?:${PART.source})+$`);

/** Reads a duration as whole milliseconds, rounding a smaller one up. `field` names the input in an error. */
export function parseDuration(duration: Duration, field = 'duration'): number {
  const milliseconds = typeof duration === 'number' ? duration : readText(duration.trim(), field);
  if (!(milliseconds >= 0 && milliseconds <= LONGEST)) {
    throw invalid(`${field} ${quote(String(duration))} is out of range (0 to 100y)`, { field });
  }
  return toWhole(milliseconds);
}

function readText(text: string, field: string): number {
  if (text === '0') return 0;
  if (text.length > 64 || !WHOLE.test(text) || (text.includes('M') && !TAKES_MONTHS.test(field))) {
    const advice =
      text.length < 64 && /^\d+(\.\d+)?$/.test(text)
        ? `it needs a unit, as in ${text}s`
        : 'write it like 500ms, 30s, 1h30m or 2d';
    throw invalid(`${field} ${quote(text)} is not a duration: ${advice}`, { field, reason: 'invalid_duration' });
  }
  let total = 0;
  for (const [, amount, unit = ''] of text.matchAll(PART)) total += Number(amount) * (UNITS[unit] ?? 0);
  return total;
}

/** A duration as the Go tool prints it, with every smaller unit: `12h0m0s`, `1d0h0m0s`. */
export function formatGoDuration(milliseconds: number): string {
  if (milliseconds > 0 && milliseconds < SECOND) return `${Math.round(milliseconds)}ms`;
  const parts = split(milliseconds);
  const first = parts.findIndex((part) => !/^0\D$/.test(part));
  return parts.slice(first).join('');
}

/** The shortest text that `parseDuration` reads back as the same value: `12h`, `1m30s`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < SECOND) return formatGoDuration(milliseconds);
  return split(milliseconds)
    .filter((part) => !/^0\D$/.test(part))
    .join('');
}

function split(milliseconds: number): string[] {
  const whole = Math.round(milliseconds);
  return [
    `${Math.floor(whole / YEAR)}y`,
    `${Math.floor((whole % YEAR) / DAY)}d`,
    `${Math.floor((whole % DAY) / HOUR)}h`,
    `${Math.floor((whole % HOUR) / MINUTE)}m`,
    `${(whole % MINUTE) / SECOND}s`,
  ];
}

export function toNanoseconds(milliseconds: number): number {
  return milliseconds * 1e6;
}

/** Rounds as `parseDuration` does: to the nearest millisecond, but never down to none. */
export function fromNanoseconds(nanoseconds: number): number {
  return toWhole(nanoseconds / 1e6);
}

function toWhole(milliseconds: number): number {
  return milliseconds > 0 ? Math.max(1, Math.round(milliseconds)) : Math.round(milliseconds) || 0;
}
