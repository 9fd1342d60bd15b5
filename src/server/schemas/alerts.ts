import { z } from 'zod';
import { ALL_ALERT_KINDS, DESTINATION_TYPES } from '../../model/alert.js';
import { time } from './records.js';

const text = z.string().optional();

export const alert = z.object({
  id: z.string(),
  kind: z.enum(ALL_ALERT_KINDS),
  time,
  summary: z.string(),
  count: z.number().describe('How many tasks or slots it stands for'),
  schedule: text,
  slot: time.optional(),
  task: text,
  type: text,
  queue: text,
  tags: z.array(z.string()).optional(),
  host: text,
  error: text,
  output: text.describe('The last lines that the task printed'),
  command: text.describe('What to run to see more'),
});

export const alertList = z.object({
  alerts: z.array(alert).describe('Newest first'),
  destinations: z.array(
    z.object({
      name: z.string(),
      owner: text.describe('The name of its file'),
      type: z.enum(DESTINATION_TYPES),
      on: z.array(z.enum(ALL_ALERT_KINDS)),
      delivered_by: text.describe('Absent when no process delivers to it'),
      pending: z.number(),
      last_sent: time.optional(),
      error: text.describe('Why the last message did not get through'),
    }),
  ),
});

export const alertTests = z.object({
  results: z.array(z.object({ destination: z.string(), delivered: z.boolean(), error: text })),
});
