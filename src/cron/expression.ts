import { type AjcError, invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { Cache } from './cache.js';
import {
  type Choose,
  type Field,
  HASHED,
  ORDER,
  parseField,
  SCHEDULE_INVALID,
  UNITS,
  type Unit,
  YEAR,
} from './fields.js';
import { Pattern } from './pattern.js';

const LONGEST_MONTHS = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const FEBRUARY = 2;
/** These 28 years have every kind of year that there is. */
const EVERY_KIND_OF_YEAR = [Date.UTC(2000, 0), Date.UTC(2028, 0)] as const;

/** A word that a field could be, if a mistaken one. Any other, after five fields, starts a command. */
const FIELD_LIKE = /^(?:[\d*?,&]|(?:sun|mon|tue|wed|thu|fri|sat)(?:l|[a-z]*day)?\b|[hl]\b)/i;

const patterns = new Cache<string, Pattern>(20_000);

const highest: Choose = (_, choices) => choices - 1;

/** Reads five to seven fields, single spaces between them, and refuses them if any name would make them invalid. */
export function checkExpression(expression: string): Pattern {
  return patterns.get(expression, () => {
    const pattern = read(expression, highest);
    checkHappens(pattern, expression);
    return pattern;
  });
}

/** The wall times of an expression, with each `H` decided by the schedule's name. */
export function patternOf(expression: string, name: string): Pattern {
  const pattern = checkExpression(expression);
  if (!HASHED.test(expression)) return pattern;
  // Loaded here, as few commands meet an H.
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256').update(name).digest();
  return read(expression, (unit, choices) => hash.readUInt32BE(4 * ORDER.indexOf(unit)) % choices);
}

function read(expression: string, choose: Choose): Pattern {
  const words = expression.split(' ');
  checkShape(words, expression);
  if (words.length === 5) words.unshift('0');
  const [weekdays = '', years] = words.slice(5);
  const bothDays = weekdays.startsWith('&');
  if (bothDays) words[5] = weekdays.slice(1);
  const field = (unit: Unit): Field => parseField(words[ORDER.indexOf(unit)] ?? '', unit, expression, choose);
  return new Pattern({
    second: field(UNITS.second),
    minute: field(UNITS.minute),
    hour: field(UNITS.hour),
    day: field(UNITS.day),
    month: field(UNITS.month),
    weekday: field(UNITS.weekday),
    year: years === undefined ? undefined : parseField(years, YEAR, expression, choose),
    bothDays,
  });
}

function checkHappens(pattern: Pattern, expression: string): void {
  const { day, month, weekday, year } = pattern.fields;
  const refuse = (problem: string): AjcError => invalid(`${quote(expression)} ${problem}`, SCHEDULE_INVALID);
  if (pattern.extended && (year ? pattern.first(0) === Infinity : pattern.count(...EVERY_KIND_OF_YEAR) === 0)) {
    throw refuse(
      `${HASHED.test(expression) ? 'may never happen' : 'never happens'}: no date matches all of its fields`,
    );
  }
  const noWeekday = weekday.values.length + weekday.nthWeekdays.length === 0;
  if (!weekday.unrestricted && !noWeekday) return;
  const [first] = day.values;
  const empty = day.unrestricted ? noWeekday : first === undefined && day.movingDays.length === 0;
  if (empty) throw refuse('never happens: its list of days is empty');
  if (day.movingDays.length > 0 || first === undefined) return;
  const hashedMonth = HASHED.test(expression.split(' ').at(year ? -3 : -2) ?? '');
  if ((hashedMonth ? [FEBRUARY] : month.values).some((one) => first <= (LONGEST_MONTHS[one - 1] ?? 0))) return;
  const verdict = HASHED.test(expression) ? 'may never happen' : 'never happens';
  const cause = hashedMonth ? 'H can choose a month without' : 'none of its months has';
  throw refuse(`${verdict}: ${cause} day ${first}; L is the last day of any month`);
}

function checkShape(words: string[], expression: string): void {
  const [sixth, seventh] = words.slice(5);
  if (sixth !== undefined && !FIELD_LIKE.test(sixth)) throw crontabLine(expression, words.slice(0, 5).join(' '));
  if (seventh !== undefined && !FIELD_LIKE.test(seventh)) throw crontabLine(expression, words.slice(0, 6).join(' '));
  if (words.length >= 5 && words.length <= 7) return;
  throw invalid(
    `${quote(expression)} has ${words.length} ${words.length === 1 ? 'field' : 'fields'}: write five ` +
      '(minute, hour, day of month, month, day of week), six with seconds first, seven with the year last, ' +
      'or a shortcut such as @daily',
    SCHEDULE_INVALID,
  );
}

export function crontabLine(line: string, schedule: string): AjcError {
  return invalid(
    `${quote(line)} looks like a whole crontab line: give only its schedule, ${quote(schedule)}, ` +
      'or convert the file with "ajc cron import"',
    SCHEDULE_INVALID,
  );
}
