import { invalid } from '../../base/errors.js';
import { normalizeSchedule, parseSchedule } from '../../cron/parse.js';
import { nextSlots } from '../../cron/slots.js';
import { readTime } from '../../cron/time.js';
import type { Time } from '../types.js';

export const MOST_PREVIEWED = 10_000;

export interface PreviewOptions {
  /** Default: now. Text without an offset is read in the schedule's zone. */
  after?: Time;
  /** Default: 5. */
  count?: number;
  timezone?: string;
  /** The schedule's name, which decides each `H`. */
  name?: string;
}

/** The next slots of an expression, with no server. `@every` counts from `after`, as if it were created then. */
export function nextRuns(schedule: string, options: PreviewOptions = {}): Date[] {
  const { count = 5, timezone, name = '' } = options;
  if (!Number.isInteger(count) || count < 1 || count > MOST_PREVIEWED) {
    throw invalid(`count ${count} is out of range (1-${MOST_PREVIEWED})`, { field: 'count' });
  }
  const now = Date.now();
  const text = normalizeSchedule(schedule, { timezone, now });
  const { zone, delay } = parseSchedule(text, { name, createdAt: now });
  const after = readTime(options.after ?? new Date(now), { zone, now, field: 'after' });
  // Only the first run of an `@after` schedule can be foreseen.
  const slots =
    delay === undefined ? nextSlots(parseSchedule(text, { name, createdAt: after }), after, count) : [after + delay];
  return slots.map((slot) => new Date(slot));
}
