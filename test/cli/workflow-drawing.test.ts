import fc from 'fast-check';
import { expect, test } from 'vitest';
import { drawLanes } from '../../src/cli/commands/workflow/lanes.js';
import { runLines } from '../../src/cli/commands/workflow/steps.js';

const linesOf = (graph: Record<string, string>) =>
  drawLanes(
    Object.entries(graph).map(([name, needs]) => ({ name, needs: needs.match(/\w+/g) ?? [] })),
    (group) => group.map(({ name }) => ({ mark: '●', name })),
  );
const drawn = (graph: Record<string, string>) =>
  linesOf(graph).map(({ drawing, row }) => `${drawing} ${row?.name ?? ''}`.trimEnd());

test('a diamond opens and closes', () => {
  expect(drawn({ a: '', b: 'a', c: 'a', d: 'b c' })).toEqual(['●     a', '├─●─╮ b', '╰─●─┤ c', '╭───╯', '●     d']);
});

test('a chain of any length keeps to one column', () => {
  const lines = drawn(Object.fromEntries(Array.from({ length: 2000 }, (_, n) => [`s${n}`, n ? `s${n - 1}` : ''])));
  expect([...lines.slice(0, 3), lines.at(-1)]).toEqual(['● s0', '│', '● s1', '● s1999']);
});

test('branches that lead to the same step join as they end', () => {
  expect(drawn({ a: '', b: 'a', c: 'a', b2: 'b', c2: 'c', z: 'b2 c2' })).toEqual([
    '●   a',
    '├─╮',
    '│ ● b',
    '│ │',
    '│ ● b2',
    '│ │',
    '● │ c',
    '│ │',
    '● │ c2',
    '├─╯',
    '●   z',
  ]);
});

test('every step of any graph is listed once, below all that it needs', () => {
  const graphs = fc.array(fc.uniqueArray(fc.nat(29), { maxLength: 4 }), { minLength: 1, maxLength: 30 });
  const property = fc.property(graphs, (picks) => {
    const needs = picks.map((picked, step) => picked.filter((need) => need < step).map((need) => `s${need}`));
    const lines = linesOf(Object.fromEntries(needs.map((each, step) => [`s${step}`, each.join(' ')])));
    const order = lines.flatMap(({ row }) => row?.name ?? []);
    expect([...order].sort()).toEqual(needs.map((_, step) => `s${step}`).sort());
    expect(needs.every((each, step) => each.every((need) => order.indexOf(need) < order.indexOf(`s${step}`)))).toBe(
      true,
    );
    expect(new Set(lines.map(({ drawing }) => drawing.length)).size).toBe(1);
  });
  fc.assert(property, { seed: 4, numRuns: 200 });
});

test('a fan-in of 1,000 is folded to the steps that need attention', () => {
  const step = (name: string, fields: object) => ({
    name,
    taskId: 'id',
    needs: [],
    ignoreFailures: [],
    tries: 1,
    ...fields,
  });
  const parts = Array.from({ length: 1000 }, (_, n) =>
    step(`p${n}`, n === 700 ? { state: 'expired', error: 'disk full' } : { state: 'complete' }),
  );
  const steps: any = [...parts, step('sum', { state: 'unreachable', tries: 0, needs: parts.map(({ name }) => name) })];
  const view = { now: 0, mask: (error: string) => error };
  expect(runLines(steps, view).slice(10)).toEqual([
    '  ✖─┤  p700  expired      1      id                         disk full',
    '  ⋮─┤  and 990 more: 990 complete; "ajc workflow view --all" lists them',
    '╭───╯',
    '○      sum   unreachable         id    p0, p1 and 998 more',
  ]);
  expect(runLines(steps, { ...view, all: true })).toHaveLength(1003);
});

test('a narrow terminal gets errors below the drawing, then fewer columns, so that no line of it wraps', () => {
  const steps: any = [
    { name: 'a', taskId: 'id-of-a', needs: [], state: 'expired', tries: 1, error: '満杯です\n' },
    { name: 'b', taskId: 'id-of-b', needs: ['a'], state: 'unreachable', tries: 0, error: 'a failed' },
  ];
  const linesAt = (width: number) => runLines(steps, { width, now: 0, mask: (error) => error });
  expect(linesAt(55)[1]).toBe('✖  a     expired      1      id-of-a         満杯です\\n');
  expect(linesAt(54)).toEqual([
    '   Step  State        Tries  Task     Needs',
    '✖  a     expired      1      id-of-a',
    '│',
    '○  b     unreachable         id-of-b  a',
    '',
    '✖ a: 満杯です\\n',
  ]);
  expect([42, 35].map((width) => linesAt(width)[0])).toEqual([
    '   Step  State        Tries  Task',
    '   Step  State        Tries',
  ]);
});
