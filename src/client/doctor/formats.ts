/** Checks that every scheduler can read every schedule. */

import { quote } from '../../base/text.js';
import { outdatedSchedulers } from '../../lifecycle/schedule-format.js';
import { EXTENDED_FORMAT } from '../../model/schedule.js';
import type { ScheduleRevision } from '../../store/schedules.js';
import type { Store } from '../../store/store.js';
import { fault, some, type Verdict } from './finding.js';

/** Storing such a schedule is refused, but an old scheduler may have been started since. Says nothing when all is well. */
export async function checkFormats(store: Store, schedules: readonly ScheduleRevision[]): Promise<Verdict[]> {
  const names = schedules.flatMap(({ name, stored }) => (stored?.record.format === EXTENDED_FORMAT ? quote(name) : []));
  const old = names.length > 0 ? await outdatedSchedulers(store) : [];
  if (old.length === 0) return [];
  return [
    fault(`${some(old)} cannot fire these schedules: ${some(names)}`, 'upgrade or stop each scheduler that is named'),
  ];
}
