import Table from 'cli-table3';
import utils from 'cli-table3/src/utils.js';
import { DAY } from '../base/duration.js';
import { printable } from '../base/text.js';
import { type Column, fitColumns, tableWidth } from './columns.js';
import { formatGoTime } from './output.js';

export type { Column } from './columns.js';
export const { strlen } = utils;

/** `brief` stands in for `text` on a terminal that has no room for the whole table. */
export type Cell = string | number | undefined | { text: string; brief: string };

const HALF_A_YEAR = 182 * DAY;
const ROUNDED = { 'top-left': '╭', 'top-right': '╮', 'bottom-left': '╰', 'bottom-right': '╯' };

/** An instant as the Go tool prints it. In brief, as in `ls -l`, a near one loses its year and a far one its time of day. */
export function timeCell(time: number | string): { text: string; brief: string } {
  const text = formatGoTime(time);
  const [day, month, , clock = ''] = text.split(' ');
  const date = new Date(time);
  const near = Math.abs(date.getTime() - Date.now()) < HALF_A_YEAR;
  return { text, brief: `${day} ${month} ${near ? `${clock.slice(0, 5)} UTC` : date.getUTCFullYear()}` };
}

/**
 * Prints a rounded box with a title, as the Go tool does. On a terminal it is made to fit, as its columns allow, unless
 * `wide` is set: give the command `wideOption()`. Anywhere else it is whole.
 */
export function printTable(
  title: string,
  head: readonly (string | Column)[],
  rows: readonly (readonly Cell[])[],
  { wide }: { wide?: boolean } = {},
): void {
  const columns = head.map((column) => (typeof column === 'string' ? { title: column } : column));
  const titles = columns.map((column) => column.title);
  const textsOf = (form: 'text' | 'brief'): string[][] =>
    rows.map((row) =>
      columns.map((_, index) => {
        const cell = row[index];
        return printable(typeof cell === 'object' ? cell[form] : String(cell ?? ''));
      }),
    );
  const room = (!wide && process.stdout.isTTY && process.stdout.columns) || Infinity;
  const heading = cut(printable(title), room - 4);
  const whole = textsOf('text');
  if (room === Infinity || tableWidth(widestOf(titles, [titles, ...whole])) <= room) {
    draw(heading, titles, whole);
    return;
  }

  const brief = textsOf('brief');
  const widest = widestOf(titles, brief);
  const widths = fitColumns(columns, widest, room);
  const fitted = (row: string[]): string[] =>
    row.flatMap((cell, index) => (widths[index] ? cut(cell, widths[index]) : []));
  draw(heading, fitted(titles), brief.map(fitted));
  const hidden = titles.filter((_, index) => widest[index] && !widths[index]);
  if (hidden.length === 0) return;
  const named = `--wide also shows ${hidden.join(', ')}`;
  process.stderr.write(`${named.length <= room ? named : `--wide shows ${hidden.length} more columns`}\n`);
}

function widestOf(head: readonly string[], body: string[][]): number[] {
  return head.map((_, column) => body.reduce((most, row) => Math.max(most, strlen(row[column] ?? '')), 0));
}

/** Cuts text to a width on the terminal, between whole characters. */
function cut(text: string, width: number): string {
  if (strlen(text) <= width) return text;
  let kept = '';
  for (const character of text) {
    if (strlen(kept + character) >= width) break;
    kept += character;
  }
  return `${kept}…`;
}

function draw(title: string, head: string[], body: string[][]): void {
  // The library's time is quadratic in the rows, so it lays out one that stands for them all, and we repeat its shape.
  const table = new Table({ chars: ROUNDED, style: { head: [], border: [] }, truncate: '~' });
  table.push([{ content: title, colSpan: head.length, hAlign: 'center' }], [...head]);
  if (body.length > 0) table.push(widestOf(head, body).map((width) => ' '.repeat(width)));
  const lines = table.toString().split('\n');
  const blanks = lines.at(-2)?.slice(2, -2).split(' │ ') ?? [];
  const fill = (cell: string, column: number): string => cell + (blanks[column] ?? '').slice(strlen(cell));
  if (body.length > 0) lines[lines.length - 2] = body.map((row) => `│ ${row.map(fill).join(' │ ')} │`).join('\n');
  process.stdout.write(`${lines.join('\n')}\n`);
}
