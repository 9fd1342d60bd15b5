import { AjcError } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import type { StoredCalendar } from '../../model/calendar.js';
import { checkKeyName } from '../../model/names.js';
import type { ScheduleRevision } from '../../store/schedules.js';
import type { Store } from '../../store/store.js';

/** A calendar, and the names of the schedules that have it in `except`. */
export interface CalendarStatus {
  stored: StoredCalendar;
  usedBy: string[];
}

/** By name. One that a schedule took up at the very moment of its deletion still counts, and so is listed. */
export async function listCalendars(store: Store, schedules?: readonly ScheduleRevision[]): Promise<CalendarStatus[]> {
  const calendars = await store.schedules.calendars.list();
  if (calendars.length === 0) return [];
  const users = (schedules ?? (await store.schedules.list())).flatMap(({ stored }) =>
    stored?.record.except ? stored.record : [],
  );
  return calendars
    .map((stored) => ({
      stored,
      usedBy: users.filter(({ except }) => except?.includes(stored.record.name)).map(({ name }) => name),
    }))
    .filter(({ stored, usedBy }) => !stored.record.deleted || usedBy.length > 0);
}

/** Throws when there is none of that name, suggesting the nearest. */
export async function getCalendar(store: Store, name: string, field?: string): Promise<CalendarStatus> {
  checkKeyName(name, 'calendar name', field);
  const all = await listCalendars(store);
  const found = all.find(({ stored }) => stored.record.name === name);
  if (found) return found;
  const names = all.map(({ stored }) => stored.record.name);
  const advice = suggestion(name, names) || (field ? `; add it with "ajc calendar add ${name}"` : '');
  throw new AjcError('not_found', `there is no calendar named ${quote(name)}${advice}`, {
    field,
    reason: 'calendar_not_found',
  });
}

/** The calendars of an `except`. Throws when one is missing. */
export function getCalendars(store: Store, names: readonly string[] = []): Promise<StoredCalendar[]> {
  return Promise.all(
    [...new Set(names)].map(async (name) => {
      const { stored } = await store.schedules.calendars.get(checkKeyName(name, 'calendar name', 'except'));
      return stored && !stored.record.deleted ? stored : (await getCalendar(store, name, 'except')).stored;
    }),
  );
}
