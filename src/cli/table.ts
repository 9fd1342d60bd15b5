import Table from 'cli-table3';
import utils from 'cli-table3/src/utils.js';
import { printable } from '../base/text.js';

export const { strlen } = utils;

export type Cell = string | number | undefined;

const ROUNDED = { 'top-left': '╭', 'top-right': '╮', 'bottom-left': '╰', 'bottom-right': '╯' };

/** Prints a rounded box with a title, as the Go tool does. */
export function printTable(title: string, head: readonly string[], rows: readonly (readonly Cell[])[]): void {
  const body = rows.map((row) => head.map((_, column) => printable(String(row[column] ?? ''))));
  // The library's time is quadratic in the rows, so it lays out one that stands for them all, and we repeat its shape.
  const widest = head.map((_, column) => body.reduce((most, row) => Math.max(most, strlen(row[column] ?? '')), 0));
  const table = new Table({ chars: ROUNDED, style: { head: [], border: [] }, truncate: '~' });
  table.push([{ content: printable(title), colSpan: head.length, hAlign: 'center' }], [...head]);
  if (body.length > 0) table.push(widest.map((width) => ' '.repeat(width)));
  const lines = table.toString().split('\n');
  const blanks = lines.at(-2)?.slice(2, -2).split(' │ ') ?? [];
  const fill = (cell: string, column: number): string => cell + (blanks[column] ?? '').slice(strlen(cell));
  if (body.length > 0) lines[lines.length - 2] = body.map((row) => `│ ${row.map(fill).join(' │ ')} │`).join('\n');
  process.stdout.write(`${lines.join('\n')}\n`);
}
