import { SECOND } from '../../base/duration.js';
import type { Meter } from '../../model/meter.js';
import { DEFAULT_QUEUE } from '../../model/names.js';
import { countRows } from '../backlog.js';
import type { Pool } from '../pool.js';

/** Counts the rows before each scrape. A queue that has had any goes back to 0, rather than lose its series. */
export function exportBacklog(meter: Meter, pool: Pool): () => void {
  const seen = new Set([DEFAULT_QUEUE]);
  return meter.beforeScrape(async () => {
    const backlogs = new Map((await pool.use(countRows)).map((backlog) => [backlog.queue, backlog]));
    for (const queue of backlogs.keys()) seen.add(queue);
    // Past its cap a metric's series share one, where a queue with rows must have the last word.
    for (const queue of [...seen].sort((a, b) => Number(backlogs.has(a)) - Number(backlogs.has(b)))) {
      const { waiting = 0, oldest_ms = 0, set_aside = 0 } = backlogs.get(queue) ?? {};
      meter.record('postgres_waiting_rows', { queue }, waiting);
      meter.record('postgres_oldest_waiting_seconds', { queue }, oldest_ms / SECOND);
      meter.record('postgres_set_aside_rows', { queue }, set_aside);
    }
  });
}
