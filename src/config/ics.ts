/** Turns the events of an iCalendar file into the dates of a calendar. */

import { runInNewContext } from 'node:vm';
import ICAL from 'ical.js';
import { formatInstant } from '../base/clock.js';
import { DAY, SECOND } from '../base/duration.js';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { printable, quote, shorten } from '../base/text.js';
import { findZone } from '../cron/zone.js';
import { MOST_DATES } from '../model/calendar-input.js';

/** A recurring event is written out from the year before this one until so many years after it. */
const YEARS_AHEAD = 10;
/** A rule that no day satisfies can keep ical.js searching for ever. */
const TIME_LIMIT = 5 * SECOND;
const DETAILS = { field: 'ics', reason: 'calendar_invalid' };

type Event = InstanceType<typeof ICAL.Event>;
type Time = InstanceType<typeof ICAL.Time>;

/** Each is a date or a range as a calendar writes it. Cancelled events are left out. */
export function readIcs(text: string, now: number): string[] {
  const tidy = text.replace(/^\ufeff/, '').trim();
  if (!/^BEGIN:VCALENDAR/i.test(tidy))
    throw invalid('it is not an iCalendar file, which begins with BEGIN:VCALENDAR', DETAILS);
  try {
    const read = (): string[] => datesIn(tidy, new Date(now).getUTCFullYear());
    return runInNewContext('read()', { read }, { timeout: TIME_LIMIT });
  } catch (error) {
    if (error instanceof AjcError) throw error;
    const stalled = (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    const fault = stalled ? 'an event recurs too often, or on a day that never comes' : messageOf(error);
    throw invalid(`the iCalendar file cannot be read: ${printable(shorten(fault, 200))}`, DETAILS);
  }
}

function datesIn(text: string, year: number): string[] {
  // Many files do not say that a date is one.
  const parsed = ICAL.parse(
    text.replace(/^(DTSTART|DTEND|EXDATE|RDATE|RECURRENCE-ID):(?=\d{8}(,|$))/gim, '$1;VALUE=DATE:'),
  );
  const calendars: unknown[][] = typeof parsed[0] === 'string' ? [parsed] : parsed;
  const components = calendars.flatMap((calendar) => new ICAL.Component(calendar).getAllSubcomponents('vevent'));
  if (components.length === 0) throw invalid('the iCalendar file has no events', DETAILS);
  const events = components.map((component) => new ICAL.Event(component, { exceptions: [] }));
  const series = new Map(events.filter((event) => event.isRecurring()).map((event) => [event.uid, event]));
  const standalone = events.filter((event) => {
    const changed = event.isRecurrenceException() ? series.get(event.uid) : undefined;
    changed?.relateException(event);
    return !changed;
  });

  const dates = new Set<string>();
  for (const event of standalone) {
    if (!event.startDate) throw invalid(`the event ${nameOf(event)} has no start`, DETAILS);
    for (const { item, startDate, endDate } of occurrencesOf(event, year)) {
      if (String(item.component.getFirstPropertyValue('status')).toUpperCase() === 'CANCELLED') continue;
      if (startDate.year < 1970) continue;
      if (dates.add(entryOf(item, startDate, endDate)).size <= MOST_DATES) continue;
      throw invalid(
        `with the event ${nameOf(event)} it has over ${MOST_DATES} dates; give what recurs as a window`,
        DETAILS,
      );
    }
  }
  return [...dates];
}

function* occurrencesOf(event: Event, year: number): Generator<{ item: Event; startDate: Time; endDate: Time }> {
  if (!event.isRecurring()) return yield { item: event, startDate: event.startDate, endDate: event.endDate };
  // With dates to recur on and no rule, ical.js leaves out the first.
  if (!event.component.hasProperty('rrule')) yield event.getOccurrenceDetails(event.startDate);
  const times = event.iterator();
  for (let time = times.next(); time && time.year <= year + YEARS_AHEAD; time = times.next()) {
    if (time.year >= year - 1) yield event.getOccurrenceDetails(time);
  }
}

/** An event's end is not part of it. One with a time and no length stands for its whole day. */
function entryOf(event: Event, start: Time, end: Time): string {
  const day = (time: number): string => formatInstant(time).slice(0, 10);
  const [from, to] = [wallOf(start), wallOf(end)];
  if (start.isDate || end.compare(start) <= 0) return to - DAY > from ? `${day(from)}..${day(to - DAY)}` : day(from);
  return `${momentOf(event, 'dtstart', start)}..${momentOf(event, 'dtend', end)}`;
}

/** An instant if the event has a zone, and a wall time if it has none. */
function momentOf({ component }: Event, property: string, time: Time): string {
  if (time.zone !== ICAL.Timezone.localTimezone) return formatInstant(time.toUnixTime() * SECOND);
  // Many files name a zone without defining it.
  const zone = (component.getFirstProperty(property) ?? component.getFirstProperty('dtstart'))?.getParameter('tzid');
  if (zone) return formatInstant(findZone(String(zone), DETAILS).instantOf(wallOf(time)));
  return formatInstant(wallOf(time))
    .replace('T', ' ')
    .replace(/(:00)?Z$/, '');
}

function wallOf({ year, month, day, hour, minute, second }: Time): number {
  return Date.UTC(year, month - 1, day, hour, minute, second);
}

function nameOf({ summary, uid }: Event): string {
  return quote(String(summary ?? uid ?? 'with no name'));
}
