import { isDeepStrictEqual } from 'node:util';
import { formatInstant } from '../base/clock.js';
import { MINUTE } from '../base/duration.js';
import { startOf, Timeline, timingFields } from '../cron/timeline.js';
import {
  type EarlierTiming,
  type Mark,
  SCHEDULE_FORMAT,
  type ScheduleRecord,
  type StoredSchedule,
  wrapsPayload,
} from '../model/schedule.js';
import type { Store } from '../store/store.js';
import { warnOfIgnoredOptions } from './ignored-options.js';
import { checkSchedulersRead, formatted, noveltyOf } from './schedule-format.js';

/** Only edits made while no scheduler runs pile up; beyond this many the oldest timings lose their slots. */
const MAX_EARLIER = 50;

/** A record as an edit starts from: in our first format, and without what only the scheduler reads. */
export function editable(record: ScheduleRecord): ScheduleRecord {
  const { since, earlier, ...definition } = record;
  return { ...definition, format: SCHEDULE_FORMAT, wrap_payload: wrapsPayload(record) || undefined };
}

/** Whether two records would be stored alike. */
export function sameRecord(a: object, b: object): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
}

/**
 * Replaces a schedule with an edit of it. Returns what was stored, or undefined when somebody else wrote first.
 * A change of timing starts afresh from this write and keeps the earlier timing, so that the edit neither fires the
 * past nor loses a slot that was already due. Any other change carries the start forward.
 */
export async function storeEdit(
  store: Store,
  current: StoredSchedule,
  edited: ScheduleRecord,
): Promise<StoredSchedule | undefined> {
  await checkSchedulersRead(store, edited, current.record);
  const since = startOf(current);
  let earlier = (current.record.earlier ?? []).map((timing) => ({ ...timing, until: timing.until ?? since.time }));
  if (earlier.length > 0) {
    const mark = (await store.marks.get('scheduler')).value;
    const open = earlier.findIndex(
      (timing, index) => !timing.paused && !isSettled(timing, (earlier[index + 1]?.since ?? since).revision, mark),
    );
    earlier = open < 0 ? [] : earlier.slice(open);
  }

  const retimed = !sameRecord(timingFields(current.record), timingFields(edited));
  const toOneOff = edited.schedule !== current.record.schedule && /(^|\s)@at\s/.test(edited.schedule);
  const replaced_at = toOneOff ? formatInstant(store.clock.now()) : undefined;
  const kept: EarlierTiming[] = retimed
    ? [...earlier, { ...timingFields(current.record), since, replaced_at }]
    : earlier;
  // Timings with no slot left to fire must not keep a schedule from release 0.1.0.
  const leavesNovelty = !toOneOff && kept.some(noveltyOf) && !noveltyOf(edited) && !(await hasOpenSlot(store, current));
  const record = {
    ...edited,
    since: retimed ? undefined : since,
    earlier: kept.length > 0 && !leavesNovelty ? kept.slice(-MAX_EARLIER) : undefined,
  };
  return storeSchedule(store, record, current.revision);
}

/** Returns what was stored, or undefined when its key has changed since `expected`. */
export async function storeSchedule(
  store: Store,
  definition: ScheduleRecord,
  expected: number,
): Promise<StoredSchedule | undefined> {
  const record = formatted(definition);
  const revision = await store.schedules.put(record, expected);
  await warnOfIgnoredOptions(store, record);
  if (revision === undefined) return undefined;
  const stored = { record, revision, time: store.clock.now() };
  await store.schedules.addCalendars([{ stored }]);
  return stored;
}

/** Whether a slot is due, or soon will be, that no scheduler has dealt with. */
async function hasOpenSlot(store: Store, stored: StoredSchedule): Promise<boolean> {
  const { value } = await store.marks.get('scheduler');
  const mark = { time: value ? Date.parse(value.time) : 0, revision: value?.revision ?? 0, goUntil: 0 };
  const next = new Timeline(stored).next({ mark, last: -Infinity, exhausted: 0, idleSince: -Infinity });
  return next !== undefined && next.slot <= store.clock.now() + MINUTE;
}

function isSettled(timing: EarlierTiming & { until: string }, replacedAt: number, mark: Mark | undefined): boolean {
  return mark !== undefined && mark.revision >= replacedAt && Date.parse(mark.time) >= Date.parse(timing.until);
}
