/** Applies a schedule's calendars to its slots. */

import { DAY } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import type { StoredCalendar } from '../model/calendar.js';
import type { ScheduleRecord, TimingFields } from '../model/schedule.js';
import { AllowedSlots } from './allowed-slots.js';
import { Calendar } from './calendar.js';
import { Exclusions } from './exclusions.js';
import { MOST_MOVED_PER_DAY, MovedSlots } from './moved-slots.js';
import { parseSchedule, readSchedule } from './parse.js';
import { countSlots, type Slots } from './slots.js';
import { partsOf } from './syntax.js';
import { findZone } from './zone.js';

type Excepting = Pick<TimingFields, 'schedule' | 'except' | 'on_except'>;

/**
 * The slots that fire. The calendars' edits after `since` each hold from their own time; by default the calendars are
 * read as they are now. If one is missing there are none, since nobody can tell which days it would allow.
 */
export function exceptCalendars(
  slots: Slots,
  { except = [], on_except = 'skip' }: Excepting,
  calendars: readonly StoredCalendar[] = [],
  since = Infinity,
): Slots {
  if (except.length === 0 || slots.kind === 'after') return slots;
  const named = except.flatMap((name) => calendars.find(({ record }) => record.name === name) ?? []);
  if (named.length < except.length)
    return { kind: slots.kind, zone: slots.zone, next: () => undefined, count: () => 0 };
  const exclusions = new Exclusions(named.map(Calendar.of), findZone(slots.zone, {}), since);
  if (on_except === 'skip') return new AllowedSlots(slots, exclusions);
  return new MovedSlots(slots, exclusions, on_except === 'next' ? 1 : -1);
}

/** Refuses what calendars cannot be applied to. */
export function checkExcept({ schedule, except = [], on_except = 'skip' }: Excepting): void {
  if (except.length === 0) {
    if (on_except !== 'skip') throw invalid('onExcept needs a calendar: name one with except', { field: 'onExcept' });
    return;
  }
  const parts = partsOf(readSchedule(schedule).rule);
  if (parts.some(({ kind }) => kind === 'after')) {
    throw invalid(
      'an @after schedule has no fixed slots for a calendar to exclude; use @every with the overlap policy skip',
      {
        field: 'except',
      },
    );
  }
  if (on_except === 'skip') return;
  let perDay = 0;
  for (const { text } of parts) {
    const slots = parseSchedule(text, { name: '', createdAt: 0 });
    const first = slots.next(0) ?? 0;
    perDay += 1 + countSlots(slots, first, first + DAY - 1);
  }
  if (perDay <= MOST_MOVED_PER_DAY) return;
  throw invalid(
    `onExcept ${on_except} moves at most ${MOST_MOVED_PER_DAY} slots a day, and this schedule has ${perDay}; use skip`,
    { field: 'onExcept' },
  );
}

/** The calendars that a schedule names, now or in a timing that may still have slots to fire. */
export function calendarNames({ except, earlier }: ScheduleRecord): string[] {
  if (!earlier) return except ?? [];
  return [...new Set([except, ...earlier.map((timing) => timing.except)].flatMap((names) => names ?? []))];
}
