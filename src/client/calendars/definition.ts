/** From what a user gives to a calendar's record. Nothing here talks to the broker. */

import { formatInstant } from '../../base/clock.js';
import { DAY } from '../../base/duration.js';
import { invalid } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import { normalizeEntry, readRange } from '../../cron/calendar-entry.js';
import { FURTHEST_MOVE } from '../../cron/moved-slots.js';
import { checkZone } from '../../cron/time.js';
import {
  type CalendarContent,
  type CalendarRecord,
  datesAndWindows,
  isDated,
  type StoredCalendar,
} from '../../model/calendar.js';
import {
  type CalendarChanges,
  type CalendarInput,
  calendarChanges,
  calendarInput,
  MOST_DATES,
  MOST_WINDOWS,
} from '../../model/calendar-input.js';
import { parseInput } from '../../model/input.js';

/** An edit can decide where a slot goes that lies a whole move ahead, and that slot can move as far again. */
const EDIT_LIFETIME = 2 * (FURTHEST_MOVE + 2) * DAY;
const MOST_EDITS = 100;
/** With the calendar itself, this stays below the broker's default limit on a message. */
const MOST_EDITED_ENTRIES = 2 * (MOST_DATES + MOST_WINDOWS);

/** Checks a definition, and returns what it says. */
export async function contentOf(input: CalendarInput, now: number): Promise<CalendarContent> {
  const { timezone, ...given } = parseInput(calendarInput, input);
  return tidy(await entriesOf(given, now), timezone);
}

/** Checks some changes, and returns what a calendar says with them. */
export async function withChanges(
  before: CalendarContent,
  changes: CalendarChanges,
  now: number,
): Promise<CalendarContent> {
  const { add = {}, remove = [], timezone = before.timezone } = parseInput(calendarChanges, changes);
  const entries = new Set(before.entries);
  for (const entry of new Set(remove.map((text) => normalizeEntry(text, 'remove')))) {
    if (!entries.delete(entry)) throw invalid(whyNotListed(entry, before.entries), { field: 'remove' });
  }
  return tidy([...entries, ...(await entriesOf(add, now))], timezone ?? undefined);
}

function whyNotListed(entry: string, entries: readonly string[]): string {
  const missing = `the calendar does not list ${quote(entry)}`;
  // A date that is spelt nearly the same is another day.
  if (!isDated(entry)) return missing + suggestion(entry, entries);
  const { start, end } = readRange(entry);
  const around = entries
    .filter(isDated)
    .find((other) => readRange(other).start.time <= start.time && end.time <= readRange(other).end.time);
  return around ? `${quote(entry)} is part of ${quote(around)}: remove that, and add the dates that stay` : missing;
}

/**
 * The record that gives a calendar this content, with a note of the change. `settled` is the time up to which the
 * schedulers have dealt with every slot.
 */
export function editedRecord(
  { record, time }: StoredCalendar,
  content: CalendarContent,
  settled: number,
): CalendarRecord {
  const edits = (record.edits ?? [])
    .map((edit) => ({ ...edit, time: edit.time ?? formatInstant(Math.floor(time)) }))
    .filter((edit) => Date.parse(edit.time) > settled - EDIT_LIFETIME);
  const change = changeOf(record, content);
  const kept = change ? [...edits, { ...change, timezone: record.timezone }] : edits;
  const size = (): number => kept.reduce((sum, { added, removed }) => sum + added.length + removed.length, 0);
  while (kept.length > MOST_EDITS || size() > MOST_EDITED_ENTRIES) kept.shift();
  return { ...record, entries: content.entries, timezone: content.timezone, edits: kept.length > 0 ? kept : undefined };
}

/** Undefined when the two say the same. */
export function changeOf(
  before: CalendarContent,
  after: CalendarContent,
): { added: string[]; removed: string[] } | undefined {
  const [earlier, later] = [new Set(before.entries), new Set(after.entries)];
  const added = after.entries.filter((entry) => !earlier.has(entry));
  const removed = before.entries.filter((entry) => !later.has(entry));
  return added.length + removed.length > 0 || before.timezone !== after.timezone ? { added, removed } : undefined;
}

async function entriesOf(
  { dates = [], windows = [], ics }: NonNullable<CalendarChanges['add']>,
  now: number,
): Promise<string[]> {
  const events = ics === undefined ? [] : await (await import('../../config/ics.js')).readIcs(ics, now);
  return [
    ...dates.map((text) => normalizeEntry(text, 'dates')),
    ...events.map((text) => normalizeEntry(text, 'ics')),
    ...windows.map((text) => normalizeEntry(text, 'windows')),
  ];
}

function tidy(entries: string[], timezone: string | undefined): CalendarContent {
  const { dates, windows } = datesAndWindows({ entries: [...new Set(entries)] });
  if (dates.length > MOST_DATES) throw invalid(`a calendar has at most ${MOST_DATES} dates`, { field: 'dates' });
  if (windows.length > MOST_WINDOWS)
    throw invalid(`a calendar has at most ${MOST_WINDOWS} windows`, { field: 'windows' });
  return { entries: [...dates.sort(), ...windows], timezone: timezone === undefined ? undefined : checkZone(timezone) };
}
