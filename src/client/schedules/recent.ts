import { inParallel } from '../../base/async.js';
import type { StoredSchedule } from '../../model/schedule.js';
import type { Store } from '../../store/store.js';
import { historyOf, type RunWithTask, type ScheduleStatus, statusOf } from './read.js';

/** How a schedule stands, with its next five runs and its last ten. */
export interface Recent<Kept> extends Omit<ScheduleStatus, 'last'> {
  runs: Kept[];
}

/** In the same order. A task's record can be a megabyte, so few are read at once, and only what `keep` takes stays. */
export async function recentOf<Kept>(
  store: Store,
  schedules: StoredSchedule[],
  keep: (entry: RunWithTask) => Kept,
): Promise<Recent<Kept>[]> {
  const all: Recent<Kept>[] = [];
  await inParallel(schedules.entries(), 4, async ([index, stored]) => {
    const [{ last, ...status }, runs] = await Promise.all([
      statusOf(store, stored, 5),
      historyOf(store, stored, 10, keep),
    ]);
    all[index] = { ...status, runs };
  });
  return all;
}
