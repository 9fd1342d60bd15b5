/** Results go to stdout and everything else to stderr. Each function here makes its text safe for a terminal. */

import type { Command } from 'commander';
import { AjcError } from '../base/errors.js';
import { indentJson, writeJson } from '../base/json-text.js';
import { maskText } from '../base/mask.js';
import { printable, shorten } from '../base/text.js';
import { hintIn } from '../model/namespace.js';
import { standingOf } from '../model/standing.js';
import type { TaskRecord } from '../model/task.js';
import { globalsOf } from './globals.js';

/** Prints a line, or each of several. A line break inside one is shown as an escape. */
export function print(lines: string | readonly string[] = ''): void {
  const all = [lines].flat();
  if (all.length > 0) process.stdout.write(`${all.map(printable).join('\n')}\n`);
}

/** Text that quotes a command, made to act on the namespace that this one does. */
export function hint(text: string): string {
  return hintIn(process.env.AJC_NAMESPACE, text);
}

/** A remark on stderr, beside the result. */
export function note(text: string, kind: 'note' | 'warning' = 'note'): void {
  process.stderr.write(`ajc: ${kind}: ${printable(hint(text))}\n`);
}

/** Nothing is masked. The escapes for a terminal are JSON's own, so the value is unchanged. */
export function printJson(value: unknown): void {
  print(indentJson(writeJson(value)).split('\n'));
}

/** A label and its value. A row with no value is left out; one with several takes a line for each. */
export type Labelled = [label: string, value: string | number | boolean | undefined | readonly string[]];

/** Prints labels right-aligned on their colons. `width` is the least room for a label, indentation included. */
export function printLabels(rows: readonly Labelled[], width = 0): void {
  const shown = rows
    .map(([label, value]) => ({ label, values: [value ?? []].flat() }))
    .filter(({ values }) => values.length > 0);
  const column = Math.max(width, ...shown.map(({ label }) => label.length + 2));
  for (const { label, values } of shown) {
    print(values.map((value, index) => `${(index === 0 ? `${label}:` : '').padStart(column + 1)} ${value}`));
  }
}

/** A payload, a result or an error as a table or a view shows it: secrets masked, then cut to `limit` characters. */
export function masked(command: Command, text: string, limit = Infinity): string {
  return shorten(maskText(text, globalsOf(command).secretKeys), limit);
}

/** Makes a command that waited for a task fail, unless the task completed. */
export function requireComplete(command: Command, task: TaskRecord): void {
  const { id, state, last_err } = task;
  if (state === 'complete') return;
  throw new AjcError(
    'conflict',
    `task ${id} ended as ${standingOf(task)}${last_err ? `: ${masked(command, last_err)}` : ''}`,
  );
}

/** An instant as the Go tool prints it: `17 Feb 22 17:40:37 UTC`. */
export function formatGoTime(time: number | string): string {
  const [, day, month, year = '', clock] = new Date(time).toUTCString().split(' ');
  return `${day} ${month} ${year.slice(-2)} ${clock} UTC`;
}
