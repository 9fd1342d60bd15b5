import type { ScheduleRecord, StoredSchedule } from '../../model/schedule.js';
import type { Store } from '../../store/store.js';
import type { Difference } from '../differences.js';
import { getSchedule } from './read.js';
import { changedFields } from './written.js';

/** Who stored a definition, and how it differs from the one before. */
export interface Authorship {
  /** As the writer gave it, so it is a record and not a proof. Release 0.1.0 and the Go tool give none. */
  readonly changedBy?: string;
  /** Whether this write added the schedule. */
  readonly created: boolean;
  /**
   * By the names of ajc.yaml. Secrets are masked, and a payload is given by its size. Undefined when the definition
   * before it is not kept.
   */
  readonly changes?: Difference[];
}

export interface Revision extends StoredSchedule, Authorship {}

/** The definitions that the bucket still has of a schedule, newest first. */
export async function scheduleRevisions(store: Store, name: string): Promise<Revision[]> {
  await getSchedule(store, name);
  const revisions: Revision[] = [];
  let before: ScheduleRecord | undefined;
  for await (const { stored, author } of store.schedules.revisions(name)) {
    if (stored) {
      const changes = before && changedFields(before, stored.record);
      revisions.unshift({ ...stored, changedBy: author, created: !before && isFirst(stored.record), changes });
    }
    before = stored?.record;
  }
  return revisions;
}

/** An edit leaves one of these two. */
function isFirst({ since, earlier }: ScheduleRecord): boolean {
  return !since && !earlier;
}
