/** Expressions of other schedulers, such as `cron(0 8 1 * ? *)`. They are stored as ajc's own, which any release reads. */
import { AjcError, invalid } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkExpression } from '../expression.js';
import { SCHEDULE_INVALID } from '../fields.js';
import { namedWeekdays } from './weekdays.js';

const OPENED = /^(cron|rate|at|quartz|spring) ?\(/i;
const MARKED = new RegExp(`${OPENED.source} ?(.*?) ?\\)$`, 'i');
const RATE = /^0*([1-9]\d{0,8}) (minute|hour|day)s?$/i;
const ANY = /^[*?]$/;

/** Ajc's own form of an expression that names its dialect. Undefined for any other. Blanks must be single spaces. */
export function translate(text: string): string | undefined {
  const [, mark, inside = ''] = MARKED.exec(text) ?? [];
  if (mark === undefined) {
    if (!OPENED.test(text)) return undefined;
    throw invalid(`${quote(text)} must end with its closing parenthesis`, SCHEDULE_INVALID);
  }
  const words = inside.split(' ');
  const refuse = (problem: string): AjcError => invalid(`${quote(text)} ${problem}`, SCHEDULE_INVALID);
  const needs = (fields: string): AjcError => refuse(`has ${words.length} field(s): write ${fields}`);
  switch (mark.toLowerCase()) {
    case 'at':
      return `@at ${inside}`;
    case 'rate': {
      const [, count, unit = ''] = RATE.exec(inside) ?? [];
      if (!count) throw refuse('is not understood: write a number of minutes, hours or days, as in rate(5 minutes)');
      // A day of a rate is 24 hours, whatever the clocks do.
      return /day/i.test(unit) ? `@every ${24 * Number(count)}h` : `@every ${count}${unit.charAt(0).toLowerCase()}`;
    }
    case 'cron':
      if (words.length !== 6) throw needs('the six of AWS (minute, hour, day of month, month, day of week, year)');
      return fromQuartz(['0', ...words], text);
    case 'quartz':
      if (words.length < 6 || words.length > 7) throw needs('six with seconds first, or seven with the year last');
      // Quartz ignores a step after a name.
      return fromQuartz(
        words.map((word) => word.replace(/([a-z]{3})\/\d+/gi, '$1')),
        text,
      );
    default:
      if (inside.startsWith('@')) return inside;
      if (words.length !== 6) throw needs('six, with seconds first');
      return fromSpring(words, text);
  }
}

function fromQuartz(words: string[], text: string): string {
  const [, , , day = '', , weekday = ''] = words;
  if (!ANY.test(day) && !ANY.test(weekday)) {
    throw invalid(`${quote(text)} gives both a day of month and a day of week: write ? for one`, SCHEDULE_INVALID);
  }
  return joined(words.with(5, namedWeekdays(weekday, { sunday: 1 }, text)), text);
}

/** In Spring a day must match both of its fields. */
function fromSpring(words: string[], text: string): string {
  const [, , , day = '', , weekday = ''] = words;
  const weekdays = namedWeekdays(weekday, { sunday: 7 }, text);
  return joined(words.with(5, ANY.test(day) || weekdays === '*' ? weekdays : `&${weekdays}`), text);
}

/** The shortest way to write seven fields, with any mistake in them told of `text`. */
function joined(words: string[], text: string): string {
  const fields = words.map((word) => word.replace(/^\?$/, '*').replace(/(?<![^,])\//g, '*/'));
  if (fields[6] === '*') fields.pop();
  if (fields.length === 6 && /^0+$/.test(fields[0] ?? '')) fields.shift();
  const expression = fields.join(' ');
  try {
    checkExpression(expression);
    return expression;
  } catch (error) {
    if (!(error instanceof AjcError)) throw error;
    throw invalid(
      error.message.replace(quote(expression), () => quote(text)),
      SCHEDULE_INVALID,
    );
  }
}
