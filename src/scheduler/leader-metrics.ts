import type { Store } from '../store/store.js';

/** Lets those who scrape only some of the schedulers tell that one of the others leads. Returns a function that stops that. */
export function exportOtherLeader(store: Store, election: string, name: string): () => void {
  return store.meter.beforeScrape(async () => {
    // A lease that cannot be read in time must not leave the last answer standing.
    store.meter.record('task_scheduler_other_leader', {}, 0);
    const lease = store.broker.connected ? await store.leases.get(election) : undefined;
    // The lease of a Go scheduler has no holder.
    store.meter.record('task_scheduler_other_leader', {}, Number(lease?.holder !== undefined && lease.name !== name));
  });
}
