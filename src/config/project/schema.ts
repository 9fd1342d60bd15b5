/** The entries of ajc.yaml: the library's own schemas, and what only a file needs. */

import { z } from 'zod';
import { commandLine, httpRoute } from '../../model/alert-input.js';
import { calendarInput } from '../../model/calendar-input.js';
import { COMMAND_RESULTS } from '../../model/handler.js';
import { queueInput, scheduleInput, stepInput, taskDefaultsInput } from '../../model/input.js';

/** The key of the handler for every task that no other takes. */
export const EVERY_TYPE = '*';

export const queueEntry = queueInput.omit({ name: true }).extend({ paused: z.boolean().optional() });

/** Its `ics` is a path. */
export const calendarEntry = calendarInput.omit({ name: true });

const payloads = {
  payloadText: z.string().optional(),
  payloadBase64: z.base64('is not base64').optional(),
};

export const stepEntry = stepInput.omit({ name: true }).extend(payloads);

/** Its steps are read one by one. */
export const workflowEntry = taskDefaultsInput.extend({ ...payloads, steps: z.unknown().optional() });

export const scheduleEntry = scheduleInput.omit({ name: true }).extend({
  ...payloads,
  wrapPayload: z.boolean().optional(),
  createdAt: scheduleInput.shape.start,
});

const texts = z.record(z.string(), z.string()).optional();

/** By the field that says which kind a handler is. */
export const handlerEntries = {
  module: z.strictObject({ module: z.string().min(1), export: z.string().min(1).optional() }),
  command: z.strictObject({
    command: commandLine,
    shell: z.string().min(1).optional(),
    cwd: z.string().min(1).optional(),
    env: texts,
    stdin: z.string().optional(),
    result: z.enum(COMMAND_RESULTS).optional(),
    maxOutput: z.int().min(1).optional(),
  }),
  url: z.strictObject({
    url: z.string().min(1),
    method: z.string().optional(),
    retryOn: z.array(z.string()).optional(),
    ...httpRoute,
    headers: texts,
    secret: z.string().optional(),
    timeout: scheduleInput.shape.timeout,
  }),
  remote: z.strictObject({ remote: z.literal(true) }),
  job: z.strictObject({ job: z.record(z.string(), z.unknown()), startTimeout: scheduleInput.shape.timeout }),
};

/** The fields of a handler that a schedule may have in place of a type. Its `timeout` is the schedule's own. */
export const CRON_JOB_FIELDS = {
  ...handlerEntries.command.partial().shape,
  ...handlerEntries.url.omit({ timeout: true }).partial().shape,
  ...handlerEntries.job.partial().shape,
};

export const projectName = z.strictObject({
  name: z.string().min(1).max(200).optional(),
});

export type QueueEntry = z.input<typeof queueEntry>;
export type CalendarEntry = z.input<typeof calendarEntry>;
export type ScheduleEntry = z.input<typeof scheduleEntry>;
export type CronJobEntry = ScheduleEntry & z.input<z.ZodObject<typeof CRON_JOB_FIELDS>>;
export type StepEntry = z.input<typeof stepEntry>;
export type WorkflowEntry = z.input<typeof workflowEntry> & { steps: Map<string, StepEntry> };
export type PayloadFields = Pick<ScheduleEntry, 'payload' | 'payloadText' | 'payloadBase64'>;
export type HandlerEntry = z.input<(typeof handlerEntries)[keyof typeof handlerEntries]>;

/** The content of an ajc.yaml. */
export interface ProjectFile {
  name?: string;
  queues?: Map<string, QueueEntry>;
  workflows?: Map<string, WorkflowEntry>;
  calendars?: Map<string, CalendarEntry>;
  schedules?: Map<string, CronJobEntry>;
  handlers?: Map<string, HandlerEntry>;
}
