import { fromNanoseconds } from '../../base/duration.js';
import { AjcError } from '../../base/errors.js';
import { defaultLimits } from '../../model/queue.js';
import type { ScheduleRecord } from '../../model/schedule.js';
import type { Store } from '../../store/store.js';
import { findWorkflow } from '../workflows/catalog.js';

/** How long one try of a schedule's task may run. */
export interface TimeLimit {
  /** Milliseconds. */
  readonly length: number;
  /** `queue` stands for the run time of the schedule's queue. */
  readonly from: 'schedule' | 'workflow' | 'queue';
}

/** Undefined when a workflow leaves it to each step, or when the queue cannot be read now. */
export async function timeLimitOf(store: Store, record: ScheduleRecord): Promise<TimeLimit | undefined> {
  if (record.timeout) return { length: fromNanoseconds(record.timeout), from: 'schedule' };
  try {
    if (record.workflow !== undefined) {
      const timeout = (await findWorkflow(store, record.workflow))?.timeout;
      return timeout ? { length: fromNanoseconds(timeout), from: 'workflow' } : undefined;
    }
    const lane = await store.queues.status(store.layout.lane(record.queue));
    return { length: (lane?.limits ?? defaultLimits(record.queue)).runTime, from: 'queue' };
  } catch (error) {
    if (error instanceof AjcError) return undefined;
    throw error;
  }
}
