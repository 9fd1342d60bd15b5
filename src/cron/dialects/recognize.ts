import { AjcError, invalid } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkExpression } from '../expression.js';
import { SCHEDULE_INVALID } from '../fields.js';
import { translate } from './translate.js';

/** Another scheduler that an expression seems to be written for. */
export interface Suspicion {
  dialect: string;
  /** What to write for its meaning there. */
  theirs: string;
  /** That, as ajc's own expression. */
  translation: string;
  /** What to write for its meaning in ajc, so that it is not suspected. */
  ours: string;
}

const ANY = /^[*?]$/;

/** Goes by marks that ajc's own expressions have no use for. An expression that lacks them costs a `split`. */
export function recognize(expression: string): Suspicion | undefined {
  const words = expression.split(' ');
  const suspect = (dialect: string, theirs: string, ours: string): Suspicion | undefined => {
    try {
      const translation = translate(theirs) ?? theirs;
      checkExpression(translation);
      return { dialect, theirs, translation, ours };
    } catch (error) {
      if (error instanceof AjcError) return undefined;
      throw error;
    }
  };
  const starred = (): string => expression.replaceAll('?', '*');
  const weekdayAt = words.length === 5 ? 4 : 5;
  const [day = '', weekday = ''] = [words[weekdayAt - 2], words[weekdayAt]];
  const either = (): string =>
    [words.with(weekdayAt, '*'), words.with(weekdayAt - 2, '*')]
      .map((fields) => fields.join(' ').replaceAll('+', ''))
      .join('; ');

  if (weekday.startsWith('+'))
    return suspect('croner', words.with(weekdayAt, `&${weekday.slice(1)}`).join(' '), either());
  if (words.length < 6) return undefined;
  // Without seconds in front, the two day fields of AWS stand where ajc has the hour and the month.
  if (words.length === 6 && (words[2] === '?' || words[4] === '?' || /^\d{4}/.test(weekday))) {
    return suspect('AWS EventBridge', `cron(${expression})`, starred());
  }
  if (day === '?' || words.some((word) => word.startsWith('/')))
    return suspect('Quartz', `quartz(${expression})`, starred());
  if (ANY.test(day) || ANY.test(weekday) || weekday.startsWith('&')) return undefined;
  return suspect('Spring', `spring(${expression})`, either());
}

/** Adds to the refusal of an expression that another scheduler would take. */
export function withDialectAdvice(error: unknown, expression: string): unknown {
  const suspicion = error instanceof AjcError && recognize(expression);
  if (!suspicion) return error;
  const advice = `if it was written for ${suspicion.dialect}, write ${quote(suspicion.theirs)}`;
  return invalid(`${error.message}; ${advice}`, SCHEDULE_INVALID);
}
