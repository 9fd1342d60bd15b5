/** Whether users give a thing to ajc, which then may not be narrowed, or get it, which then may not lose anything. */
export type Direction = 'input' | 'output';

/** The shortest of some lists of differences: that of the best match. */
export function fewest(results: (string[] | undefined)[]): string[] | undefined {
  return results.filter((result) => result !== undefined).sort((a, b) => a.length - b.length)[0];
}

/** A line for each released name that is not among the current ones. */
export function missing(released: readonly string[] = [], current: readonly string[] = [], where: string): string[] {
  return released.filter((name) => !current.includes(name)).map((name) => `${where} lost ${name}`);
}

/** Compares the entries that two tables share, and reports those that only the released one has. */
export function compareEntries<Entry>(
  released: Record<string, Entry> = {},
  current: Record<string, Entry> = {},
  prefix: string,
  compare: (before: Entry, after: Entry, path: string) => string[],
): string[] {
  return Object.entries(released).flatMap(([name, before]) =>
    Object.hasOwn(current, name) ? compare(before, current[name]!, prefix + name) : `${prefix}${name} is gone`,
  );
}
