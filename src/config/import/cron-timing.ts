/** The time fields of a crontab's line, as ajc's own expression. */
import { invalid } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkExpression } from '../../cron/expression.js';
import { UNITS, type Unit } from '../../cron/fields.js';
import { FLAVORS, type Flavor } from './flavor.js';

const FIVE: readonly Unit[] = [UNITS.minute, UNITS.hour, UNITS.day, UNITS.month, UNITS.weekday];
const YEAR = /^(?:\*(?:\/\d+)?|(?:19|20)\d\d[\d,/-]*)$/;
const WEEKDAY = /^(?:[\d*?,/#L-]|(?:sun|mon|tue|wed|thu|fri|sat)(?:(?:s|nes|rs|ur)?day)?)+$/i;
const LONG_NAME =
  /\b(sun|mon|tue|wed|thu|fri|sat)(?!l\b)[a-z]+|\b(jan|feb|mar|apr|jun|jul|aug|sep|oct|nov|dec)[a-z]+/gi;

export interface Timing {
  /** A shortcut, or the five fields that every cron has. */
  words: string[];
  second?: string;
  year?: string;
  /** What follows them on the line. */
  rest: string;
}

/** Undefined when the line has too few words. `flavor` is undefined when nothing says whose crontab it is. */
export function splitTiming(line: string, flavor: Flavor | undefined): Timing | undefined {
  // Some crons take a `-` in front to mean "do not log this one".
  const text = line.replace(/^-/, '');
  const words = text.split(/\s+/, 8);
  const after = (count: number): string => text.replace(new RegExp(`^(?:\\S+\\s+){${count}}`), '');
  const least = /^@every$/i.test(words[0] ?? '') ? 2 : text.startsWith('@') ? 1 : 5;
  if (words.length <= least) return undefined;
  const [second, , , , , sixth = '', seventh = ''] = words;
  const yearLast = { words: words.slice(0, 5), year: sixth, rest: after(6) };
  const secondFirst = { words: words.slice(1, 6), second, rest: after(6) };
  const hasFive = flavor !== undefined && flavor !== FLAVORS.supercronic;
  // Where there can be no sixth field, a lone name such as `mon` is a program or a user.
  const isField = YEAR.test(sixth) || (WEEKDAY.test(sixth) && (hasFive ? /[\d*?,-]/ : /[\d*?a-z]/i).test(sixth));
  if (least < 5 || !isField) return { words: words.slice(0, least), rest: after(least) };
  if (words.length === 6) return undefined;
  if (hasFive) {
    throw invalid(`${quote(sixth)} is a sixth time field, and ${flavor.name} has five; try --flavor supercronic`);
  }
  if (words.length === 8 && YEAR.test(seventh)) return { ...secondFirst, year: seventh, rest: after(7) };
  if (!YEAR.test(sixth) || !isValid(yearLast.words)) return secondFirst;
  if (flavor || !isValid(secondFirst.words)) return yearLast;
  throw invalid(
    `the six time fields ${quote(words.slice(0, 6).join(' '))} may end with a year or start with seconds: ` +
      'import with --flavor supercronic for a year, or add a seventh field, *, for seconds',
  );
}

/** Undefined, with a warning, for a job that has no slots. */
export function scheduleOf(timing: Timing, flavor: Flavor, warn: (text: string) => void): string | undefined {
  const { words, second, year = '*' } = timing;
  const written = words.join(' ');
  if (written.toLowerCase() === '@reboot') {
    warn('@reboot is not imported, as a cluster has no boot; start this with a service manager');
    return undefined;
  }
  if (words.length < 5) return written;
  const fields = FIVE.map((unit, index) => translate(words[index] ?? '', unit, flavor));
  if (!isValid(fields) && isValid(fields.with(2, '*')) && isValid(fields.with(3, '*'))) {
    warn(`${quote(written)} is not imported, as that date never comes`);
    return undefined;
  }
  if (written.includes('~')) warn("~ became H, which the schedule's name decides for good");
  if (second !== undefined && timing.year === undefined) warn('the line has six time fields, read with seconds first');
  const backwards = [...written.matchAll(/(\d+)-(\d+)/g)].find(
    ([, from, to]) => Number(from) > Number(to) && to !== '0',
  );
  if (backwards && flavor !== FLAVORS.busybox) {
    warn(`the range ${backwards[0]} wraps around in ajc, where ${flavor.name} takes it for empty`);
  }
  const five = withDayRule(fields, words, flavor);
  if (year !== '*') return [second ?? '0', ...five, year].join(' ');
  return (second === undefined || /^0+$/.test(second) ? five : [second, ...five]).join(' ');
}

function translate(field: string, unit: Unit, flavor: Flavor): string {
  const text = (unit.names ? field.replace(LONG_NAME, '$1$2') : field).replace(
    /(?<![^,])(\w*)~(\w*)/g,
    (_, from: string, to: string) => (from || to ? `H(${from || unit.min}-${to || unit.max})` : 'H'),
  );
  if (flavor !== FLAVORS.busybox) return text;
  // Busybox takes `5/15` for 5 alone, and counts the days of a month from 0.
  const steps = text.replace(/(?<![^,])(\d+)\/\d+/g, '$1');
  return unit === UNITS.day ? steps.replace(/\*\/([2-9]|[12]\d|3[01])\b/g, '$1-31/$1') : steps;
}

/** The crons differ in when a day must match both day fields, and when either. */
function withDayRule(fields: string[], written: string[], flavor: Flavor): string[] {
  const { day, weekday } = checkExpression(fields.join(' ')).fields;
  const everyDay = day.values.length === 31;
  const everyWeekday = weekday.values.length === 7;
  const stars = [written[2] ?? '', written[4] ?? ''];
  const needsBoth =
    flavor === FLAVORS.busybox
      ? day.unrestricted || everyWeekday
      : stars.some((field) => (flavor.classic ? /^[*?]/ : /^[*?]$/).test(field));
  if (needsBoth === (day.unrestricted || weekday.unrestricted)) return fields;
  if (!needsBoth) return fields.with(2, '*').with(4, '*');
  if (everyDay || everyWeekday) return fields.with(everyDay ? 2 : 4, '*');
  return fields.with(4, `&${fields[4]}`);
}

function isValid(fields: string[]): boolean {
  try {
    checkExpression(fields.join(' ').replace(LONG_NAME, '$1$2'));
    return true;
  } catch {
    return false;
  }
}
