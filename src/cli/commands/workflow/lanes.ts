/** Draws a graph down the left of a list, as `git log --graph` does: each line leads down from a step to what needs it. */
import { dependentsOf, type GraphStep } from '../../../model/graph.js';

/** More lines than this side by side cannot be followed. */
const MOST_LANES = 8;
/** By the sides that a line touches: up 8, down 4, left 2, right 1. */
const JOINTS = ' ───│╭╮┬│╰╯┴│├┤┼';

/** Steps that have the same needs and the same dependents, and so share their lines. */
interface Group<Step> {
  steps: Step[];
  next: Set<Group<Step>>;
}

/** One column of a row. Where a line runs on to the next column, it is padded with that line. */
interface Cell {
  text: string;
  runsOn?: boolean;
}

export interface DrawnRow<Row> {
  drawing: string;
  /** Absent where there are only lines. */
  row?: Row;
}

/**
 * `rowsOf` gives the rows for steps that run side by side, each with one character as its mark. A graph that is too
 * tangled to draw gets the marks alone, each step still below all that it needs.
 */
export function drawLanes<Step extends GraphStep, Row extends { mark: string }>(
  steps: readonly Step[],
  rowsOf: (group: Step[]) => Row[],
): DrawnRow<Row>[] {
  const groups = inDrawingOrder(groupsOf(steps));
  const lanes = new Lanes<Step, Row>();
  for (const group of groups) {
    lanes.add(group, rowsOf(group.steps));
    if (lanes.count > MOST_LANES) {
      return groups.flatMap((each) => rowsOf(each.steps)).map((row) => ({ drawing: row.mark, row }));
    }
  }
  return lanes.lines();
}

function groupsOf<Step extends GraphStep>(steps: readonly Step[]): Group<Step>[] {
  const dependents = dependentsOf(steps);
  const byLinks = new Map<string, Group<Step>>();
  const byName = new Map<string, Group<Step>>();
  for (const step of steps) {
    const links = `${[...(step.needs ?? [])].sort()} ${dependents.get(step.name)?.map(({ name }) => name)}`;
    const group = byLinks.get(links) ?? { steps: [], next: new Set() };
    group.steps.push(step);
    byLinks.set(links, group);
    byName.set(step.name, group);
  }
  for (const group of byLinks.values()) {
    for (const need of group.steps[0]?.needs ?? []) byName.get(need)?.next.add(group);
  }
  return [...byLinks.values()];
}

/** Follows each branch as far as it goes before starting the next, which keeps few lines open. */
function inDrawingOrder<Step>(groups: Group<Step>[]): Group<Step>[] {
  const unmet = new Map<Group<Step>, number>();
  const count = (group: Group<Step>, by: number): number =>
    unmet.set(group, (unmet.get(group) ?? 0) + by).get(group) ?? 0;
  for (const group of groups.flatMap(({ next }) => [...next])) count(group, 1);
  const ready = groups.filter((group) => !unmet.has(group)).reverse();
  const order: Group<Step>[] = [];
  for (let group = ready.pop(); group; group = ready.pop()) {
    order.push(group);
    ready.push(...[...group.next].filter((next) => count(next, -1) === 0).reverse());
  }
  return order;
}

class Lanes<Step, Row extends { mark: string }> {
  /** By column: the groups that its line has yet to reach. It is free once there are none. */
  private readonly bound: Set<Group<Step>>[] = [];
  private readonly rows: { cells: Cell[]; row?: Row }[] = [];

  get count(): number {
    return this.bound.length;
  }

  add(group: Group<Step>, rows: Row[]): void {
    const { bound } = this;
    const above = bound.map(({ size }) => size > 0);
    const inputs = bound.flatMap((lane, column) => (lane.delete(group) ? column : []));
    const column = [...inputs, ...bound.keys()].find((each) => bound[each]?.size === 0) ?? bound.length;
    bound[column] = new Set(group.next);
    const [fed, feeds] = [inputs.length > 0, group.next.size > 0];
    const isStraight = fed && inputs.every((input) => input === column);
    const hasLineAbove = isStraight && (rows.length > 1 || this.rows.at(-1)?.row === undefined);
    if (this.rows.length > 0 && !hasLineAbove) this.join(above, inputs, fed ? column : undefined, column);

    for (const [index, row] of rows.entries()) {
      const left = !fed ? '  ' : index < rows.length - 1 ? '├─' : '╰─';
      const right = !feeds ? '' : index === 0 ? '─╮' : '─┤';
      this.draw(column, rows.length === 1 ? row.mark : left + row.mark + right, row);
    }
    if (rows.length > 1 && feeds) this.draw(column, '╭───╯');
    if (feeds) this.mergeTwin(column, group.next);
  }

  lines(): DrawnRow<Row>[] {
    const widths = this.bound.map((_, column) =>
      this.rows.reduce((most, { cells }) => Math.max(most, cells[column]?.text.length ?? 0), 0),
    );
    const fill = (cells: Cell[]): string[] =>
      widths.map((width, column) => (cells[column]?.text ?? '').padEnd(width + 1, cells[column]?.runsOn ? '─' : ' '));
    return this.rows.map(({ cells, row }) => ({ drawing: fill(cells).join('').slice(0, -1), row }));
  }

  /** Two lines that are bound for the same steps become one. */
  private mergeTwin(column: number, next: Set<Group<Step>>): void {
    const { bound } = this;
    const twin = bound.findIndex(
      (lane, each) => each !== column && lane.size === next.size && [...next].every((group) => lane.has(group)),
    );
    if (twin < 0) return;
    const above = bound.map(({ size }) => size > 0);
    bound[Math.max(column, twin)]?.clear();
    this.join(above, [column, twin], Math.min(column, twin));
  }

  private draw(column: number, text: string, row?: Row): void {
    const cells = this.bound.map(({ size }, each) => ({ text: each === column ? text : size > 0 ? '│' : ' ' }));
    this.rows.push({ cells, row });
  }

  /** A row that leads the `inputs` into the column `into`, passing behind other lines. `next` is the next mark's. */
  private join(above: boolean[], inputs: number[], into: number | undefined, next = into): void {
    const joined = into === undefined ? [] : [...inputs, into];
    const [first, last] = [Math.min(...joined), Math.max(...joined)];
    const cells = this.bound.map(({ size }, column): Cell => {
      const runsOn = column >= first && column < last;
      if (above[column] && !joined.includes(column)) return { text: '│', runsOn };
      const down = column === next ? into !== undefined : size > 0;
      const sides = [above[column], down, column > first && column <= last, runsOn];
      return { text: JOINTS.charAt(sides.reduce((bits, side) => bits * 2 + (side ? 1 : 0), 0)), runsOn };
    });
    this.rows.push({ cells });
  }
}
