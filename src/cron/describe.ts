import cronstrue from 'cronstrue';
import { formatDuration } from '../base/duration.js';
import type { ScheduleOptions } from '../model/fields/schedule.js';
import type { ScheduleRecord } from '../model/schedule.js';
import { patternOf } from './expression.js';
import { type Field, HASHED, type MovingDay, UNITS, type Unit, YEAR } from './fields.js';
import { readSchedule } from './parse.js';
import type { Fields } from './pattern.js';
import { type Part, partsOf } from './syntax.js';
import { formatTime } from './time.js';

/** What a description says besides the expression. */
export interface DescribeOptions extends Pick<ScheduleOptions, 'except' | 'onExcept'> {
  /** The first slot of `@every`. */
  start?: Date;
  /** Without a start, calendar intervals count from this. */
  createdAt?: Date;
}

/** A stored schedule's text in words. `name` decides each `H`. */
export function describeSchedule(text: string, name?: string, options: DescribeOptions = {}): string {
  const { rule, zone } = readSchedule(text);
  const parts = partsOf(rule);
  const times = parts
    .map((part) => describePart(part, zone.name, name ?? '', options))
    .reduce((all, one) => `${all}; and ${one.charAt(0).toLowerCase()}${one.slice(1)}`);
  const words = times + describeExcept(options);
  const hashed = name === undefined && parts.some((part) => part.kind === 'cron' && HASHED.test(part.expression));
  return hashed ? `${words}, for example: H depends on the name` : words;
}

/** When a stored schedule is due, in words. */
export function describeRecord({ schedule, name, anchor, created_at, except, on_except }: ScheduleRecord): string {
  const start = anchor === undefined ? undefined : new Date(anchor);
  return describeSchedule(schedule, name, { start, createdAt: new Date(created_at), except, onExcept: on_except });
}

function describeExcept({ except = [], onExcept = 'skip' }: DescribeOptions): string {
  if (except.length === 0) return '';
  const names =
    except.length === 1 ? `calendar ${except[0]}` : `calendars ${except.slice(0, -1).join(', ')} and ${except.at(-1)}`;
  if (onExcept === 'skip') return `; but not at times in the ${names}`;
  return `; or on the ${onExcept} day that the ${names} ${except.length === 1 ? 'allows' : 'allow'}`;
}

function describePart(part: Part, zone: string, name: string, { start, createdAt }: DescribeOptions): string {
  switch (part.kind) {
    case 'at':
      return `Once, at ${formatTime(part.time, zone)}`;
    case 'after':
      return `${formatDuration(part.duration)} after the previous task finishes`;
    case 'every': {
      const { length, unit } = part;
      const interval = !unit ? formatDuration(length) : length === 1 ? unit : `${length} ${unit}s`;
      if (start) return `Every ${interval}, from ${formatTime(start.getTime(), zone)}`;
      if (!unit) return `Every ${interval}`;
      return `Every ${interval} after ${createdAt ? formatTime(createdAt.getTime(), zone) : `it is added (${zone})`}`;
    }
    case 'cron':
      return `${describeFields(patternOf(part.expression, name).fields)} (${zone})`;
  }
}

/** cronstrue gets the values that were read, one part at a time, so that its own reading of cron cannot differ. */
function describeFields(fields: Fields): string {
  const { second, minute, hour, month, year } = fields;
  const time = say(`${write(second, UNITS.second)} ${write(minute, UNITS.minute)} ${write(hour, UNITS.hour)} * * *`);
  const days = describeDays(fields) || (/^At \d\d:/.test(time) ? 'every day' : '');
  return [time, days, sayDate(`* ${write(month, UNITS.month)} *`), describeYears(year?.values)]
    .filter(Boolean)
    .join(', ');
}

function describeDays({ day, weekday, bothDays }: Fields): string {
  const dates: string[] = [];
  if (!day.unrestricted) {
    if (day.values.length > 0) dates.push(sayDate(`${write(day, UNITS.day)} * *`));
    dates.push(...day.movingDays.map(describeMovingDay));
  }
  const weekdays: string[] = [];
  if (!weekday.unrestricted) {
    const nth = weekday.nthWeekdays.map((one) => `${one.weekday}${one.nth === 'last' ? 'L' : `#${one.nth}`}`);
    if (weekday.values.length > 0) nth.unshift(writeList(weekday.values, UNITS.weekday));
    weekdays.push(...nth.map((term) => sayDate(`* * ${term}`)));
  }
  if (!bothDays) return anyOf([...dates, ...weekdays]);
  const [first, second] = [anyOf(dates), anyOf(weekdays)];
  return first && second ? `${first}, but only ${second.replace(/^only /, '')}` : first || second;
}

/** An empty choice takes every day. */
function anyOf(choices: string[]): string {
  if (choices.includes('')) return '';
  return (choices.length > 1 ? choices.map((choice) => choice.replace(/^only /, '')) : choices).join(' or ');
}

function describeMovingDay({ day, nearestWeekday }: MovingDay): string {
  if (day === 0) return `on the last ${nearestWeekday ? 'weekday' : 'day'} of the month`;
  const date = day > 0 ? `day ${day}` : `${-day} ${day === -1 ? 'day' : 'days'} before the last day`;
  return `${nearestWeekday ? 'on the weekday nearest ' : ''}${date} of the month`;
}

function describeYears(years: readonly number[] = []): string {
  const [first = 0, second = 0] = years;
  const step = second - first;
  if (years.length === 0 || years.length > YEAR.max - YEAR.min) return '';
  if (years.length < 3 || years.some((year, index) => year !== first + index * step))
    return `only in ${years.join(', ')}`;
  return `${step > 1 ? `every ${step} years ` : ''}from ${first} through ${years.at(-1)}`;
}

function say(expression: string): string {
  return cronstrue.toString(expression, { use24HourTimeFormat: true }).replace(/between (\S+) and \1/, 'at $1');
}

/** Nothing, if the three date fields take every day. */
function sayDate(date: string): string {
  return say(`0 0 ${date}`).replace(/^At 00:00(, )?(every day$)?/, '');
}

/** Writes a step only where it is true all the way round: a step of 7 minutes is not "every 7 minutes". */
function write({ values }: Field, unit: Unit): string {
  const step = (unit.max - unit.min + 1) / values.length;
  const even = values.length > 2 && values.every((value, index) => value === unit.min + index * step);
  return even && step > 1 && unit.min === 0 ? `*/${step}` : writeList(values, unit);
}

function writeList(values: readonly number[], unit: Unit): string {
  if (values.length === unit.max - unit.min + 1) return '*';
  const runs: number[][] = [];
  for (const value of values) {
    const run = runs.at(-1);
    if (run?.at(-1) === value - 1) run.push(value);
    else runs.push([value]);
  }
  return runs.map((run) => (run.length > 2 ? `${run[0]}-${run.at(-1)}` : run)).join(',');
}
