/** The library's input, spelt as the API spells it. */

import { z } from 'zod';
import { invalid } from '../../base/errors.js';
import { memberText } from '../../base/json-text.js';
import { PLACEMENT_FIELDS } from '../../model/fields/placement.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from '../../model/fields/queue.js';
import { SCHEDULE_FIELDS } from '../../model/fields/schedule.js';
import { describeField, type Field, type FieldList } from '../../model/fields/table.js';
import { START_FIELDS, TASK_FIELDS, WAIT_FIELDS } from '../../model/fields/task.js';
import { queueChanges, queueInput, scheduleChanges, scheduleInput, taskInput } from '../../model/input.js';

/** By the library's name of a field, the API's. */
export type Spelling = Record<string, string>;

/** A body that stands for one of the library's inputs. */
export interface Translated {
  body: z.ZodObject;
  spelling: Spelling;
}

/** The library also takes these as a `Date` or as milliseconds, which beside answers in nanoseconds would be a trap. */
const ONLY_AS_TEXT: Field['kind'][] = ['duration', 'time', 'timeOrDuration'];

const payloadBase64 = z
  .string()
  .regex(/^[A-Za-z0-9+/]*={0,2}$/, 'must be base64')
  // Decoding drops a last character that is not a whole byte.
  .refine((text) => text.replace(/=+$/, '').length % 4 !== 1 && !text.startsWith('='), 'must be base64')
  .optional();

export function translate(
  input: z.ZodObject,
  tables: FieldList[],
  extra: z.ZodRawShape = {},
  renamed: Spelling = {},
): Translated {
  const spelling: Spelling = {};
  const shape: Record<string, z.ZodType> = {};
  for (const [name, schema] of Object.entries<z.ZodType>(input.shape)) {
    const field = tables.flatMap(({ fields }) => fields).find((each) => each.name === name);
    const text = schema.safeParse(null).success ? z.string().nullish() : z.string().optional();
    const http = field?.http ?? renamed[name] ?? name;
    spelling[name] = http;
    shape[http] = field ? (ONLY_AS_TEXT.includes(field.kind) ? text : schema).describe(describeField(field)) : schema;
    if (name === 'payload') shape.payload_base64 = payloadBase64;
  }
  return { body: z.strictObject({ ...shape, ...extra }), spelling };
}

const ofSchedule = (input: z.ZodObject): Translated =>
  translate(input, [TASK_FIELDS, SCHEDULE_FIELDS], {}, { type: 'task_type' });
const ofQueue = (input: z.ZodObject): Translated =>
  translate(input, [QUEUE_LIMIT_FIELDS, QUEUE_CONTROL_FIELDS, PLACEMENT_FIELDS]);
const signed = z.string().optional().describe('A task that its producer signed has id, created and signature');

export const newTask = translate(taskInput, [TASK_FIELDS, START_FIELDS, WAIT_FIELDS], {
  id: signed,
  created: signed,
  signature: signed,
});
const anySchedule = ofSchedule(scheduleInput);
export const newSchedule: Translated = {
  ...anySchedule,
  body: anySchedule.body
    .refine(({ queue, workflow }) => (queue ?? workflow) !== undefined, { path: ['queue'], message: 'is required' })
    .meta({ oneOf: [{ required: ['task_type', 'queue'] }, { required: ['workflow'] }] }),
};
export const changedSchedule = ofSchedule(
  scheduleChanges.extend({ name: z.string().optional().describe('It cannot be changed') }),
);
export const newQueue = ofQueue(queueInput);
export const changedQueue = ofQueue(queueChanges);

export const pausing = scheduleInput.pick({ note: true }).extend({
  until: z.string().optional().describe('When it resumes by itself'),
  timezone: z.string().optional().describe("Where until is read. Default: the schedule's zone, or UTC for many"),
});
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

/** The reverse of `toInput`. `payload` is base64. */
export function toBody({ spelling }: Translated, input: object, payload?: string | null): Record<string, unknown> {
  const given = Object.entries(input).filter(([name]) => name !== 'payload' && Object.hasOwn(spelling, name));
  return {
    ...Object.fromEntries(given.map(([name, value]) => [spelling[name], value])),
    payload_base64: payload || undefined,
  };
}

export const flag = z.stringbool({ truthy: ['true', '1'], falsy: ['false', '0'] }).optional();
export const countUpTo = (most: number) => z.coerce.number().int().min(1).max(most).optional();
export const cursor = z.string().max(400).optional().describe('The next_cursor of the page before');
