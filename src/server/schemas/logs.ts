import { z } from 'zod';
import { LOG_SOURCES } from '../../model/log.js';
import { time } from './records.js';

export const logPage = z.object({
  task_id: z.string(),
  lines: z.array(
    z.object({
      try: z.number(),
      try_started: time,
      time,
      source: z
        .enum([...LOG_SOURCES, 'output', 'ajc'])
        .describe("A command's stream or a log level; output is from the task's record, and ajc is a note"),
      text: z.string(),
      partial: z.boolean().describe('The line goes on in the next of the same source'),
    }),
  ),
  next_cursor: z.string().describe('Ask with this for the lines that follow'),
  more: z.boolean().describe('More lines are there already'),
  ended: z.boolean().describe('No more lines will come'),
});
