import { resolve } from 'node:path';
import { shorten } from '../../base/text.js';
import type { FileEntry } from '../../config/project/entry.js';
import type { CalendarEntry } from '../../config/project/schema.js';
import { readTextFile } from '../../config/read-file.js';
import { type CalendarContent, isDated } from '../../model/calendar.js';
import { MOST_ICS_BYTES } from '../../model/calendar-input.js';
import type { Store } from '../../store/store.js';
import { changeOf, contentOf } from '../calendars/definition.js';
import { storeCalendar } from '../calendars/write.js';
import { differences } from '../differences.js';
import { type Change, type Claim, checkClaim, type Step } from './apply-plan.js';

/** What a file says of a calendar. The path of its iCalendar file is relative to `directory`. */
export async function declaredCalendar(
  entry: FileEntry<CalendarEntry>,
  directory: string,
  now: number,
): Promise<CalendarContent> {
  const { ics: path, ...fields } = entry.fields();
  const read = (file: string): Promise<string> =>
    readTextFile(resolve(directory, file), { what: 'iCalendar file', maxBytes: MOST_ICS_BYTES });
  try {
    return await contentOf({ ...fields, name: entry.name, ics: path && (await read(path)) }, now);
  } catch (error) {
    throw entry.locate(error);
  }
}

/** Decides what becomes of one calendar. */
export async function planCalendar(
  store: Store,
  entry: FileEntry,
  content: CalendarContent,
  claim: Claim,
): Promise<Step> {
  const { name } = entry;
  const known = await store.schedules.calendars.get(name);
  const before = known.stored?.record.deleted ? undefined : known.stored?.record;
  const owner = claim.owner ?? before?.owner;
  const step: Step = { kind: 'calendar', name };
  if (before && !changeOf(before, content) && before.owner === owner) return step;

  entry.check(() => checkClaim('calendar', before?.owner, claim));
  const settings =
    before &&
    differences({ timezone: before.timezone, owner: before.owner }, { timezone: content.timezone, owner }, entry);
  return {
    ...step,
    change: settings
      ? { action: 'update', fields: [...changedEntries(before, content), ...settings] }
      : { action: 'create', fields: [] },
    write: async () =>
      (await storeCalendar(store, known, content, { owner })) ? undefined : planCalendar(store, entry, content, claim),
  };
}

/** `from` has what goes, and `to` what comes. */
function changedEntries(before: CalendarContent, after: CalendarContent): Change['fields'] {
  const { added = [], removed = [] } = changeOf(before, after) ?? {};
  return ['dates', 'windows'].flatMap((field) => {
    const show = (entries: string[]): string | undefined =>
      shorten(entries.filter((entry) => isDated(entry) === (field === 'dates')).join(', '), 200) || undefined;
    const [from, to] = [show(removed), show(added)];
    return (from ?? to) ? { field, from, to } : [];
  });
}
