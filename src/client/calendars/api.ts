import { formatInstant } from '../../base/clock.js';
import { datesAndWindows } from '../../model/calendar.js';
import type { CalendarChanges, CalendarInput } from '../../model/calendar-input.js';
import type { Store } from '../../store/store.js';
import { type CalendarStatus, getCalendar, listCalendars } from './read.js';
import { addCalendar, deleteCalendar, updateCalendar, upsertCalendar } from './write.js';

/** A named set of times that schedules can leave out. */
export interface Calendar {
  readonly name: string;
  readonly dates: readonly string[];
  readonly windows: readonly string[];
  readonly timezone?: string;
  /** The schedules that have it in `except`. */
  readonly usedBy: readonly string[];
  readonly createdAt: Date;
  readonly updatedAt: Date;
}

/** A calendar as `--json` and the HTTP API give it. */
export interface CalendarJson {
  name: string;
  dates: string[];
  windows: string[];
  timezone?: string;
  used_by: string[];
  owner?: string;
  created_at: string;
  updated_at: string;
}

/** `client.calendars`. A change holds from the moment that it is stored, and never fires the past. */
export interface Calendars {
  /** Fails with the code `duplicate` when the name is taken. */
  add(input: CalendarInput): Promise<Calendar>;
  /** Adds a calendar or makes it match. Safe for every process to call at boot. */
  upsert(input: CalendarInput): Promise<Calendar>;
  /** Adds and removes entries, and keeps the rest. */
  update(name: string, changes: CalendarChanges): Promise<Calendar>;
  get(name: string): Promise<Calendar>;
  /** By name. */
  list(): Promise<Calendar[]>;
  /** Fails with the code `conflict` while a schedule uses it. */
  delete(name: string): Promise<void>;
}

export function calendarsOf(store: Store): Calendars {
  const get = async (name: string): Promise<Calendar> => toCalendar(await getCalendar(store, name));
  return {
    add: (input) => addCalendar(store, input).then(() => get(input.name)),
    upsert: (input) => upsertCalendar(store, input).then(() => get(input.name)),
    update: (name, changes) => updateCalendar(store, name, changes).then(() => get(name)),
    get,
    list: async () => (await listCalendars(store)).map(toCalendar),
    delete: async (name) => void (await deleteCalendar(store, name)),
  };
}

function toCalendar({ stored: { record, time }, usedBy }: CalendarStatus): Calendar {
  const { name, timezone, created_at } = record;
  return {
    name,
    ...datesAndWindows(record),
    timezone,
    usedBy,
    createdAt: new Date(created_at),
    updatedAt: new Date(time),
  };
}

/** @internal */
export function calendarJson({ stored: { record, time }, usedBy }: CalendarStatus): CalendarJson {
  const { name, timezone, owner, created_at } = record;
  return {
    name,
    ...datesAndWindows(record),
    timezone,
    used_by: usedBy,
    owner,
    created_at,
    updated_at: formatInstant(time),
  };
}
