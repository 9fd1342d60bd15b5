import { compareEntries, missing } from './differences.js';

export type Metrics = Record<string, { type: string; labels: string[] }>;

/**
 * The metrics under their full names. No one process exports them all, so they come from the table of the metrics page,
 * which test/monitor/docs.test.ts holds to the code. A scrape supplies their prefix.
 */
export function readMetrics(page: string, scrape: string): Metrics {
  const [, prefix] = /^# TYPE (\w*)task_update_total /m.exec(scrape) ?? [];
  const rows = page.matchAll(/^\| `(\w+)` +\| (counter|gauge|summary|histogram) +\|([^|]*)\|/gm);
  return Object.fromEntries(
    Array.from(rows, ([, name, type, labels]) => [
      `${prefix}${name}`,
      { type: type!, labels: labels!.match(/\w+/g) ?? [] },
    ]),
  );
}

export function compareMetrics(released: Metrics, current: Metrics): string[] {
  return compareEntries(released, current, '', (before, after, name) => [
    ...(before.type === after.type ? [] : [`${name} became a ${after.type}`]),
    ...missing(before.labels, after.labels, name),
  ]);
}
