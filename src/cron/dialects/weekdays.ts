import { invalid } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { SCHEDULE_INVALID, UNITS } from '../fields.js';

const NAMES = UNITS.weekday.names.map((name) => name.toUpperCase());
const TERM = /^(?:([*?]?)|(\w+)(?:-(\w+))?)(?:\/(0*[1-9]\d*))?$/;
const NTH_TERM = /^(\d|[A-Z]{3})(L|#\d+)$/;

/** How a dialect numbers the days of the week. In each, `*` is 1 to 7. */
export interface Numbering {
  /** The number of Sunday. Where that is 7, it is also 0. */
  sunday: 1 | 7;
}

/** A day-of-week field with names for its numbers, since names mean the same everywhere. */
export function namedWeekdays(field: string, { sunday }: Numbering, expression: string): string {
  const refuse = (term: string): Error => {
    const days = sunday === 1 ? '1 (Sunday) to 7 (Saturday)' : '1 (Monday) to 7 (Sunday)';
    return invalid(
      `day of week ${quote(term)} in ${quote(expression)} is not understood: use ${days}, or names`,
      SCHEDULE_INVALID,
    );
  };
  const nameOf = (day: number): string => NAMES[(day + 7 - sunday) % 7] ?? '';
  const numberOf = (word: string, term: string): number => {
    if (NAMES.includes(word)) return ((NAMES.indexOf(word) + sunday - 1) % 7) + 1;
    if (!/^0?[1-7]$/.test(word) && !(word === '0' && sunday === 7)) throw refuse(term);
    return Number(word);
  };
  const translate = (term: string): string => {
    if (term === 'L' && sunday === 1) return 'SAT';
    const [, day, nth] = NTH_TERM.exec(term) ?? [];
    if (day) return nameOf(numberOf(day, term)) + nth;
    const [whole, , first, last, step] = TERM.exec(term) ?? [];
    if (!whole) throw refuse(term);
    const from = first ? numberOf(first, term) : 1;
    const end = last ? numberOf(last, term) : first && !step ? from : 7;
    // Spring starts a range at 7 as at 0, and Quartz wraps one that runs backwards.
    const length = sunday === 7 && from === 7 && last ? end : end < from ? end + 7 - from : end - from;
    if (!step && length > 0) return length >= 6 ? '*' : `${nameOf(from)}-${nameOf(end)}`;
    const stride = Number(step ?? 1);
    return Array.from({ length: Math.floor(length / stride) + 1 }, (_, n) => nameOf(from + n * stride)).join(',');
  };
  const terms = field.toUpperCase().split(',').map(translate);
  return terms.includes('*') ? '*' : terms.join(',');
}
