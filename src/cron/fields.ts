import { CronExpressionParser } from 'cron-parser';
import { type AjcError, type ErrorDetails, invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { Cache } from './cache.js';

export const SCHEDULE_INVALID: ErrorDetails = { field: 'schedule', reason: 'schedule_invalid' };

/** One position of a cron expression. */
export interface Unit {
  /** Its name in cron-parser. */
  key: 'second' | 'minute' | 'hour' | 'dayOfMonth' | 'month' | 'dayOfWeek';
  label: string;
  min: number;
  max: number;
  /** The names of `min` and the values after it. */
  names?: readonly string[];
}

export const UNITS = {
  second: { key: 'second', label: 'second', min: 0, max: 59 },
  minute: { key: 'minute', label: 'minute', min: 0, max: 59 },
  hour: { key: 'hour', label: 'hour', min: 0, max: 23 },
  day: { key: 'dayOfMonth', label: 'day of month', min: 1, max: 31 },
  month: {
    key: 'month',
    label: 'month',
    min: 1,
    max: 12,
    names: 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' '),
  },
  weekday: { key: 'dayOfWeek', label: 'day of week', min: 0, max: 6, names: 'sun mon tue wed thu fri sat'.split(' ') },
} as const satisfies Record<string, Unit>;

/** In the order of a six-field expression. That is also where each unit's bytes lie in a name's hash: a stored format. */
export const ORDER: readonly Unit[] = Object.values(UNITS);

export interface Field {
  /** Ascending, each once. Sunday is 0. */
  values: readonly number[];
  /** It has `*` or `?`, with no step above 1. */
  unrestricted: boolean;
  /** `L`: the last day of the month. */
  lastDay: boolean;
  /** `5#2` and `5L`: a weekday in one week of the month. */
  nthWeekdays: readonly { weekday: number; nth: number | 'last' }[];
}

/** Decides an `H`: which of `choices`, counted from 0, this unit takes. */
export type Choose = (unit: Unit, choices: number) => number;

/** `H` as a term's start, which the h of `thu` is not. */
export const HASHED = /(?:^|[ ,])h/i;

