import { DAY } from '../base/duration.js';
import { type CalendarContent, datesAndWindows, type StoredCalendar } from '../model/calendar.js';
import { Cache } from './cache.js';
import { type DateRange, type Moment, readRange, readWindow, type Span, type Window } from './calendar-entry.js';
import { findZone, startOfDay, type Zone } from './zone.js';

/** The times that a calendar excluded between two of its edits. */
export class Edition {
  private readonly ranges: DateRange[];
  private readonly windows: Window[];
  private readonly zone: Zone | undefined;
  private readonly days = new Cache<string, Span[]>(4000);

  /** Throws when an entry or the zone cannot be read. */
  constructor(content: CalendarContent) {
    const { dates, windows } = datesAndWindows(content);
    this.ranges = dates.map(readRange);
    this.windows = windows.map(readWindow);
    this.zone = content.timezone === undefined ? undefined : findZone(content.timezone, { field: 'timezone' });
  }

  /** What it excludes of one day of a schedule, in no order. */
  spansIn([from, to]: Span, scheduleZone: Zone): Span[] {
    const clocks = this.zone ?? scheduleZone;
    return this.days.get(`${clocks.id} ${from} ${to}`, () => {
      const instant = ({ time, absolute }: Moment): number => (absolute ? time : clocks.instantOf(time));
      // No offset reaches a day, and no window lasts beyond the day after it opens.
      const spans = this.ranges
        .filter(({ start, end }) => start.time < to + DAY && end.time > from - DAY)
        .map(({ start, end }): Span => [instant(start), instant(end)]);
      for (let day = startOfDay(from) - 2 * DAY; day < to + DAY; day += DAY) {
        for (const [start, end] of this.windows.flatMap(({ opensOn, times }) => (opensOn(day) ? times : []))) {
          spans.push([clocks.instantOf(day + start), clocks.instantOf(day + end)]);
        }
      }
      return spans
        .map(([start, end]): Span => [Math.max(from, start), Math.min(to, end)])
        .filter(([start, end]) => start < end);
    });
  }
}

/** A stored calendar through time. An edit speaks only for what comes after it. */
export class Calendar {
  private static readonly known = new WeakMap<StoredCalendar, Calendar>();

  readonly name: string;
  /** When it was edited, ascending. */
  readonly edits: readonly number[];
  private readonly editions: Edition[] = [];

  private constructor(private readonly stored: StoredCalendar) {
    const { name, edits = [] } = stored.record;
    this.name = name;
    this.edits = edits.map(({ time }) => (time === undefined ? Math.floor(stored.time) : Date.parse(time)));
  }

  /** All the schedules that name a calendar share what is worked out about it. */
  static of(stored: StoredCalendar): Calendar {
    const calendar = Calendar.known.get(stored) ?? new Calendar(stored);
    Calendar.known.set(stored, calendar);
    return calendar;
  }

  /** What it said at a time. */
  editionAt(time: number): Edition {
    const done = this.edits.findLastIndex((edit) => edit < time) + 1;
    this.editions[done] ??= new Edition(this.contentAfter(done));
    return this.editions[done];
  }

  private contentAfter(done: number): CalendarContent {
    const { record } = this.stored;
    const undone = record.edits?.slice(done) ?? [];
    const entries = new Set(record.entries);
    for (const { added, removed } of undone.toReversed()) {
      for (const entry of added) entries.delete(entry);
      for (const entry of removed) entries.add(entry);
    }
    return { entries: [...entries], timezone: (undone[0] ?? record).timezone };
  }
}
