/** What a row of a table of fields says, and the types that follow from it. Rows import no zod, which is slow to load. */

import type { Duration } from '../../base/duration.js';
import type { Size } from '../../base/size.js';
import type { FollowUps } from '../task.js';

/** A `Date`, or text: RFC 3339, `2027-01-05 09:00`, a date, or relative such as `+10m`. */
export type Time = Date | string;

/** By kind of field: its value as a user gives it, once it is checked, and as it is stored. */
interface Kinds<Choice> {
  text: [string, string, string];
  name: [string, string, string];
  choice: [Choice, Choice, Choice];
  count: [number, number, number];
  flag: [boolean, boolean, boolean];
  /** Milliseconds once checked, and nanoseconds as stored. */
  duration: [Duration, number, number];
  size: [Size, number, number];
  time: [Time, Time, string];
  timeOrDuration: [Time | Duration, Time | number, never];
  tags: [readonly string[], string[], string[]];
  names: [readonly string[], string[], string[]];
  flagOrNames: [boolean | readonly string[], boolean | string[], never];
}

/** One option. Its key in the table is its name in the library and in ajc.yaml, and the other names follow from that. */
export interface Row {
  kind: keyof Kinds<string>;
  /** One phrase for `--help`, an editor, the OpenAPI document and the dashboard's form. */
  help: string;
  default?: string | number | boolean;
  /** Bounds of a count, of a duration in milliseconds, or of the length of a text. */
  min?: number;
  max?: number;
  choices?: readonly string[];
  /** What a name is the name of, such as `task type`. */
  of?: string;
  /** Throws when a text is not valid. */
  check?: (text: string) => unknown;
  /** Its name in records and HTTP answers. Default: snake_case. With null it is not stored as given, but acted on. */
  stored?: string | null;
  /** Follow-ups are stored together, in one field. This finds the option's value there. */
  inFollowUps?: (followUps: FollowUps) => string | undefined;
  /** Its name in HTTP requests. Default: as it is stored. */
  http?: string;
  /** Default: `--kebab-case`. Null when the commands that take the table have no flag for it. */
  flag?: string | null;
  /** Its name for people. Default: its name in words. */
  label?: string;
  /** The label and the unit of its line in `view`, where the label alone would not do. */
  line?: readonly [label: string, unit: string];
}

/** The rows for an interface of options. With `satisfies`, an option that only one of the two has does not compile. */
export type RowsFor<Options> = {
  [Name in keyof Options]-?: Row & { kind: KindsFor<NonNullable<Options[Name]>> };
};
type KindsFor<Value> = { [Kind in Row['kind']]: [Value] extends [Kinds<string>[Kind][0]] ? Kind : never }[Row['kind']];

export type Rows = Record<string, Row>;

type Values<R extends Row> = Kinds<R extends { choices: readonly (infer Choice)[] } ? Choice : never>[R['kind']];
export type GivenValue<R extends Row> = Values<R>[0];
export type CheckedValue<R extends Row> = Values<R>[1];
export type StoredValue<R extends Row> = Values<R>[2];

type SnakeCase<Name> = Name extends `${infer First}${infer Rest}`
  ? `${First extends Lowercase<First> ? First : `_${Lowercase<First>}`}${SnakeCase<Rest>}`
  : '';
/** `never` for a row that is not stored. */
export type StoredName<Name, R> = R extends { stored: infer Stored } ? Stored & string : SnakeCase<Name>;
export type ActedOn<T extends Rows> = { [Name in keyof T]: T[Name] extends { stored: null } ? Name : never }[keyof T];

export type Checked<T extends Rows> = { -readonly [Name in keyof T]?: CheckedValue<T[Name]> };

/** The options as HTTP answers give them. */
export type Answered<T extends Rows> = {
  -readonly [Name in keyof T as StoredName<Name, T[Name]>]?: StoredValue<T[Name]>;
};

/** The options as a record holds them, but for follow-ups. */
export type Stored<T extends Rows> = Answered<{
  [Name in keyof T as T[Name] extends { inFollowUps: unknown } ? never : Name]: T[Name];
}>;

/** The options as a file gives them, with durations and times as text. */
export type Written<T extends Rows> = {
  -readonly [Name in Exclude<keyof T, ActedOn<T>>]?: T[Name]['kind'] extends 'duration' ? string : StoredValue<T[Name]>;
};

/** Options as the library gives them back: durations in milliseconds, and times as dates. */
export type ReadBack<Options> = {
  [Name in keyof Options]: Date extends Options[Name]
    ? Date
    : number extends Options[Name]
      ? number
      : NonNullable<Options[Name]>;
};

type AlwaysSet<T extends Rows> = {
  [Name in keyof T]: T[Name] extends { default: unknown } | { kind: 'tags' } ? Name : never;
}[keyof T];
type Shown<T extends Rows, Names extends keyof T> = ReadBack<{ [Name in Names]: GivenValue<T[Name]> }>;
/** The same by the rows, where an option that has a default is always set. */
export type View<T extends Rows> = Partial<Shown<T, Exclude<keyof T, ActedOn<T>>>> &
  Shown<T, Exclude<AlwaysSet<T>, ActedOn<T>>>;
