/** Reads what a calendar is made of: dates, ranges of dates, and windows that recur. */

import { DAY, HOUR, MINUTE, SECOND } from '../base/duration.js';
import { AjcError, invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { isDated } from '../model/calendar.js';
import { Cache } from './cache.js';
import { checkExpression } from './expression.js';
import { HASHED } from './fields.js';
import { parseTime } from './time.js';

/** From the first, up to but not including the second. */
export type Span = readonly [start: number, end: number];

/** A wall time, or an instant if it was written with an offset. */
export interface Moment {
  time: number;
  absolute: boolean;
}

export interface DateRange {
  start: Moment;
  end: Moment;
}

export interface Window {
  /** Whether it opens on a day of the wall calendar. */
  opensOn(day: number): boolean;
  /** Counted from that day's midnight. One may end on the next day. */
  times: readonly Span[];
}

const LONGEST_TEXT = 100;
const DATE = /^\d{4}-\d\d-\d\d$/;
const OFFSET = /:\d\d(\.\d+)? ?(z|utc|[+-]\d\d(:?\d\d)?)$/i;
const TIMES = /(?:^| )(\d\d?:\d\d(?::\d\d)?) ?- ?(\d\d?:\d\d(?::\d\d)?)$/;
const YEARLY = /^(\d\d-\d\d)(?:\.\.(\d\d-\d\d))?$/;
const WEEKDAYS = /^[a-z]{3}[-,#a-z\d]*$/;
const WHOLE_DAY: readonly Span[] = [[0, DAY]];

const ranges = new Cache<string, DateRange>(20_000);
const windows = new Cache<string, Window>(1000);

/** Checks an entry and returns the form to store. `field` says which kind it must be, unless it is neither's. */
export function normalizeEntry(text: string, field: string): string {
  const tidy = text
    .trim()
    .replace(/\s+/g, ' ')
    .replace(/ ?\.\. ?/, '..');
  try {
    if (tidy.length > LONGEST_TEXT) throw invalid(`${quote(tidy)} is too long (at most ${LONGEST_TEXT} characters)`);
    const dated = isDated(tidy);
    if (field === 'windows' && dated) throw invalid(`window ${quote(tidy)} does not recur: give it as a date`);
    if (field === 'dates' && YEARLY.test(tidy)) {
      throw invalid(`date ${quote(tidy)} has no year: add one, or give it as a window, which recurs each year`);
    }
    const entry = dated || field === 'dates' ? tidy : tidy.toLowerCase().replaceAll(', ', ',');
    (dated || field === 'dates' ? readRange : readWindow)(entry);
    return entry;
  } catch (error) {
    throw error instanceof AjcError ? invalid(error.message, { field, reason: 'calendar_invalid' }) : error;
  }
}

/** `2027-01-01`, `2027-12-24..2027-12-31` with both days whole, or `2027-03-01 22:00..2027-03-02 06:00`. */
export function readRange(text: string): DateRange {
  return ranges.get(text, () => {
    const [first = '', last, ...more] = text.split('..');
    if (!isDated(first) || more.length > 0) {
      throw invalid(`date ${quote(text)} is not understood: write it like 2027-01-01 or 2027-12-24..2027-12-31`);
    }
    const [start, end] = [readMoment(first), readMoment(last ?? first)];
    if (DATE.test(last ?? first)) end.time += DAY;
    else if (last === undefined) throw invalid(`date ${quote(text)} is an instant: give a day, or a range with ".."`);
    if (end.time <= start.time) throw invalid(`date range ${quote(text)} does not end after it starts`);
    return { start, end };
  });
}

/** The last day that any of these dates and ranges touches. */
export function lastDateOf(dates: readonly string[]): string | undefined {
  if (dates.length === 0) return undefined;
  return new Date(Math.max(...dates.map((date) => readRange(date).end.time)) - 1).toISOString().slice(0, 10);
}

function readMoment(text: string): Moment {
  return { time: parseTime(text, { zone: 'UTC', now: undefined, field: 'date' }), absolute: OFFSET.test(text) };
}

/** `sat,sun`, `12-25`, `12-24..01-02`, `02:00-04:00`, days and then times, or five cron fields. */
export function readWindow(text: string): Window {
  return windows.get(text, () => {
    const [times = '', from, to] = TIMES.exec(text) ?? [];
    if (!times && text.split(' ').length === 5) return cronWindow(text);
    const opensOn = readDays(text.slice(0, text.length - times.length), text);
    if (!from || !to) return { opensOn, times: WHOLE_DAY };
    const [start, end] = [timeOfDay(from, text), timeOfDay(to, text)];
    if (start === end || start === DAY)
      throw invalid(`window ${quote(text)} has no length; leave the times out for whole days`);
    return { opensOn, times: [[start, end > start ? end : end + DAY]] };
  });
}

function readDays(days: string, window: string): Window['opensOn'] {
  if (days === '' && window !== '') return () => true;
  const [, first, last = first] = YEARLY.exec(days) ?? [];
  if (first && last) {
    if ([first, last].some((date) => new Date(`2000-${date}`).toJSON()?.slice(5, 10) !== date)) {
      throw invalid(`window ${quote(window)} names a day that no year has: write month-day, as in 12-25`);
    }
    return (day) => {
      const date = new Date(day).toISOString().slice(-19, -14);
      return first <= last ? date >= first && date <= last : date >= first || date <= last;
    };
  }
  try {
    if (WEEKDAYS.test(days)) return cronWindow(`* * * * ${days}`).opensOn;
  } catch {
    // The error would speak of an expression that nobody wrote.
  }
  throw invalid(
    `window ${quote(window)} is not understood: write it like sat,sun or 12-25 or "mon-fri 18:00-08:00", or as five cron fields`,
  );
}

/** Each minute that the expression matches. */
function cronWindow(expression: string): Window {
  if (HASHED.test(expression)) throw invalid(`window ${quote(expression)} has an H, which only a schedule can have`);
  const pattern = checkExpression(expression);
  const { hour, minute } = pattern.fields;
  const times: [number, number][] = [];
  for (const start of hour.values.flatMap((hours) => minute.values.map((minutes) => hours * HOUR + minutes * MINUTE))) {
    const last = times.at(-1);
    if (last?.[1] === start) last[1] += MINUTE;
    else times.push([start, start + MINUTE]);
  }
  return { opensOn: (day) => pattern.count(day, day + DAY) > 0, times };
}

function timeOfDay(text: string, window: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.split(':').map(Number);
  const time = hours * HOUR + minutes * MINUTE + seconds * SECOND;
  if (time <= DAY && minutes < 60 && seconds < 60) return time;
  throw invalid(`the time ${text} in window ${quote(window)} is out of range (00:00-24:00)`);
}
