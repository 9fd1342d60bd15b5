import { formatInstant } from '../base/clock.js';
import { parseDuration, SECOND } from '../base/duration.js';
import { AjcError, invalid } from '../base/errors.js';
import { quote, suggestion } from '../base/text.js';
import { checkExpression, crontabLine } from './expression.js';
import { SCHEDULE_INVALID } from './fields.js';
import { END_OF_TIME, parseTime } from './time.js';
import type { Zone } from './zone.js';

/** What a schedule says after its zone. `text` is the form to store. */
export type Rule = { text: string } & (
  | { kind: 'cron'; expression: string }
  | { kind: 'every' | 'after'; duration: number }
  | { kind: 'at'; time: number }
);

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
  if (text === '') throw invalid('the schedule is empty: write one such as "0 9 * * *" or @daily', SCHEDULE_INVALID);
  const tidy = text.replace(/\s+/g, ' ');
  if (!/^(@|[a-z]{2})/i.test(tidy)) return cron(tidy, tidy);

  const [word = '', ...words] = tidy.split(' ');
  const keyword = word.toLowerCase().replace(/^@?/, '@');
  const argument = words.join(' ');
  const shortcut = SHORTCUTS.get(keyword);
  if (shortcut && argument) throw crontabLine(tidy, keyword);
  if (shortcut) return cron(keyword, shortcut);
  if (keyword === '@every') return interval('every', argument);
  if (keyword === '@after') return interval('after', argument);
  if (keyword === '@at') return once(argument, zone, now);
  if (keyword === '@reboot') throw refuse(tidy, 'has no meaning in a cluster: use "@at now" to run a task once');
  if (!word.startsWith('@') && words.length >= 4) return cron(tidy, tidy);
  const advice = suggestion(keyword, KEYWORDS) || `: write five cron fields or one of ${KEYWORDS.join(' ')}`;
  throw refuse(tidy, `is not understood${advice}`);
}

function cron(text: string, expression: string): Rule {
  checkExpression(expression);
  return { kind: 'cron', text, expression };
}

function interval(kind: 'every' | 'after', argument: string): Rule {
  const text = `@${kind} ${argument}`;
  // Go's durations may have a plus sign.
  const duration = inSchedule(() => parseDuration(argument.replace(/^\+/, ''), `@${kind}`));
  if (duration < SECOND) throw refuse(text, 'is too short: use 1s or more');
  return { kind, text, duration };
}

function once(argument: string, zone: Zone, now: number | undefined): Rule {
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
