/** Decides which columns of a table a terminal has room for, and how wide each is. Pure. */

/** A bare title is a column that is always shown whole. */
export interface Column {
  title: string;
  /** It may be left out when room is short. Those with the lowest number go first. */
  drop?: number;
  /** Its cells may be cut to this width. That comes before any column is left out. */
  least?: number;
}

/** The borders take this much for each column, and one more. */
const BORDER = 3;
/** When nothing is left to drop, columns that may be cut go down to this. */
const NARROWEST = 4;

export function tableWidth(widths: readonly number[]): number {
  return widths.reduce((sum, width) => sum + (width && width + BORDER), 1);
}

/** The width of each column, given that of its widest cell. It is 0 for one that is left out. */
export function fitColumns(columns: readonly Column[], widest: readonly number[], room: number): number[] {
  const full = columns.map(({ title }, index) => Math.max(1, title.length, widest[index] ?? 0));
  const least = columns.map(({ title, least = Infinity }, index) =>
    Math.min(full[index] ?? 0, Math.max(title.length, least)),
  );
  const widths = [...least];
  const rankOf = (index: number): number => (widest[index] ? (columns[index]?.drop ?? 0) : -Infinity);
  const spare = columns.flatMap(({ drop }, index) => (drop === undefined ? [] : [index]));
  const dropped: number[] = [];
  for (const index of spare.sort((a, b) => rankOf(a) - rankOf(b) || 0)) {
    if (tableWidth(widths) <= room) break;
    widths[index] = 0;
    dropped.unshift(index);
  }
  // The last to go may have been wide enough to leave room for an earlier one.
  for (const index of dropped.filter((each) => widest[each])) {
    if (tableWidth(widths) + (least[index] ?? 0) + BORDER <= room) widths[index] = least[index] ?? 0;
  }

  const flexible = columns.flatMap((column, index) => (column.least !== undefined && widths[index] ? [index] : []));
  const widthOf = (index: number): number => widths[index] ?? 0;
  for (let left = room - tableWidth(widths); left !== 0; left -= Math.sign(left)) {
    const step = Math.sign(left);
    // The narrowest grows first, and the widest shrinks first.
    const [index] = flexible
      .filter((each) => (step > 0 ? widthOf(each) < (full[each] ?? 0) : widthOf(each) > NARROWEST))
      .sort((a, b) => step * (widthOf(a) - widthOf(b)));
    if (index === undefined) break;
    widths[index] = widthOf(index) + step;
  }
  return widths;
}
