/** The library's input, spelt as the API spells it. */
import { z } from 'zod';
import { invalid } from '../../base/errors.js';
import { queueChanges, queueInput, scheduleChanges, scheduleInput, taskInput } from '../../model/input.js';
import { memberText } from '../../model/payload.js';

/** By the library's name of a field, the API's. */
export type Spelling = Record<string, string>;

/** A body that stands for one of the library's inputs. */
export interface Translated {
  body: z.ZodObject;
  spelling: Spelling;
}

/** The library also takes these as a `Date` or as milliseconds, which beside answers in nanoseconds would be a trap. */
const TIMES_AND_DURATIONS = ['deadline', 'timeout', 'delay', 'runAt', 'jitter', 'start', 'end', 'maxAge', 'runTime'];

const payloadBase64 = z
  .string()
  .regex(/^[A-Za-z0-9+/]*={0,2}$/, 'must be base64')
  .optional();

export function translate(input: z.ZodObject, renamed: Spelling = {}, extra: z.ZodRawShape = {}): Translated {
  const spelling: Spelling = {};
  const shape: Record<string, z.ZodType> = {};
  for (const [field, schema] of Object.entries<z.ZodType>(input.shape)) {
    const name = renamed[field] ?? field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    const text = schema.safeParse(null).success ? z.string().nullish() : z.string().optional();
    spelling[field] = name;
    shape[name] = TIMES_AND_DURATIONS.includes(field) ? text : schema;
    if (field === 'payload') shape.payload_base64 = payloadBase64;
  }
  return { body: z.strictObject({ ...shape, ...extra }), spelling };
}

const SCHEDULE_NAMES = { type: 'task_type', deadline: 'deadline_offset', start: 'start_at', end: 'end_at' };
const QUEUE_NAMES = { runTime: 'max_runtime', concurrency: 'max_concurrent' };
const signed = z.string().optional().describe('A task that its producer signed has id, created and signature');

export const newTask = translate(taskInput, {}, { id: signed, created: signed, signature: signed });
const anySchedule = translate(scheduleInput, SCHEDULE_NAMES);
export const newSchedule: Translated = {
  ...anySchedule,
  body: anySchedule.body
    .refine(({ queue, workflow }) => (queue ?? workflow) !== undefined, { path: ['queue'], message: 'is required' })
    .meta({ oneOf: [{ required: ['task_type', 'queue'] }, { required: ['workflow'] }] }),
};
export const changedSchedule = translate(scheduleChanges, SCHEDULE_NAMES);
export const newQueue = translate(queueInput, QUEUE_NAMES);
export const changedQueue = translate(queueChanges, QUEUE_NAMES);

export const cancellation = z.strictObject({ reason: z.string().max(500).optional() });

/** An unknown field stays, to be refused. */
export function withoutNulls({ shape }: z.ZodObject, given: Record<string, unknown>): Record<string, unknown> {
  const kept = Object.entries(given).filter(([name, value]) => value !== null || !Object.hasOwn(shape, name));
  return Object.fromEntries(kept);
}

/** A checked body as the library's input. The payload is taken from the body's text, which keeps large numbers whole. */
export function toInput<Input>({ spelling }: Translated, body: Record<string, unknown>, text: string): Input {
  const { payload, payload_base64: base64, ...fields } = body;
  const names = new Map(Object.entries(spelling).map(([field, name]) => [name, field]));
  const input = Object.fromEntries(Object.entries(fields).map(([name, value]) => [names.get(name) ?? name, value]));
  if (typeof base64 === 'string') {
    if (payload !== undefined) {
      throw invalid('give either payload or payload_base64, not both', {
        field: 'payload',
        reason: 'payload_both_set',
      });
    }
    input.payload = Buffer.from(base64, 'base64');
  } else if (payload !== undefined) {
    input.payload = payload === null ? null : Buffer.from(memberText(text, 'payload'));
  }
  return input as Input;
}

export const flag = z.stringbool({ truthy: ['true', '1'], falsy: ['false', '0'] }).optional();
export const countUpTo = (most: number) => z.coerce.number().int().min(1).max(most).optional();
export const cursor = z.string().max(400).optional().describe('The next_cursor of the page before');
