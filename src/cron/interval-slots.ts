import { DAY } from '../base/duration.js';
import type { Slots } from './slots.js';
import { END_OF_TIME } from './time.js';
import { startOfDay, type Zone } from './zone.js';

export type CalendarUnit = 'day' | 'week' | 'month' | 'year';

/** Milliseconds, or with a `unit` so many of those on the wall calendar. */
export interface Interval {
  length: number;
  unit?: CalendarUnit;
}

const DAYS: Record<CalendarUnit, number> = { day: 1, week: 7, month: 365.2425 / 12, year: 365.2425 };

/** `anchor` plus whole intervals, `least` of them or more. */
export class IntervalSlots implements Slots {
  readonly kind = 'every';

  constructor(
    private readonly anchor: number,
    private readonly interval: Interval,
    private readonly least: number,
    private readonly clocks: Zone,
  ) {}

  get zone(): string {
    return this.clocks.name;
  }

  next(after: number): number | undefined {
    const slot = this.at(this.passed(after) + 1);
    return slot <= END_OF_TIME ? slot : undefined;
  }

  count(after: number, until: number): number {
    return this.passed(until) - this.passed(after);
  }

  /** The number of the last slot at or before a time. */
  private passed(time: number): number {
    const { length, unit } = this.interval;
    const bounded = Math.max(0, Math.min(time, END_OF_TIME));
    let index = Math.floor((bounded - this.anchor) / (unit ? length * DAYS[unit] * DAY : length));
    // Months and clock changes make that an estimate.
    while (unit && this.at(index) > bounded) index--;
    while (unit && this.at(index + 1) <= bounded) index++;
    return Math.max(this.least - 1, index);
  }

  private at(index: number): number {
    const { anchor, clocks } = this;
    const { length, unit } = this.interval;
    if (!unit || index === 0) return anchor + index * length;
    const wall = anchor + clocks.offsetAt(anchor);
    if (unit === 'day' || unit === 'week') return clocks.instantOf(wall + index * length * DAYS[unit] * DAY);
    const start = new Date(wall);
    const [year, month] = [start.getUTCFullYear(), start.getUTCMonth() + index * length * (unit === 'year' ? 12 : 1)];
    const day = Math.min(Date.UTC(year, month, start.getUTCDate()), Date.UTC(year, month + 1, 0));
    return clocks.instantOf(day + wall - startOfDay(wall));
  }
}
