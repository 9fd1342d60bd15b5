import { flag, instant, listOf, optional, Shape, text } from '../base/shape.js';
import { isName } from './names.js';

/** What a calendar says. */
export interface CalendarContent {
  /** Its dates and ranges, then its windows, each in the form that `normalizeEntry` gives. */
  entries: string[];
  /** Without one, each schedule reads the calendar in its own zone. */
  timezone?: string;
}

/** One change of a calendar, from which what it said before can be worked out. */
export interface CalendarEdit {
  /** By the broker's clock. Absent when the very write that holds it made the change. */
  time?: string;
  added: string[];
  removed: string[];
  /** The zone before the change. */
  timezone?: string;
}

export interface CalendarRecord extends CalendarContent {
  name: string;
  created_at: string;
  /** The `name` of the file that applied it. */
  owner?: string;
  /** A deleted calendar keeps its content, for the slots that fell due before and have yet to fire. */
  deleted?: boolean;
  /** The changes that can still bear on a slot, oldest first. */
  edits?: CalendarEdit[];
}

/** A record with the broker's account of the write that stored it. */
export interface StoredCalendar {
  record: CalendarRecord;
  revision: number;
  time: number;
}

const content = { entries: listOf(text), timezone: optional(text) };
const edit = new Shape<CalendarEdit>({
  time: optional(instant),
  added: content.entries,
  removed: content.entries,
  timezone: content.timezone,
});

export const calendarShape = new Shape<CalendarRecord>({
  ...content,
  name: isName,
  created_at: instant,
  owner: optional(text),
  deleted: optional(flag),
  edits: optional(listOf(edit.fits)),
});

/** Whether an entry is a date or a range of dates, as opposed to a window that recurs. */
export function isDated(entry: string): boolean {
  return /^\s*\d{4}-/.test(entry);
}

/** A calendar's entries as users give and get them. */
export function datesAndWindows({ entries }: CalendarContent): { dates: string[]; windows: string[] } {
  return { dates: entries.filter(isDated), windows: entries.filter((entry) => !isDated(entry)) };
}
