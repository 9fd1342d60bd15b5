import { CronExpressionParser } from 'cron-parser';
import { type AjcError, type ErrorDetails, invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { Cache } from './cache.js';

export const SCHEDULE_INVALID: ErrorDetails = { field: 'schedule', reason: 'schedule_invalid' };

/** One position of a cron expression. */
export interface Unit {
  /** Its name in cron-parser, which has no years. */
  key?: 'second' | 'minute' | 'hour' | 'dayOfMonth' | 'month' | 'dayOfWeek';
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

export const YEAR: Unit = { label: 'year', min: 1970, max: 2199 };

/** `L`, `L-3`, `15W` or `LW`: a day whose date depends on the month. */
export interface MovingDay {
  /** From 1 up it counts from the month's start. 0 is the last day, and -3 the third before that. */
  day: number;
  /** It stands for the nearest of Monday to Friday in the same month. */
  nearestWeekday: boolean;
}

export interface Field {
  /** Ascending, each once. Sunday is 0. */
  values: readonly number[];
  /** It has `*` or `?`, with no step above 1. */
  unrestricted: boolean;
  movingDays: readonly MovingDay[];
  /** `5#2` and `5L`: a weekday in one week of the month. */
  nthWeekdays: readonly { weekday: number; nth: number | 'last' }[];
  /** Release 0.1.0 cannot read it. */
  extended: boolean;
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
const MOVING_TERM = /^(?:l(?:-(\d+))?(w)?|(\d+)w)$/;
const SHORTEST_MONTH = 28;
const LATE_SUNDAY = 7;

const fields = new Cache<string, Field>(5000);
const expansions = new Cache<string, readonly number[]>(5000);

/** Reads one field. `expression` is the whole text, for errors. */
export function parseField(text: string, unit: Unit, expression: string, choose: Choose): Field {
  const reader = new FieldReader(unit, expression);
  const resolved = HASHED.test(text) ? reader.resolveHashes(text, choose) : text;
  const field = fields.get(`${unit.label} ${resolved}`, () => new FieldReader(unit, expression).read(resolved));
  return reader.extended ? { ...field, extended: true } : field;
}

class FieldReader {
  /** Whether it has met something that release 0.1.0 cannot read. */
  extended = false;

  constructor(
    private readonly unit: Unit,
    private readonly expression: string,
  ) {}

  /** Rewrites each `H` as the value or range that it stands for. Stored schedules depend on this arithmetic. */
  resolveHashes(text: string, choose: Choose): string {
    const { unit } = this;
    const resolve = (term: string): string => {
      const match = HASHED_TERM.exec(term.toLowerCase());
      if (!match || unit === YEAR) return term;
      const [, first, last, stepText] = match;
      const max = unit === UNITS.day && !stepText ? SHORTEST_MONTH : unit.max;
      const [from, to] = first && last ? this.range(term, first, last) : [unit.min, max];
      if (!stepText) return String(this.wrapped(from + choose(unit, to - from + 1)));
      const step = this.step(term, stepText);
      const start = from + choose(unit, Math.min(step, to - from + 1));
      return `${this.wrapped(start)}-${this.wrapped(to)}/${step}`;
    };
    return text.split(',').map(resolve).join(',');
  }

  read(text: string): Field {
    const { unit } = this;
    const values = new Set<number>();
    const nthWeekdays: Field['nthWeekdays'][number][] = [];
    let unrestricted = false;
    const movingDays: MovingDay[] = [];
    const terms = text.split(',').filter(Boolean);
    // Go stores an empty list of days too, and leaves the choice to the other day field.
    if (terms.length === 0 && unit !== UNITS.day && unit !== UNITS.weekday) throw this.unreadable(text);
    for (const term of terms) {
      const lower = term.toLowerCase();
      const [, weekday, nth] = (unit === UNITS.weekday && NTH_TERM.exec(lower)) || [];
      if (weekday) {
        if (Number(nth) < 1 || Number(nth) > 5) throw this.refuse(quote(term), 'has a week that is out of range (1-5)');
        nthWeekdays.push({ weekday: this.value(term, weekday) % LATE_SUNDAY, nth: nth ? Number(nth) : 'last' });
      } else if (unit === UNITS.day && MOVING_TERM.test(lower)) {
        movingDays.push(this.movingDay(term));
      } else {
        for (const value of this.expand(term)) values.add(unit === UNITS.weekday ? value % LATE_SUNDAY : value);
        unrestricted ||= EVERY_VALUE.test(term);
      }
    }
    return {
      values: [...values].sort((a, b) => a - b),
      unrestricted,
      movingDays,
      nthWeekdays,
      extended: this.extended,
    };
  }

  private movingDay(term: string): MovingDay {
    const [, back, nearest, day] = MOVING_TERM.exec(term.toLowerCase()) ?? [];
    if (Number(back) > 30) throw this.refuse(quote(term), 'goes back too far (at most L-30)');
    this.extended ||= term.length > 1;
    if (day) return { day: this.value(term, day), nearestWeekday: true };
    return { day: 0 - Number(back ?? 0), nearestWeekday: nearest !== undefined };
  }

  /** cron-parser reads a term once it is in its dialect. What it refuses is counted out or explained here. */
  private expand(term: string): readonly number[] {
    const [whole, star, first = '', last, step] = RANGE_TERM.exec(term.toLowerCase()) ?? [];
    if (!whole) throw this.unreadable(term);
    const end = this.unit === UNITS.weekday && !star ? lastWeekday(first, last, step) : last;
    const text = `${star ?? first}${end ? `-${end}` : ''}${step ? `/${step}` : ''}`.replaceAll('+', '');
    if (/\+[a-z]/.test(whole) && !star) throw this.unreadable(term);
    const { key, min, max } = this.unit;
    const known = key && expansions.get(`${key} ${text}`, () => valuesOf(text, key));
    if (known?.length) return known;

    const stride = step ? this.step(term, step) : 1;
    const [from, to] = star ? [min, max] : this.range(term, first, last ?? (step && !key ? String(max) : first));
    if (key && to <= max) throw this.unreadable(term);
    this.extended = true;
    return Array.from({ length: Math.floor((to - from) / stride) + 1 }, (_, n) => this.wrapped(from + n * stride));
  }

  /** A range that wraps around, such as the hours 22-6, ends beyond the unit's last value: 22 to 30. */
  private range(term: string, first: string, last: string): [number, number] {
    const from = this.value(term, first);
    const to = last === 'sun' && from > 0 && this.unit === UNITS.weekday ? LATE_SUNDAY : this.value(term, last);
    if (from <= to) return [from, to];
    if (this.unit === YEAR) throw this.refuse(quote(term), `runs backwards: write ${to}-${from}`);
    this.extended = true;
    return [from, to + this.size];
  }

  private wrapped(value: number): number {
    return value > this.max ? value - this.size : value;
  }

  private get size(): number {
    return this.unit.max - this.unit.min + 1;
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
    return Math.min(Number(text), Math.max(60, this.size));
  }

  private get max(): number {
    return this.unit === UNITS.weekday ? LATE_SUNDAY : this.unit.max;
  }

  private unreadable(term: string): AjcError {
    const { min, names } = this.unit;
    const values = `${min}-${this.max}${names ? ` or ${names[0]}-${names.at(-1)}` : ''}`;
    const special = this.unit === UNITS.day ? 'L, L-3, 15W, LW, ' : this.unit === UNITS.weekday ? '5L, 5#2, ' : '';
    const hash = this.unit === YEAR ? '' : 'H, ';
    return this.refuse(quote(term), `is not understood: use ${values}, *, ${hash}${special}a list, a range or a step`);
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

/** One term at a time, because cron-parser refuses a list whose terms overlap. None, if it refuses the term. */
function valuesOf(term: string, key: NonNullable<Unit['key']>): readonly number[] {
  const expression = ORDER.map((each) => (each.key === key ? term : '1')).join(' ');
  try {
    return CronExpressionParser.parse(expression).fields[key].values.map(Number);
  } catch {
    return [];
  }
}
