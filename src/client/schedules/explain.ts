import { formatInstant } from '../../base/clock.js';
import { describeSchedule } from '../../cron/describe.js';
import { dialectWarning } from '../../cron/dialects/warning.js';
import { zoneOf } from '../../cron/parse.js';
import { type PreviewExcept, type PreviewOptions, previewSlots } from './preview.js';

export interface Explanation {
  /** As it would be stored. */
  schedule: string;
  description: string;
  timezone: string;
  next_runs: string[];
  /** Set when it looks written for another scheduler. */
  warning?: string;
}

/** What an expression means, with no server. */
export function explainSchedule(expression: string, options: PreviewOptions, except?: PreviewExcept): Explanation {
  const { text: schedule, anchor, slots } = previewSlots(expression, options, except);
  const description = describeSchedule(schedule, options.name, {
    start: anchor === undefined ? undefined : new Date(anchor),
    except: except?.calendars.map(({ record }) => record.name),
    onExcept: except?.onExcept,
  });
  return {
    schedule,
    description,
    timezone: zoneOf(schedule) ?? 'UTC',
    next_runs: slots.map(formatInstant),
    warning: dialectWarning(schedule),
  };
}
