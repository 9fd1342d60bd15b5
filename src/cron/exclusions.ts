import { DAY } from '../base/duration.js';
import type { Calendar } from './calendar.js';
import type { Span } from './calendar-entry.js';
import { startOfDay, type Zone } from './zone.js';

/** A time within one day that is all allowed, or all excluded by `calendar`. */
export interface Period {
  start: number;
  end: number;
  calendar?: string;
}

/** What the calendars of one schedule exclude. */
export class Exclusions {
  /** When any of them was edited since the schedule's timing began, ascending. */
  readonly edits: readonly number[];
  /** The day that was last asked about, as it stood after so many edits. */
  private last: { day: Span; edits: number; periods: Period[] } | undefined;

  constructor(
    private readonly calendars: readonly Calendar[],
    readonly clocks: Zone,
    /** Edits up to this time count as made long ago. */
    private readonly since: number,
  ) {
    const edits = calendars.flatMap((calendar) => calendar.edits).filter((time) => time > since);
    this.edits = edits.sort((a, b) => a - b);
  }

  editsBefore(time: number): number {
    return this.edits.findLastIndex((edit) => edit < time) + 1;
  }

  /** The period around a time, by what the calendars said at that time. */
  periodAt(time: number): Period {
    const edits = this.editsBefore(time);
    const { start, end, calendar } = this.periodAfterEdits(time, edits);
    const [earlier = -Infinity, later = Infinity] = [this.edits[edits - 1], this.edits[edits]];
    return { start: Math.max(start, earlier + 1), end: Math.min(end, later + 1), calendar };
  }

  /** The period around a time, by what the calendars said after so many edits. */
  periodAfterEdits(time: number, edits: number): Period {
    let { last } = this;
    if (last?.edits !== edits || time < last.day[0] || time >= last.day[1]) {
      const day = this.dayAt(time);
      last = { day, edits, periods: this.divide(day, (this.edits[edits - 1] ?? this.since) + 1) };
      this.last = last;
    }
    return last.periods.find(({ end }) => time < end) ?? { start: time, end: time + 1 };
  }

  private dayAt(time: number): Span {
    const { clocks } = this;
    let day = startOfDay(time + clocks.offsetAt(time));
    // Where the clocks go back across midnight, the date alone misleads.
    if (time >= clocks.instantOf(day + DAY)) day += DAY;
    return [clocks.instantOf(day), clocks.instantOf(day + DAY)];
  }

  private divide(day: Span, asOf: number): Period[] {
    const spans = this.calendars.flatMap((calendar) =>
      calendar
        .editionAt(asOf)
        .spansIn(day, this.clocks)
        .map(([start, end]) => ({ start, end, calendar: calendar.name })),
    );
    const periods: Period[] = [];
    let reached = day[0];
    for (const span of spans.sort((a, b) => a.start - b.start || b.end - a.end)) {
      if (span.start > reached) periods.push({ start: reached, end: span.start });
      if (span.end > reached) periods.push({ ...span, start: Math.max(span.start, reached) });
      reached = Math.max(reached, span.end);
    }
    if (reached < day[1]) periods.push({ start: reached, end: day[1] });
    return periods;
  }
}
