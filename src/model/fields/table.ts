import { formatDuration, fromNanoseconds, toNanoseconds } from '../../base/duration.js';
import {
  amount,
  type Check,
  definedIn,
  flag,
  instant,
  integer,
  listOf,
  oneOf,
  optional,
  span,
  text,
} from '../../base/shape.js';
import { isName, isQueueName } from '../names.js';
import type { FollowUps } from '../task.js';
import { isWideName, mayBeWide } from '../wide-names.js';
import type { ActedOn, Answered, Checked, Row, Rows, Stored, Time, View, Written } from './row.js';

/** A row with all its names. */
export type Field = Row & Required<Pick<Row, 'stored' | 'http' | 'flag' | 'label'>> & { name: string };
export type StoredField = Field & { stored: string };

/** A table, to those who only walk its rows. */
export type FieldList = Pick<Table<Rows>, 'fields' | 'storedFields'>;

type Holder<T extends Rows> = Stored<T> & { follow_ups?: FollowUps };
/** Null returns an option to its default. One that is not stored must have been taken out, and so dealt with. */
type Changes<T extends Rows> = { [Name in keyof T]?: Name extends ActedOn<T> ? never : Checked<T>[Name] | null };

interface Storing {
  /** Store a default too, as a step must to override its workflow. */
  keepDefaults?: boolean;
  readTime?: (time: Time, field: string) => string;
}

const PLACEHOLDERS: Partial<Record<Row['kind'], string>> = {
  choice: 'policy',
  name: 'type',
  timeOrDuration: 'duration',
};

/** The options of one kind of thing, and the conversions between their forms. */
export class Table<T extends Rows> {
  readonly fields: readonly Field[];
  readonly storedFields: readonly StoredField[];
  private readonly ownFields: readonly StoredField[];

  constructor(readonly rows: T) {
    this.fields = Object.entries(rows).map(([name, row]) => fieldOf(name, row));
    this.storedFields = this.fields.filter((field): field is StoredField => field.stored !== null);
    this.ownFields = this.storedFields.filter((field) => !field.inFollowUps);
  }

  /** The options that were given, as stored. One that returns to its default is present, and undefined. */
  toStored(given: Changes<T> & object, { keepDefaults, readTime }: Storing = {}): Stored<T> {
    const stored: Record<string, unknown> = {};
    for (const field of this.ownFields) {
      const value: unknown = given[field.name];
      if (value === undefined) continue;
      if (value === null || (!keepDefaults && isDefault(field, value))) stored[field.stored] = undefined;
      else if (field.kind === 'duration') stored[field.stored] = toNanoseconds(value as number);
      else if (field.kind === 'time') stored[field.stored] = readTime?.(value as Time, field.name);
      else stored[field.stored] = Array.isArray(value) ? [...new Set(value)] : value;
    }
    return stored as Stored<T>;
  }

  /** The options that were given, out of an input that has others too. */
  pick(given: Checked<T>): Checked<T> {
    return definedIn(Object.fromEntries(this.fields.map(({ name }) => [name, given[name]]))) as Checked<T>;
  }

  /** The options that a record has, for another record. */
  copy(record: Stored<T>): Stored<T> {
    const copy: Record<string, unknown> = {};
    for (const field of this.ownFields) {
      const value = valueIn(record, field);
      if (value !== undefined) copy[field.stored] = value;
    }
    return copy as Stored<T>;
  }

  toAnswer(record: Holder<T>): Answered<T> {
    return Object.fromEntries(this.storedFields.map((field) => [field.stored, valueIn(record, field)])) as Answered<T>;
  }

  toView(record: Holder<T>): View<T> {
    const view: Record<string, unknown> = {};
    for (const field of this.storedFields) {
      const value = valueIn(record, field);
      if (value === undefined) view[field.name] = field.kind === 'tags' ? [] : field.default;
      else if (field.kind === 'duration') view[field.name] = fromNanoseconds(value as number) || field.default;
      else view[field.name] = field.kind === 'time' ? new Date(value as string) : value;
    }
    return view as View<T>;
  }

  /** The input that would store a record's options. */
  toWritten(record: Holder<T>): Written<T> {
    return Object.fromEntries(this.storedFields.map((field) => [field.name, writtenIn(record, field)])) as Written<T>;
  }

  /** Changes that return every option to its default. */
  cleared(): { [Name in keyof T]: null } {
    return Object.fromEntries(this.fields.map(({ name }) => [name, null])) as { [Name in keyof T]: null };
  }

  /** For the `Shape` of a record that holds these options. */
  checks(): { [Name in keyof Stored<T>]: Check } {
    const checks = this.ownFields.map((field) => [field.stored, optional(checkOf(field))]);
    return Object.fromEntries(checks) as { [Name in keyof Stored<T>]: Check };
  }
}

/** A field's stored value, in a record or in an HTTP answer. */
export function valueIn(record: object, { stored, inFollowUps }: StoredField): unknown {
  const values = record as Record<string, unknown> & { follow_ups?: FollowUps };
  return inFollowUps && values.follow_ups ? inFollowUps(values.follow_ups) : values[stored];
}

/** The same as a file would give it. */
export function writtenIn(record: object, field: StoredField, format = formatDuration): unknown {
  const value = valueIn(record, field);
  if (field.kind !== 'duration' || value === undefined) return value;
  return value === 0 && field.default !== 0 ? undefined : format(fromNanoseconds(value as number));
}

/** The default as a user would write it, where that says more than "none". */
export function defaultText({ kind, default: usual }: Field): string | undefined {
  if (!usual) return undefined;
  return kind === 'duration' ? formatDuration(Number(usual)) : String(usual);
}

/** The help as a sentence, with the default. */
export function describeField(field: Field): string {
  const usual = defaultText(field);
  return `${capitalized(field.help)}.${usual ? ` Default: ${usual}.` : ''}`;
}

export function capitalized(phrase: string): string {
  return phrase.charAt(0).toUpperCase() + phrase.slice(1);
}

/** A camelCase name as lower-case words. */
export function inWords(name: string, separator: string): string {
  return name.replace(/[A-Z]/g, (letter) => separator + letter.toLowerCase());
}

function fieldOf(name: string, row: Row): Field {
  const value = row.kind === 'flag' || row.kind === 'flagOrNames' ? '' : ` <${PLACEHOLDERS[row.kind] ?? row.kind}>`;
  const names = {
    stored: inWords(name, '_'),
    flag: `--${inWords(name, '-')}${value}`,
    label: capitalized(inWords(name, ' ')),
  };
  return { name, http: row.stored ?? names.stored, ...names, ...row };
}

function isDefault({ kind, default: usual }: Field, value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  return usual === undefined ? !value && kind !== 'count' : value === usual;
}

function checkOf({ kind, of, choices = [], min }: Field): Check {
  const count = min ? amount : integer;
  const checks = {
    name: of === 'queue name' ? isQueueName : mayBeWide(of) ? isWideName : isName,
    names: listOf(mayBeWide(of) ? isWideName : isName),
    tags: listOf(text),
    choice: oneOf(choices),
  };
  const byKind: Partial<Record<Row['kind'], Check>> = { ...checks, count, flag, duration: span, time: instant };
  return byKind[kind] ?? text;
}
