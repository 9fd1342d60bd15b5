import cronstrue from 'cronstrue';
import { formatDuration } from '../base/duration.js';
import { patternOf } from './expression.js';
import { type Field, HASHED, UNITS, type Unit } from './fields.js';
import { readSchedule } from './parse.js';
import type { Fields } from './pattern.js';
import { formatTime } from './time.js';

/** A stored schedule in words. `name` decides each `H`. */
export function describeSchedule(text: string, name?: string): string {
  const { rule, zone } = readSchedule(text);
  switch (rule.kind) {
    case 'at':
      return `Once, at ${formatTime(rule.time, zone.name)}`;
    case 'after':
      return `${formatDuration(rule.duration)} after the previous task finishes`;
    case 'every':
      return `Every ${formatDuration(rule.duration)}`;
    case 'cron': {
      const words = `${describeFields(patternOf(rule.expression, name ?? '').fields)} (${zone.name})`;
      return name === undefined && HASHED.test(rule.expression)
        ? `${words}, for example: H depends on the name`
        : words;
    }
  }
}

/** cronstrue gets the values that were read, one part at a time, so that its own reading of cron cannot differ. */
function describeFields(fields: Fields): string {
  const { second, minute, hour, month } = fields;
  const time = say(`${write(second, UNITS.second)} ${write(minute, UNITS.minute)} ${write(hour, UNITS.hour)} * * *`);
  const days = describeDays(fields) || (/^At \d\d:/.test(time) ? 'every day' : '');
  return [time, days, sayDate(`* ${write(month, UNITS.month)} *`)].filter(Boolean).join(', ');
}

function describeDays({ day, weekday }: Fields): string {
  const dates: string[] = [];
  if (!day.unrestricted) {
    if (day.values.length > 0) dates.push(`${write(day, UNITS.day)} * *`);
    if (day.lastDay) dates.push('L * *');
  }
  if (!weekday.unrestricted) {
    if (weekday.values.length > 0) dates.push(`* * ${writeList(weekday.values, UNITS.weekday)}`);
    for (const one of weekday.nthWeekdays) dates.push(`* * ${one.weekday}${one.nth === 'last' ? 'L' : `#${one.nth}`}`);
  }
  const choices = dates.map(sayDate);
  if (choices.includes('')) return '';
  return (choices.length > 1 ? choices.map((choice) => choice.replace(/^only /, '')) : choices).join(' or ');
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
  const unbroken = values.length > 2 && values.every((value, index) => value - index === values[0]);
  return unbroken ? `${values[0]}-${values.at(-1)}` : values.join(',');
}
