import { z } from 'zod';
import { invalid } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { count } from '../../model/fields/schemas.js';
import { parseInput, scheduleArrangement } from '../../model/input.js';
import type { Store } from '../../store/store.js';
import type { ScheduleListOptions } from './api.js';
import { Catalog } from './catalog.js';
import { arrangeStatuses, matchesFilter, type ScheduleStatus, statusOfAll } from './read.js';

const listing = scheduleArrangement.extend({ limit: count(1).optional(), after: z.string().optional() });
/** With an `outcome`, the last runs of this many schedules are read at a time until the page is full. */
const CHECKED_AT_ONCE = 256;

/** Lists schedules from a copy in memory, so that each call after the first reads only what has changed. */
export class ScheduleLister {
  private catalog: Catalog | undefined;

  constructor(private readonly store: Store) {}

  async list({ outcome, sort, limit, after, ...filter }: ScheduleListOptions = {}): Promise<ScheduleStatus[]> {
    const { store } = this;
    const { limit: most = Infinity, ...asked } = parseInput(listing, { outcome, sort, limit, after });
    const byName = (asked.sort ?? 'name') === 'name';
    if (after !== undefined && !byName) throw invalid('after works only in the order of names', { field: 'after' });
    this.catalog ??= new Catalog(store);
    await this.catalog.sync();
    for (const { name, fault } of this.catalog.invalid)
      store.log.warn({}, `Ignoring the invalid schedule ${quote(name)}: ${fault}`);

    const left = this.catalog.all.filter(
      (stored) => matchesFilter(stored, filter) && stored.record.name > (after ?? ''),
    );
    let found: ScheduleStatus[] = [];
    while (left.length > 0 && found.length < most) {
      const next = left.splice(0, byName ? Math.max(most, outcome ? CHECKED_AT_ONCE : 0) : Infinity);
      // The caller may change what it is given.
      const copies = next.map((stored) => ({ ...stored, record: structuredClone(stored.record) }));
      found = found.concat(arrangeStatuses(await statusOfAll(store, copies), asked));
    }
    return found.slice(0, most);
  }
}
