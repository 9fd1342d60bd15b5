import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { fitColumns, tableWidth } from '../../src/cli/columns.js';
import { printTable, strlen, timeCell } from '../../src/cli/table.js';

afterEach(() => void vi.unstubAllGlobals());

/** The lines of both streams, on a terminal of so many columns or in a pipe. */
function drawn(columns: number | undefined, ...table: Parameters<typeof printTable>) {
  let text = '';
  const stream = { isTTY: columns !== undefined, columns, write: (more: string) => (text += more) };
  vi.stubGlobal('process', { ...process, stdout: stream, stderr: stream });
  printTable(...table);
  vi.unstubAllGlobals();
  return text.trimEnd().split('\n');
}

const HEAD = ['ID', { title: 'Created', drop: 1 }, { title: 'Queue', drop: 2 }, { title: 'Error', least: 8 }];
const ROWS = [['3NljwFuz7O', timeCell('2020-02-17T17:40:37Z'), 'EMAIL', '日本語のエラーです']];

test('a table is whole in a pipe, with --wide, and on a terminal that has room', () => {
  const whole = drawn(undefined, 'T', HEAD, ROWS);
  expect(whole[5]).toBe('│ 3NljwFuz7O │ 17 Feb 20 17:40:37 UTC │ EMAIL │ 日本語のエラーです │');
  expect(drawn(30, 'T', HEAD, ROWS, { wide: true })).toEqual(whole);
  expect(drawn(68, 'T', HEAD, ROWS)).toEqual(whole);
});

test('a narrow terminal gets brief cells, then cut ones, then fewer columns, and is told which are missing', () => {
  expect(drawn(67, 'T', HEAD, ROWS)[5]).toBe('│ 3NljwFuz7O │ 17 Feb 2020 │ EMAIL │ 日本語のエラーです │');
  expect(drawn(48, 'T', HEAD, ROWS)[5]).toBe('│ 3NljwFuz7O │ 17 Feb 2020 │ EMAIL │ 日本語の… │');
  expect(drawn(34, 'T', HEAD, ROWS).slice(3)).toEqual([
    '│ ID         │ Queue │ Error     │',
    '├────────────┼───────┼───────────┤',
    '│ 3NljwFuz7O │ EMAIL │ 日本語の… │',
    '╰────────────┴───────┴───────────╯',
    '--wide also shows Created',
  ]);
});

test('a long title is cut to the terminal too', () => {
  expect(Math.max(...drawn(40, 'long '.repeat(30), HEAD, ROWS).map(strlen))).toBeLessThanOrEqual(40);
});

test('an empty column goes before any that has something to show', () => {
  const columns = [1, 2].map((drop) => ({ title: 'abc', drop }));
  expect(fitColumns(columns, [3, 0], 10)).toEqual([3, 0]);
});

test('columns fit whenever those that must stay can, and only those that may be are dropped or cut', () => {
  const some = fc.option(fc.integer({ min: 4, max: 20 }), { nil: undefined, freq: 2 });
  const column = fc.record({ title: fc.constant('Name'), drop: some, least: some, widest: fc.nat(60) });
  fc.assert(
    fc.property(fc.array(column, { minLength: 1, maxLength: 9 }), fc.integer({ min: 20, max: 200 }), (all, room) => {
      const widths = fitColumns(
        all,
        all.map(({ widest }) => widest),
        room,
      );
      const needed = all.map(({ drop, least, widest }) => (drop ? 0 : least ? 4 : Math.max(4, widest)));
      expect(tableWidth(widths)).toBeLessThanOrEqual(Math.max(room, tableWidth(needed)));
      for (const [index, { drop, least, widest }] of all.entries()) {
        if (!drop) expect(widths[index]).toBeGreaterThan(0);
        if (!least) expect([0, Math.max(4, widest)]).toContain(widths[index]);
      }
    }),
    { seed: 1 },
  );
});
