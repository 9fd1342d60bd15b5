import { DAY, HOUR, MINUTE, SECOND } from '../base/duration.js';
import type { Field, MovingDay, UNITS } from './fields.js';
import { END_OF_TIME } from './time.js';
import { startOfDay } from './zone.js';

export interface Fields extends Record<keyof typeof UNITS, Field> {
  year?: Field;
  /** `&` before the day of week: a day must match both day fields, and not just either. */
  bothDays?: boolean;
}

const SUNDAY = 0;
const SATURDAY = 6;

/** The wall times that a cron expression names. It knows no zone: each of its days has 24 hours. */
export class Pattern {
  // One search for a slot, and every zone that shares the pattern, would cross the same empty days again.
  private searchedFrom = Infinity;
  private foundDay = Infinity;

  constructor(readonly fields: Fields) {}

  /** Whether release 0.1.0 cannot read it. */
  get extended(): boolean {
    const { year, bothDays = false, ...others } = this.fields;
    return year !== undefined || bothDays || Object.values(others).some((field) => field.extended);
  }

  /** The first wall time at or after `from`, or Infinity. */
  first(from: number): number {
    const today = startOfDay(from);
    const passed = this.timesBefore(from - today);
    const day = this.firstDay(passed < this.timesPerDay ? today : today + DAY);
    return day + this.timeAt(day === today ? passed : 0);
  }

  /** How many wall times lie in [from, to). */
  count(from: number, to: number): number {
    let total = 0;
    for (let day = startOfDay(from); day < to; day += DAY) {
      if (!this.hasDate(new Date(day))) continue;
      total += this.timesBefore(Math.min(DAY, to - day)) - this.timesBefore(Math.max(0, from - day));
    }
    return total;
  }

  private firstDay(from: number): number {
    if (from >= this.searchedFrom && from <= this.foundDay) return this.foundDay;
    const date = new Date(from);
    const lastYear = this.fields.year?.values.at(-1);
    const end = lastYear === undefined ? END_OF_TIME + DAY : Date.UTC(lastYear, 11, 31);
    while (date.getTime() <= end && !this.hasDate(date)) {
      if (this.hasMonth(date)) date.setTime(date.getTime() + DAY);
      else date.setUTCMonth(date.getUTCMonth() + 1, 1);
    }
    this.searchedFrom = from;
    this.foundDay = this.hasDate(date) ? date.getTime() : Infinity;
    return this.foundDay;
  }

  private hasMonth(date: Date): boolean {
    const { month, year } = this.fields;
    return month.values.includes(date.getUTCMonth() + 1) && (year?.values.includes(date.getUTCFullYear()) ?? true);
  }

  private hasDate(date: Date): boolean {
    if (!this.hasMonth(date)) return false;
    const { day, weekday, bothDays } = this.fields;
    const dayOfMonth = date.getUTCDate();
    const dayOfWeek = date.getUTCDay();
    const byDay = day.values.includes(dayOfMonth) || day.movingDays.some((one) => dateOf(one, date) === dayOfMonth);
    const byWeekday =
      weekday.values.includes(dayOfWeek) ||
      weekday.nthWeekdays.some(
        (one) =>
          one.weekday === dayOfWeek &&
          (one.nth === 'last' ? monthEndsWithin(date, 7) : one.nth === Math.ceil(dayOfMonth / 7)),
      );
    return bothDays || day.unrestricted || weekday.unrestricted ? byDay && byWeekday : byDay || byWeekday;
  }

  // A day's times are numbered in order, like a three-digit number whose digits index the hours, minutes and seconds.

  private get timesPerDay(): number {
    const { hour, minute, second } = this.fields;
    return hour.values.length * minute.values.length * second.values.length;
  }

  /** How many of a day's times come before `time`, which is also the number of the first that does not. */
  private timesBefore(time: number): number {
    const { hour, minute, second } = this.fields;
    const hours = Math.floor(time / HOUR);
    const minutes = Math.floor((time % HOUR) / MINUTE);
    const inHour = hour.values.includes(hours);
    const inMinute = inHour && minute.values.includes(minutes);
    const wholeMinutes = countBelow(hour, hours) * minute.values.length + (inHour ? countBelow(minute, minutes) : 0);
    return wholeMinutes * second.values.length + (inMinute ? countBelow(second, (time % MINUTE) / SECOND) : 0);
  }

  private timeAt(index: number): number {
    const { hour, minute, second } = this.fields;
    const minutes = Math.floor(index / second.values.length);
    const hours = Math.floor(minutes / minute.values.length);
    return digit(hour, hours) * HOUR + digit(minute, minutes) * MINUTE + digit(second, index) * SECOND;
  }
}

function countBelow({ values }: Field, limit: number): number {
  const index = values.findIndex((value) => value >= limit);
  return index < 0 ? values.length : index;
}

function digit({ values }: Field, index: number): number {
  return values[index % values.length] ?? 0;
}

/** Its day of the month that `month` lies in, if that month has it. */
function dateOf({ day, nearestWeekday }: MovingDay, month: Date): number | undefined {
  const on = (dayOfMonth: number, ahead = 0): Date =>
    new Date(Date.UTC(month.getUTCFullYear(), month.getUTCMonth() + ahead, dayOfMonth));
  const length = on(0, 1).getUTCDate();
  const date = day > 0 ? day : length + day;
  if (date < 1 || date > length) return undefined;
  if (!nearestWeekday) return date;
  const weekday = on(date).getUTCDay();
  if (weekday === SATURDAY) return date === 1 ? 3 : date - 1;
  if (weekday === SUNDAY) return date === length ? date - 2 : date + 1;
  return date;
}

function monthEndsWithin(date: Date, days: number): boolean {
  return new Date(date.getTime() + days * DAY).getUTCMonth() !== date.getUTCMonth();
}
