import { formatInstant } from '../base/clock.js';
import { parseDuration, SECOND } from '../base/duration.js';
import { AjcError, invalid } from '../base/errors.js';
import { quote, suggestion } from '../base/text.js';
import { withDialectAdvice } from './dialects/recognize.js';
import { translate } from './dialects/translate.js';
import { checkExpression, crontabLine } from './expression.js';
import { SCHEDULE_INVALID } from './fields.js';
import type { CalendarUnit } from './interval-slots.js';
import { END_OF_TIME, parseTime } from './time.js';
import type { Zone } from './zone.js';

/** One expression of a schedule. */
export type Part = { text: string } & (
  | { kind: 'cron'; expression: string }
  | { kind: 'every'; length: number; unit?: CalendarUnit }
  | { kind: 'after'; duration: number }
  | { kind: 'at'; time: number }
);

/** What a schedule says after its zone. `text` is the form to store. */
export type Rule = Part | { kind: 'several'; text: string; parts: Part[] };

const MOST_PARTS = 20;
const IN_WORDS = /^(\d+)? ?(second|minute|hour|day|week|month|year)s?$/i;
/** How many of each make a century. */
const CALENDAR_UNITS: Record<CalendarUnit, number> = { day: 36_500, week: 5200, month: 1200, year: 100 };
const LONGEST_TEXT = 1000;
const PREFIX = /^\s*((?:CRON_)?TZ)=(\S*)\s*/i;

const SHORTCUTS = new Map([
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
  ['@monthly', '0 0 1 * *'],
  ['@weekly', '0 0 * * 0'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@hourly', '0 * * * *'],
  ['@minutely', '* * * * *'],
]);
const KEYWORDS = [...SHORTCUTS.keys(), '@every', '@after', '@at'];

/** Splits `CRON_TZ=zone rest` without checking either part. */
export function splitPrefix(text: string): { key?: string; zone?: string; rest: string } {
  const [prefix = '', key, zone] = PREFIX.exec(text) ?? [];
  return { key: key?.toUpperCase(), zone, rest: text.slice(prefix.length).trim() };
}

/** Reads the text after the prefix. A relative `@at` needs `now`. */
export function readRule(text: string, zone: Zone, now?: number): Rule {
  if (text.length > LONGEST_TEXT) throw refuse(text, `is too long (at most ${LONGEST_TEXT} characters)`);
  const texts = text.split(';').map((part) => part.trim().replace(/\s+/g, ' '));
  const parts = [...new Set(texts)].filter(Boolean).map((part) => readPart(part, zone, now));
  const [first, second] = parts;
  if (!first) throw invalid('the schedule is empty: write one such as "0 9 * * *" or @daily', SCHEDULE_INVALID);
  if (!second) return first;
  if (parts.length > MOST_PARTS) throw refuse(text, `has too many expressions (at most ${MOST_PARTS})`);
  if (parts.some(({ kind }) => kind === 'after'))
    throw refuse(text, 'joins @after with another expression: use two schedules');
  return { kind: 'several', text: parts.map((part) => part.text).join('; '), parts };
}

export function partsOf(rule: Rule): Part[] {
  return rule.kind === 'several' ? rule.parts : [rule];
}

function readPart(tidy: string, zone: Zone, now: number | undefined): Part {
  if (PREFIX.test(tidy)) throw refuse(tidy, 'names a second zone: a schedule has one, at its very start');
  if (!/^(@|[a-z]{2})/i.test(tidy)) return cron(tidy, tidy);
  const translated = translate(tidy);
  if (translated !== undefined) return readPart(translated, zone, now);

  const [word = '', ...words] = tidy.split(' ');
  const keyword = word.toLowerCase().replace(/^@?/, '@');
  const argument = words.join(' ');
  const shortcut = SHORTCUTS.get(keyword);
  if (shortcut && argument) throw crontabLine(tidy, keyword);
  // Stored as its fields, which release 0.1.0 and the Go tool can read.
  if (shortcut) return cron(keyword === '@minutely' ? shortcut : keyword, shortcut);
  if (keyword === '@every') return every(argument);
  if (keyword === '@after')
    return { kind: 'after', text: `@after ${argument}`, duration: lengthOf('@after', argument) };
  if (keyword === '@at') return once(argument, zone, now);
  if (keyword === '@reboot') throw refuse(tidy, 'has no meaning in a cluster: use "@at now" to run a task once');
  if (!word.startsWith('@') && words.length >= 4) return cron(tidy, tidy);
  const advice = suggestion(keyword, KEYWORDS) || `: write five cron fields or one of ${KEYWORDS.join(' ')}`;
  throw refuse(tidy, `is not understood${advice}`);
}

function cron(text: string, expression: string): Part {
  try {
    checkExpression(expression);
  } catch (error) {
    throw withDialectAdvice(error, expression);
  }
  return { kind: 'cron', text, expression };
}

function every(argument: string): Part {
  const [, count = '1', word] = IN_WORDS.exec(argument) ?? [];
  if (!word) return { kind: 'every', text: `@every ${argument}`, length: lengthOf('@every', argument) };
  const length = Number(count);
  const unit = word.toLowerCase();
  if (!isCalendarUnit(unit)) return every(count + unit.charAt(0));
  const most = CALENDAR_UNITS[unit];
  if (length < 1 || length > most) throw refuse(`@every ${argument}`, `is out of range (1-${most} ${unit}s)`);
  return { kind: 'every', text: `@every ${length} ${unit}${length === 1 ? '' : 's'}`, length, unit };
}

function isCalendarUnit(unit: string): unit is CalendarUnit {
  return unit in CALENDAR_UNITS;
}

function lengthOf(keyword: string, argument: string): number {
  // Go's durations may have a plus sign.
  const duration = inSchedule(() => parseDuration(argument.replace(/^\+/, ''), keyword));
  if (duration < SECOND) throw refuse(`${keyword} ${argument}`, 'is too short: use 1s or more');
  return duration;
}

function once(argument: string, zone: Zone, now: number | undefined): Part {
  const exact = inSchedule(() => parseTime(argument, { zone: zone.name, now, field: '@at' }));
  // Rounded up to a whole second, so that it is never early.
  const time = Math.min(Math.ceil(exact / SECOND), Math.floor(END_OF_TIME / SECOND)) * SECOND;
  return { kind: 'at', text: `@at ${formatInstant(time)}`, time };
}

/** Reports a fault in a part as a fault of the schedule. */
function inSchedule(read: () => number): number {
  try {
    return read();
  } catch (error) {
    throw error instanceof AjcError ? invalid(error.message, SCHEDULE_INVALID) : error;
  }
}

function refuse(text: string, problem: string): AjcError {
  return invalid(`schedule ${quote(text)} ${problem}`, SCHEDULE_INVALID);
}
