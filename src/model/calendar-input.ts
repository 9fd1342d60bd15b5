/** What users give for a calendar, in the library, the CLI, ajc.yaml and the HTTP API. */

import { z } from 'zod';
import { checked } from './fields/schemas.js';
import { checkKeyName } from './names.js';

export const MOST_DATES = 5000;
export const MOST_WINDOWS = 50;
export const MOST_ICS_BYTES = 5 * 1024 * 1024;

export interface CalendarInput {
  name: string;
  /** `2027-01-01`, `2027-12-24..2027-12-31`, or `2027-03-01 22:00..2027-03-02 06:00`. */
  dates?: readonly string[];
  /** What recurs: `sat,sun`, `12-25`, `02:00-04:00`, `mon-fri 18:00-08:00`, or five cron fields. */
  windows?: readonly string[];
  /** The text of an iCalendar file. Its events become dates. */
  ics?: string;
  /** The zone of its dates and times. Default: that of each schedule that uses it. */
  timezone?: string;
}

export interface CalendarChanges {
  /** What to add. */
  add?: Pick<CalendarInput, 'dates' | 'windows' | 'ics'>;
  /** Dates and windows to take out, as the calendar lists them. */
  remove?: readonly string[];
  /** Null returns it to the zone of each schedule. */
  timezone?: string | null;
}

const entries = {
  dates: z.array(z.string()).max(MOST_DATES).optional().describe('Such as 2027-01-01 or 2027-12-24..2027-12-31'),
  windows: z.array(z.string()).max(MOST_WINDOWS).optional().describe('Such as sat,sun or 12-25 or mon-fri 18:00-08:00'),
  ics: z
    .string()
    .optional()
    .describe('An iCalendar file, whose events become dates: its text, or in ajc.yaml its path'),
};
const timezone = z.string().describe('Default: the zone of each schedule that uses it');

export const calendarInput = z.strictObject({
  name: checked(z.string(), (text) => checkKeyName(text, 'calendar name')),
  ...entries,
  timezone: timezone.optional(),
});

export const calendarChanges = z.strictObject({
  add: z.strictObject(entries).optional(),
  remove: z.array(z.string()).optional().describe('Dates and windows to take out'),
  timezone: timezone.nullish(),
});
