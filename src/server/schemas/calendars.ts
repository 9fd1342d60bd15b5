import { z } from 'zod';
import { time } from './records.js';

export const calendar = z.object({
  name: z.string(),
  dates: z.array(z.string()),
  windows: z.array(z.string()),
  timezone: z.string().optional(),
  used_by: z.array(z.string()).describe('The schedules that have it in except'),
  owner: z.string().optional().describe('The name of the ajc.yaml that applied it'),
  created_at: time,
  updated_at: time,
});

export const calendarList = z.object({ calendars: z.array(calendar) });
