import { formatInstant } from '../../base/clock.js';
import { AjcError } from '../../base/errors.js';
import { quote, some } from '../../base/text.js';
import type { CalendarContent, CalendarRecord } from '../../model/calendar.js';
import type { CalendarChanges, CalendarInput } from '../../model/calendar-input.js';
import type { CalendarRevision } from '../../store/calendars.js';
import type { Store } from '../../store/store.js';
import { changeOf, contentOf, editedRecord, withChanges } from './definition.js';
import { getCalendar } from './read.js';

export async function addCalendar(store: Store, input: CalendarInput): Promise<void> {
  const content = await contentOf(input, store.clock.now());
  for (;;) {
    const entry = await store.schedules.calendars.get(input.name);
    if (entry.stored && !entry.stored.record.deleted) {
      const message = `a calendar named ${quote(input.name)} already exists; update it, or replace it`;
      throw new AjcError('duplicate', message, { field: 'name', reason: 'calendar_already_exists' });
    }
    if (await storeCalendar(store, entry, content, { owner: undefined })) return;
  }
}

/** Adds a calendar or makes it match. Any number of processes may declare the same one at once. */
export async function upsertCalendar(store: Store, input: CalendarInput): Promise<void> {
  const content = await contentOf(input, store.clock.now());
  for (;;) if (await storeCalendar(store, await store.schedules.calendars.get(input.name), content)) return;
}

/** Makes its changes on top of whatever else has been changed meanwhile. */
export async function updateCalendar(store: Store, name: string, changes: CalendarChanges): Promise<void> {
  for (;;) {
    const { stored } = await getCalendar(store, name);
    const content = await withChanges(stored.record, changes, store.clock.now());
    if (await storeCalendar(store, { name, revision: stored.revision, stored }, content)) return;
  }
}

/** Refuses one that a schedule uses. With `owner`, it deletes only while that file still owns it. */
export async function deleteCalendar(store: Store, name: string, owner?: string): Promise<boolean> {
  for (;;) {
    if (owner !== undefined) {
      const { stored } = await store.schedules.calendars.get(name);
      if (stored?.record.owner !== owner || stored.record.deleted) return false;
    }
    const { stored, usedBy } = await getCalendar(store, name);
    checkUnused(name, usedBy);
    const entry = { name, revision: stored.revision, stored };
    if (await storeCalendar(store, entry, stored.record, { deleted: true, owner: undefined })) return true;
  }
}

export function checkUnused(name: string, usedBy: readonly string[]): void {
  if (usedBy.length === 0) return;
  const message = `the calendar ${quote(name)} is in use by ${some(usedBy)}; change or delete those schedules first`;
  throw new AjcError('conflict', message, { reason: 'calendar_in_use' });
}

/** Gives a key this content, unless it has it already. False when somebody else wrote first. */
export async function storeCalendar(
  store: Store,
  { name, revision, stored }: CalendarRevision,
  content: CalendarContent,
  marks: Pick<CalendarRecord, 'owner' | 'deleted'> = {},
): Promise<boolean> {
  const now = store.clock.now();
  const fresh = { name, ...content, created_at: formatInstant(now) };
  const { deleted, owner } = { owner: stored?.record.owner, ...marks };
  if (!stored) return (await store.schedules.calendars.put({ ...fresh, owner }, revision)) !== undefined;

  const before = stored.record;
  if (!changeOf(before, content) && before.deleted === deleted && before.owner === owner) return true;
  const { value: mark } = await store.marks.get('scheduler');
  const edited = editedRecord(stored, content, mark ? Math.min(now, Date.parse(mark.time)) : 0);
  const record = { ...edited, created_at: (before.deleted ? fresh : before).created_at, deleted, owner };
  return (await store.schedules.calendars.put(record, revision)) !== undefined;
}
