import { HOUR, MINUTE, parseDuration } from '../base/duration.js';
import { type AjcError, invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { findZone, UTC } from './zone.js';

export interface TimeOptions {
  /** Where a time without an offset is read. */
  zone: string;
  /** What a relative time counts from. Without it, one is refused. */
  now: number | undefined;
  /** Names the input in an error. */
  field: string;
}

/** The last instant that RFC 3339 can write. */
export const END_OF_TIME = Date.UTC(10_000, 0, 1) - 1;

const LONGEST_TEXT = 100;
const ABSOLUTE = /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)? ?(z|utc|[+-]\d\d(?::?\d\d)?)?)?$/;
const RELATIVE = /^(?:now|(?:\+|in )(?<ahead>[\d.]\S*)|-(?<back>[\d.]\S*)|(?<ago>[\d.]\S*) ago)$/;

/** Reads RFC 3339, `2027-01-05 09:00`, a date, `now`, `+10m`, `in 10m`, `-2h` or `2h ago`. */
export function parseTime(text: string, options: TimeOptions): number {
  const { field, now } = options;
  const refuse = (problem: string): AjcError => invalid(`${field} ${quote(text)} ${problem}`, { field });
  if (text.length > LONGEST_TEXT) throw refuse(`is too long for a time (at most ${LONGEST_TEXT} characters)`);
  const tidy = text.trim().replace(/\s+/g, ' ');
  const absolute = ABSOLUTE.exec(tidy.toLowerCase());
  // Units keep their case: 1M may mean a month, and must not become a minute.
  const relative = RELATIVE.exec(tidy.replace(/^(now|in)\b|\bago$/i, (word) => word.toLowerCase()))?.groups;
  let time: number;
  if (absolute) time = readAbsolute(absolute, options.zone, refuse);
  else if (!relative) throw refuse(diagnose(tidy));
  else if (now === undefined) throw refuse('is relative: write a date and time such as 2027-01-05 09:00');
  else
    time = now + parseDuration(relative.ahead ?? 0, field) - parseDuration(relative.back ?? relative.ago ?? 0, field);
  if (time < 0 || time > END_OF_TIME) throw refuse('is out of range (the years 1970-9999)');
  return time;
}

function readAbsolute(match: RegExpExecArray, zone: string, refuse: (problem: string) => AjcError): number {
  const [, date = '', hour = '0', minute = '00', second = '00', fraction = '', offset] = match;
  const written = `${date}T${hour.padStart(2, '0')}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}Z`;
  if (!exists(`${date}T00:00:00.000Z`)) throw refuse('names a day that the calendar does not have');
  if (!exists(written)) throw refuse('has a time of day that is out of range (00:00:00-23:59:59)');
  const wall = Date.parse(written);
  if (!offset) return findZone(zone, { field: 'timezone' }).instantOf(wall);
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?/.exec(offset) ?? [];
  if (Number(hours) > 23 || Number(minutes) > 59) throw refuse('has an offset that is out of range (up to 23:59)');
  return wall - (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}

/** `Date` turns 30 February into a day of March, so only a round trip shows that a time is real. */
function exists(written: string): boolean {
  return new Date(written).toJSON() === written;
}

function diagnose(text: string): string {
  if (/^([\d.]+(ms|[smhdwy]))+$/.test(text)) return `could be ahead or past: write "in ${text}" or "${text} ago"`;
  if (/^\d\d?[/.-]\d\d?[/.-]\d+/.test(text)) {
    return 'is ambiguous, as countries order the day and the month differently: write year-month-day, as in 2027-01-05';
  }
  if (/^\d\d?:\d\d(:\d\d)?$/.test(text)) return `has no date: write it like 2027-01-05 ${text}`;
  return 'is not a time: write it like 2027-01-05T09:00:00Z, 2027-01-05 09:00, 2027-01-05, now, "in 10m" or "2h ago"';
}

/** An instant for people, always with its zone: `2027-01-05 09:00:00 +01:00 (Europe/Berlin)`. */
export function formatTime(time: number, zone: string): string {
  const found = findZone(zone, { field: 'timezone' });
  const offset = found.offsetAt(time);
  const wall = new Date(time + offset).toISOString().slice(0, -5).replace('T', ' ');
  if (found === UTC) return `${wall} UTC`;
  const size = new Date(Math.abs(offset)).toISOString().slice(11, offset % MINUTE === 0 ? 16 : 19);
  return `${wall} ${offset < 0 ? '-' : '+'}${size} (${found.name})`;
}

/** The name to store for a zone. An unknown one is refused, with the nearest known. */
export function checkZone(zone: string): string {
  return findZone(zone.trim(), { field: 'timezone' }).name;
}

/** Like `parseTime`, for input that may already be a `Date`. */
export function readTime(time: Date | string, options: TimeOptions): number {
  return parseTime(time instanceof Date && !Number.isNaN(time.getTime()) ? time.toISOString() : String(time), options);
}