const HASHED_TERM = /^h(?:\((\w+)-(\w+)\))?(?:\/(\d+))?$/;
// Go's parser takes a plus sign before a number and ignores `-…` after a star, so stored schedules may have both.
const RANGE_TERM = /^(?:([*?])(?:-[^/]*)?|(\+?\w+)(?:-(\+?\w+))?)(?:\/(\+?\d+))?$/;
const EVERY_VALUE = /^[*?][^/]*(?:\/\+?0*1)?$/;
const NTH_TERM = /^(\d+|[a-z]{3})(?:l|#(\d+))$/;
const SHORTEST_MONTH = 28;
const LATE_SUNDAY = 7;

const fields = new Cache<string, Field>(5000);
const expansions = new Cache<string, readonly number[]>(5000);

/** Reads one field. `expression` is the whole text, for errors. */
export function parseField(text: string, unit: Unit, expression: string, choose: Choose): Field {
  const reader = new FieldReader(unit, expression);
  const resolved = HASHED.test(text) ? reader.resolveHashes(text, choose) : text;
  return fields.get(`${unit.label} ${resolved}`, () => reader.read(resolved));
}

class FieldReader {
  constructor(
    private readonly unit: Unit,
    private readonly expression: string,
  ) {}

  /** Rewrites each `H` as the value or range that it stands for. Stored schedules depend on this arithmetic. */
  resolveHashes(text: string, choose: Choose): string {
    const { unit } = this;
    const resolve = (term: string): string => {
      const match = HASHED_TERM.exec(term.toLowerCase());
      if (!match) return term;
      const [, first, last, stepText] = match;
      const max = unit === UNITS.day && !stepText ? SHORTEST_MONTH : unit.max;
      const [from, to] = first && last ? this.range(term, first, last) : [unit.min, max];
      if (!stepText) return String(from + choose(unit, to - from + 1));
      const step = this.step(term, stepText);
      return `${from + choose(unit, Math.min(step, to - from + 1))}-${to}/${step}`;
    };
    return text.split(',').map(resolve).join(',');
  }

  read(text: string): Field {
    const { unit } = this;
    const values = new Set<number>();
    const nthWeekdays: Field['nthWeekdays'][number][] = [];
    let unrestricted = false;
    let lastDay = false;
    const terms = text.split(',').filter(Boolean);
    // Go stores an empty list of days too, and leaves the choice to the other day field.
    if (terms.length === 0 && unit !== UNITS.day && unit !== UNITS.weekday) throw this.unreadable(text);
    for (const term of terms) {
      const lower = term.toLowerCase();
      const [, weekday, nth] = (unit === UNITS.weekday && NTH_TERM.exec(lower)) || [];
      if (weekday) {
        if (Number(nth) < 1 || Number(nth) > 5) throw this.refuse(quote(term), 'has a week that is out of range (1-5)');
        nthWeekdays.push({ weekday: this.value(term, weekday) % LATE_SUNDAY, nth: nth ? Number(nth) : 'last' });
      } else if (unit === UNITS.day && lower === 'l') {
        lastDay = true;
      } else {
        for (const value of this.expand(term)) values.add(unit === UNITS.weekday ? value % LATE_SUNDAY : value);
        unrestricted ||= EVERY_VALUE.test(term);
      }
    }
    return { values: [...values].sort((a, b) => a - b), unrestricted, lastDay, nthWeekdays };
  }

  /** cron-parser reads a term once it is in its dialect. Its errors name no place, so a refusal is explained here. */
  private expand(term: string): readonly number[] {
    const [whole, star, first = '', last, step] = RANGE_TERM.exec(term.toLowerCase()) ?? [];
    if (!whole) throw this.unreadable(term);
    const end = this.unit === UNITS.weekday && !star ? lastWeekday(first, last, step) : last;
    const text = `${star ?? first}${end ? `-${end}` : ''}${step ? `/${step}` : ''}`.replaceAll('+', '');
    try {
      if (/\+[a-z]/.test(whole) && !star) throw this.unreadable(term);
      return expansions.get(`${this.unit.key} ${text}`, () => valuesOf(text, this.unit));
    } catch {
      if (step) this.step(term, step);
      if (!star) this.range(term, first, last ?? first);
      throw this.unreadable(term);
    }
  }

  private range(term: string, first: string, last: string): [number, number] {
    const from = this.value(term, first);
    const to = last === 'sun' && from > 0 && this.unit === UNITS.weekday ? LATE_SUNDAY : this.value(term, last);
    if (from <= to) return [from, to];
    const { min, max } = this.unit;
    const head = from < max ? `${from}-${max}` : from;
    const tail = to > min ? `${min}-${to}` : to;
    throw this.refuse(quote(term), `runs backwards: write ${to}-${from}, or ${head},${tail} to wrap around`);
  }

  private value(term: string, text: string): number {
    const { min, names = [] } = this.unit;
    if (names.includes(text)) return min + names.indexOf(text);
    if (!/^\+?\d+$/.test(text)) throw this.unreadable(term);
    if (Number(text) < min || Number(text) > this.max) throw this.refuse(text, `is out of range (${min}-${this.max})`);
    return Number(text);
  }

  /** Every step past the largest field's length means the same: the first value only. */
  private step(term: string, text: string): number {
    if (Number(text) === 0) throw this.refuse(quote(term), 'has a step of 0: use 1 or more');
    return Math.min(Number(text), 60);
  }

  private get max(): number {
    return this.unit === UNITS.weekday ? LATE_SUNDAY : this.unit.max;
  }

  private unreadable(term: string): AjcError {
    const { min, names } = this.unit;
    const values = `${min}-${this.max}${names ? ` or ${names[0]}-${names.at(-1)}` : ''}`;
    const special = this.unit === UNITS.day ? 'L, ' : this.unit === UNITS.weekday ? '5L, 5#2, ' : '';
    return this.refuse(quote(term), `is not understood: use ${values}, *, H, ${special}a list, a range or a step`);
  }

  private refuse(what: string, problem: string): AjcError {
    return invalid(`${this.unit.label} ${what} in ${quote(this.expression)} ${problem}`, SCHEDULE_INVALID);
  }
}

/** A range may end on Sunday, but an open step stops at Saturday, where cron-parser's would go on to Sunday. */
function lastWeekday(first: string, last: string | undefined, step: string | undefined): string | undefined {
  if (last === 'sun' && first !== 'sun' && Number(first) !== 0) return String(LATE_SUNDAY);
  return last ?? (step && Number(first) !== LATE_SUNDAY ? 'sat' : undefined);
}

/** One term at a time, because cron-parser refuses a list whose terms overlap. */
function valuesOf(term: string, unit: Unit): readonly number[] {
  const expression = ORDER.map((each) => (each === unit ? term : '1')).join(' ');
  return CronExpressionParser.parse(expression).fields[unit.key].values.map(Number);
}
