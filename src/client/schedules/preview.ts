import { invalid } from '../../base/errors.js';
import { checkExcept, exceptCalendars } from '../../cron/except.js';
import { anchorAt, normalizeSchedule, parseSchedule } from '../../cron/parse.js';
import { nextSlots } from '../../cron/slots.js';
import { readTime } from '../../cron/time.js';
import type { StoredCalendar } from '../../model/calendar.js';
import type { OnExcept } from '../../model/fields/schedule.js';
import type { Time } from '../types.js';

export const MOST_PREVIEWED = 10_000;

export interface PreviewOptions {
  /** Default: now. Text without an offset is read in the schedule's zone. */
  after?: Time;
  /** No slot before this, and `@every` counts from it. */
  start?: Time;
  /** Default: 5. */
  count?: number;
  timezone?: string;
  /** The schedule's name, which decides each `H`. */
  name?: string;
}

/** The calendars to apply to a preview, and how. */
export interface PreviewExcept {
  calendars: readonly StoredCalendar[];
  onExcept?: OnExcept;
}

/** The next slots of an expression, with no server. Without a start, `@every` counts as if it were created at `after`. */
export function nextRuns(schedule: string, options: PreviewOptions = {}): Date[] {
  return previewSlots(schedule, options).slots.map((slot) => new Date(slot));
}

/** Also gives the text that would be stored, and the first slot of its intervals. */
export function previewSlots(
  schedule: string,
  options: PreviewOptions,
  { calendars, onExcept }: PreviewExcept = { calendars: [] },
): { text: string; anchor: number | undefined; slots: number[] } {
  const { count = 5, timezone, name = '' } = options;
  if (!Number.isInteger(count) || count < 1 || count > MOST_PREVIEWED) {
    throw invalid(`count ${count} is out of range (1-${MOST_PREVIEWED})`, { field: 'count' });
  }
  const now = Date.now();
  const text = normalizeSchedule(schedule, { timezone, now });
  const timing = { schedule: text, except: calendars.map(({ record }) => record.name), on_except: onExcept };
  checkExcept(timing);
  const { zone, delay } = parseSchedule(text, { name, createdAt: now });
  const after = readTime(options.after ?? new Date(now), { zone, now, field: 'after' });
  const start = options.start === undefined ? undefined : readTime(options.start, { zone, now, field: 'start' });
  const anchor = start === undefined ? undefined : anchorAt(start);
  // Only the first run of an `@after` schedule can be foreseen.
  if (delay !== undefined)
    return { text, anchor, slots: [start !== undefined && start > after ? start : after + delay] };
  const slots = exceptCalendars(parseSchedule(text, { name, createdAt: after, anchor }), timing, calendars);
  return { text, anchor, slots: nextSlots(slots, Math.max(after, (start ?? 0) - 1), count) };
}
