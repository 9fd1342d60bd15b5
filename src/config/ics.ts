/** Turns the events of an iCalendar file into the dates of a calendar. */

import ICAL from 'ical.js';
import { formatInstant } from '../base/clock.js';
import { DAY, SECOND } from '../base/duration.js';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { runInSlices } from '../base/slices.js';
import { printable, quote, shorten } from '../base/text.js';
import { findZone } from '../cron/zone.js';
import { MOST_DATES } from '../model/calendar-input.js';

/** A recurring event is written out from the year before this one until so many years after it. */
const YEARS_AHEAD = 10;
/** A rule that no day satisfies can keep ical.js searching for ever. */
const TIME_LIMIT = 15 * SECOND;
const DETAILS = { field: 'ics', reason: 'calendar_invalid' };

type Component = InstanceType<typeof ICAL.Component>;
type Recur = InstanceType<typeof ICAL.Recur>;
type Event = InstanceType<typeof ICAL.Event>;
type Time = InstanceType<typeof ICAL.Time>;

/** Each is a date or a range as a calendar writes it. Cancelled events are left out. */
export async function readIcs(text: string, now: number): Promise<string[]> {
  const tidy = text.replace(/^\ufeff/, '').trim();
  if (!/^BEGIN:VCALENDAR/i.test(tidy))
    throw invalid('it is not an iCalendar file, which begins with BEGIN:VCALENDAR', DETAILS);
  try {
    const calendars = parse(tidy);
    const dates = await runInSlices(() => datesIn(calendars, new Date(now).getUTCFullYear()), TIME_LIMIT);
    if (dates) return dates;
    throw new Error('an event recurs too often, or on a day that never comes');
  } catch (error) {
    if (error instanceof AjcError) throw error;
    throw invalid(`the iCalendar file cannot be read: ${printable(shorten(messageOf(error), 200))}`, DETAILS);
  }
}

function parse(text: string): unknown[][] {
  // A line that starts with a space continues the one before it.
  const lines = text.split(/\n(?![ \t])/).map((line) => line.trimEnd());
  // Many files do not say that a date is one.
  const parsed = ICAL.parse(
    lines.join('\r\n').replace(/^(DTSTART|DTEND|EXDATE|RDATE|RECURRENCE-ID):(?=\d{8}(,|$))/gim, '$1;VALUE=DATE:'),
  );
  return typeof parsed[0] === 'string' ? [parsed] : parsed;
}

/** It yields after each piece of work. */
function* datesIn(calendars: unknown[][], year: number): Generator<void, string[]> {
  const components = calendars.flatMap((calendar) => new ICAL.Component(calendar).getAllSubcomponents('vevent'));
  if (components.length === 0) throw invalid('the iCalendar file has no events', DETAILS);
  const events: Event[] = [];
  for (const component of components) {
    yield;
    events.push(checkDays(new ICAL.Event(component, { exceptions: [] })));
  }
  const series = new Map(events.filter((event) => event.isRecurring()).map((event) => [event.uid, event]));
  const standalone: Event[] = [];
  for (const event of events) {
    yield;
    const changed = event.isRecurrenceException() ? series.get(event.uid) : undefined;
    if (changed) changed.relateException(event);
    else standalone.push(event);
  }

  const dates = new Set<string>();
  for (const event of standalone) {
    if (!event.startDate) throw invalid(`the event ${nameOf(event)} has no start`, DETAILS);
    for (const occurrence of occurrencesOf(event, year)) {
      yield;
      if (!occurrence) continue;
      const { item, startDate, endDate } = occurrence;
      if (says(item.component, 'status', 'CANCELLED') || startDate.year < 1970) continue;
      if (dates.add(entryOf(item, startDate, endDate)).size <= MOST_DATES) continue;
      throw invalid(
        `with the event ${nameOf(event)} it has over ${MOST_DATES} dates; give what recurs as a window`,
        DETAILS,
      );
    }
  }
  return [...dates];
}

/** ical.js would read 31 February as 3 March. */
function checkDays(event: Event): Event {
  for (const property of ['dtstart', 'dtend', 'rdate'].flatMap((name) => event.component.getAllProperties(name))) {
    for (const day of property
      .toJSON()
      .slice(3)
      .map((value: unknown) => String(value).slice(0, 10))) {
      if (new Date(day).toJSON()?.startsWith(day)) continue;
      throw invalid(`the event ${nameOf(event)} has the date ${printable(day)}, which does not exist`, DETAILS);
    }
  }
  return event;
}

/** Undefined stands for one that is left out, so that the caller can pause between any two. */
function* occurrencesOf(
  event: Event,
  year: number,
): Generator<{ item: Event; startDate: Time; endDate: Time } | undefined> {
  if (!event.isRecurring()) return yield { item: event, startDate: event.startDate, endDate: event.endDate };
  // With dates to recur on and no rule, ical.js leaves out the first.
  if (!event.component.hasProperty('rrule')) yield event.getOccurrenceDetails(event.startDate);
  const times = event.iterator();
  for (let time = times.next(); time && time.year <= year + YEARS_AHEAD; time = times.next()) {
    yield time.year < year - 1 || hasSpilled(event, time) ? undefined : event.getOccurrenceDetails(time);
  }
}

/** ical.js moves a yearly 29 February to 1 March, where the standard leaves that year out. */
function hasSpilled({ component, startDate }: Event, time: Time): boolean {
  const rule = component.getFirstPropertyValue('rrule') as Recur | null;
  if (rule?.freq !== 'YEARLY') return false;
  const { BYMONTHDAY: days = [startDate.day], BYDAY, BYYEARDAY, BYWEEKNO } = rule.parts;
  if ((BYDAY ?? BYYEARDAY ?? BYWEEKNO) || days.some((day) => day < 0 || day === time.day)) return false;
  const listed = ['dtstart', 'rdate'].flatMap((name) => component.getAllProperties(name));
  return !listed.some((property) => property.getValues().some((value) => String(value) === String(time)));
}

function says(component: Component, property: string, word: string): boolean {
  return String(component.getFirstPropertyValue(property)).toUpperCase() === word;
}

/** An event's end is not part of it. One with a time and no length stands for its whole day. */
function entryOf(event: Event, start: Time, end: Time): string {
  const day = (time: number): string => formatInstant(time).slice(0, 10);
  const [from, to] = [wallOf(start), wallOf(end)];
  // Outlook writes whole days from midnight to midnight, in the zone of whoever made the file.
  const allDay = start.isDate || (from % DAY === 0 && says(event.component, 'x-microsoft-cdo-alldayevent', 'TRUE'));
  if (allDay && to < from) throw invalid(`the event ${nameOf(event)} ends before it starts`, DETAILS);
  if (allDay || end.compare(start) <= 0) return to - DAY > from ? `${day(from)}..${day(to - DAY)}` : day(from);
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
