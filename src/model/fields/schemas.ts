/** The input schemas that follow from a table of fields. */

import { z } from 'zod';
import { type Duration, formatDuration, parseDuration } from '../../base/duration.js';
import { AjcError, invalid } from '../../base/errors.js';
import { MAX_NEEDS } from '../graph.js';
import { checkName } from '../names.js';
import { parseMaxBytes } from '../storage.js';
import type { CheckedValue, GivenValue, Rows } from './row.js';
import type { Field, Table } from './table.js';

const MAX_TAGS = 20;
/** JetStream's limits are 32-bit on some platforms. */
const LARGEST = 2 ** 31 - 1;

/** Runs one of the model's own checks inside a schema, keeping the error that it raises. */
export function checked<In, Out>(schema: z.ZodType<In, In>, check: (value: In) => Out): z.ZodType<Out, In> {
  return schema.transform((value, context) => {
    try {
      return check(value);
    } catch (error) {
      if (!(error instanceof AjcError)) throw error;
      context.addIssue({ code: 'custom', message: error.message, params: { error } });
      return z.NEVER;
    }
  });
}

export const nameOf = (what: string, field: string) => checked(z.string(), (text) => checkName(text, what, field));
export const count = (least: number, most = LARGEST) => z.int().min(least).max(most);

export function duration(field: string, bounds: Pick<Field, 'min' | 'max'> = {}): z.ZodType<number, Duration> {
  const given = z.union([z.number(), z.string()], 'must be a duration such as 30s');
  return checked(given, (value) => readDuration(value, field, bounds));
}

function readDuration(value: Duration, field: string, { min = 0, max = Infinity }: Pick<Field, 'min' | 'max'>): number {
  const length = parseDuration(value, field);
  if (length > max) throw invalid(`${field} must be at most ${formatDuration(max)}`, { field });
  if (length >= min) return length;
  throw invalid(`${field} must be ${min > 1 ? `at least ${formatDuration(min)}` : 'longer than 0'}`, { field });
}

const tag = z.string().regex(/^[^\p{C}\s,]{1,100}$/u, 'must each be 1 to 100 characters with no spaces or commas');
const names = ({ of = '', name }: Field) => z.array(nameOf(of, name)).max(MAX_NEEDS);

const SCHEMAS: Record<Field['kind'], (field: Field) => z.ZodType> = {
  text({ min, max, check }) {
    if (!check) return z.string().check(...(min ? [z.minLength(min)] : []), ...(max ? [z.maxLength(max)] : []));
    return checked(z.string(), (text) => {
      check(text.trim());
      return text.trim();
    });
  },
  name: ({ of = '', name }) => nameOf(of, name),
  choice: ({ choices = [] }) => z.enum(choices),
  count: ({ min = 0, max }) => count(min, max),
  flag: () => z.boolean(),
  duration: (field) => duration(field.name, field),
  size: ({ name }) =>
    checked(z.union([z.number(), z.string()], 'must be a size such as 512MB'), (size) => parseMaxBytes(size, name)),
  time: () => z.union([z.date(), z.string()], 'must be a valid Date, or a time as text'),
  // Gives a duration as a number, and leaves a time as it is.
  timeOrDuration: ({ name }) =>
    checked(
      z.union([z.date(), z.number(), z.string()], 'must be a valid Date, a time as text or a duration'),
      (value) =>
        value instanceof Date || /^\s*\d{4}-/.test(String(value)) ? value : readDuration(value, name, { min: 1 }),
    ),
  tags: () => z.array(tag).max(MAX_TAGS),
  names,
  flagOrNames: (field) => z.union([z.boolean(), names(field)], 'must be true, false or a list'),
};

type InputShape<T extends Rows> = {
  -readonly [Name in keyof T]: z.ZodOptional<z.ZodType<CheckedValue<T[Name]>, GivenValue<T[Name]>>>;
};

export function inputShape<T extends Rows>({ fields }: Table<T>): InputShape<T> {
  return Object.fromEntries(
    fields.map((field) => [field.name, SCHEMAS[field.kind](field).optional()]),
  ) as InputShape<T>;
}

/** The same options for a change, where null returns one to its default. */
export function clearable<Shape extends z.ZodRawShape>(
  shape: Shape,
): { [Name in keyof Shape]: z.ZodNullable<Shape[Name]> } {
  const entries = Object.entries(shape).map(([name, schema]) => [name, z.nullable(schema)]);
  return Object.fromEntries(entries) as { [Name in keyof Shape]: z.ZodNullable<Shape[Name]> };
}
