import { formatInstant } from '../../base/clock.js';
import { describeSchedule } from '../../cron/describe.js';
import { normalizeSchedule, zoneOf } from '../../cron/parse.js';
import { nextRuns, type PreviewOptions } from './preview.js';

export interface Explanation {
  /** As it would be stored. */
  schedule: string;
  description: string;
  timezone: string;
  next_runs: string[];
}

/** What an expression means, with no server. */
export function explainSchedule(expression: string, options: PreviewOptions): Explanation {
  const next_runs = nextRuns(expression, options).map((slot) => formatInstant(slot.getTime()));
  const schedule = normalizeSchedule(expression, { timezone: options.timezone, now: Date.now() });
  const description = describeSchedule(schedule, options.name);
  return { schedule, description, timezone: zoneOf(schedule) ?? 'UTC', next_runs };
}
