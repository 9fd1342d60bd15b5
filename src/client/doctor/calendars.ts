/** Checks that the calendars that schedules name are there, and have dates to come. */

import { formatInstant } from '../../base/clock.js';
import { DAY } from '../../base/duration.js';
import { quote } from '../../base/text.js';
import { lastDateOf } from '../../cron/calendar-entry.js';
import { datesAndWindows } from '../../model/calendar.js';
import type { ScheduleRevision } from '../../store/schedules.js';
import type { Store } from '../../store/store.js';
import { fault, some, type Verdict, warning } from './finding.js';

const NOTICE = 60 * DAY;

/** Says nothing when all is well. */
export async function checkCalendars(store: Store, schedules: readonly ScheduleRevision[]): Promise<Verdict[]> {
  const names = new Set(schedules.flatMap(({ stored }) => stored?.record.except ?? []));
  const calendars = await store.schedules.calendars.find(names);
  const verdicts: Verdict[] = [];
  const missing = [...names].filter((name) => !calendars.some(({ record }) => record.name === name));
  if (missing.length > 0) {
    const message = `calendars that are missing or invalid, so that their schedules fire nothing: ${some(missing.map(quote))}`;
    verdicts.push(fault(message, 'add each with "ajc calendar add <name>"'));
  }
  const now = store.clock.now();
  const ending = calendars.flatMap(({ record }) => {
    const last = lastDateOf(datesAndWindows(record).dates);
    if (last === undefined || Date.parse(last) > now + NOTICE) return [];
    return `${quote(record.name)} (${last < formatInstant(now).slice(0, 10) ? 'ran' : 'runs'} out on ${last})`;
  });
  if (ending.length > 0) {
    const fix = 'add the dates to come, or remove the old ones, with "ajc calendar update <name>" or in ajc.yaml';
    verdicts.push(warning(`calendars in use whose dates run out: ${some(ending)}`, fix));
  }
  return verdicts;
}
