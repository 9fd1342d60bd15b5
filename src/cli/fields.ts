/** The flags and the lines of a view that follow from a table of fields. */

import { type Command, Option, type OptionValues } from 'commander';
import { formatGoDuration } from '../base/duration.js';
import { isNoTimeout } from '../model/cron-job.js';
import type { Checked, Rows } from '../model/fields/row.js';
import { defaultText, type Field, type FieldList, type Table, writtenIn } from '../model/fields/table.js';
import { choiceOption, durationOption, integerOption, listOption } from './options.js';
import type { Labelled } from './output.js';

interface Flagging<T extends Rows> {
  except?: (keyof T)[];
  group?: string;
  /** The least for a count that has none of its own. */
  least?: number;
}

export function addFieldOptions<T extends Rows>(
  command: Command,
  table: Table<T>,
  { except = [], group, least }: Flagging<T> = {},
): void {
  for (const field of table.fields) {
    if (field.flag === null || except.includes(field.name)) continue;
    // An error about a field finds its flag by this name.
    const option = Object.assign(optionOf(field, field.flag, least), { field: field.name });
    command.addOption(group ? option.helpGroup(group) : option);
  }
}

function optionOf(field: Field, flags: string, least?: number): Option {
  const { kind, choices, min = least, max } = field;
  const usual = defaultText(field);
  if (choices) return choiceOption(flags, `${field.help}; ${usual} unless set`, choices);
  const help = usual ? `${field.help} (default: ${usual})` : field.help;
  if (kind === 'count') return integerOption(flags, help, { min, max });
  if (kind === 'duration' || kind === 'timeOrDuration') return durationOption(flags, help);
  if (kind === 'tags' || kind === 'names') return listOption(flags, `${help}; repeat it or use commas`);
  return new Option(flags, help);
}

/** Adds `--no-limit` and the like, for the fields that have no value that means the default. */
export function addClearingOptions(command: Command, { fields }: FieldList): void {
  for (const { flag, default: usual } of fields) {
    const name = flag !== null && usual === undefined && new Option(flag).name();
    if (name) command.addOption(new Option(`--no-${name}`, `remove --${name}`).helpGroup('Clearing:'));
  }
}

/** What the flags say of a table's fields, by the library's names. */
export function fieldValues<T extends Rows>({ fields }: Table<T>, flags: OptionValues): Checked<T> {
  const values = fields.flatMap(({ name, flag }) =>
    flag === null ? [] : [[name, flags[new Option(flag).attributeName()]]],
  );
  return Object.fromEntries(values);
}

/** A `--no-` flag leaves false in place of its field's value, where the library takes null. */
export function asChanges<Values extends object>(values: Values): { [Name in keyof Values]: Values[Name] | null } {
  const entries = Object.entries(values).map(([name, value]) => [name, value === false ? null : value]);
  return Object.fromEntries(entries);
}

/** A line for each option that a record has. `except` names those that the view has shown in its own way. */
export function fieldLines<T extends Rows>(
  table: Table<T>,
  record: object,
  except: (keyof T)[] = [],
  showTime = (time: string): string => time,
): Labelled[] {
  return table.storedFields.flatMap((field): Labelled[] => {
    const value = writtenIn(record, field, formatGoDuration);
    if (except.includes(field.name) || !value) return [];
    const [label, unit] = field.line ?? [field.label.replace(/ ./g, (start) => start.toUpperCase())];
    if (isNoTimeout(record, field)) return [[label, 'none']];
    const text = field.kind === 'time' ? showTime(String(value)) : [value].flat().join(', ');
    return text ? [[label, unit ? `${text} ${unit}` : text]] : [];
  });
}
