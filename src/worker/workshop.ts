import { sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { hasCode } from '../base/errors.js';
import type { TroubleLog } from '../base/trouble.js';
import { removeUnlessNeeded } from '../lifecycle/removal.js';
import type { Backoff } from '../model/backoff.js';
import type { QueueLimits } from '../model/queue.js';
import type { TaskRecord, TaskState } from '../model/task.js';
import type { HeldItem } from '../store/items.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import type { Membership } from '../upkeep/membership.js';
import type { Isolation } from './isolation.js';
import type { LogWriter } from './logs/log-writer.js';
import type { Pacer } from './pacer.js';
import type { Reporter } from './reporter.js';
import type { Router } from './router.js';

/** Failures that pass, or that an operator can mend while the worker waits. */
const MENDABLE = ['unavailable', 'storage_full', 'unauthorized'] as const;

/** What all the items of one worker share. */
export interface Workshop {
  workerId: string;
  /** By task: who is claiming or running it. One worker can be given several items of one task. */
  claimants: Map<string, { readonly item: HeldItem; readonly claimedAt: number }>;
  store: Store;
  router: Router;
  reporter: Reporter;
  logWriter: LogWriter;
  pacer: Pacer;
  isolation: Isolation;
  membership: Pick<Membership, 'onHeartbeat'>;
  trouble: TroubleLog;
  backoff: Backoff;
  discard: ReadonlySet<TaskState>;
  allowUnsigned: boolean;
  /** Aborts when the worker is told to stop. */
  stopping: AbortSignal;
  /** Aborts when the grace of a stopping worker is over: nothing more may start. */
  graceOver: AbortSignal;
  /** Aborts when the worker no longer waits for the broker or for a handler. Upkeep rescues what is left. */
  givenUp: AbortSignal;
}

/** What a task's queue says about running it. */
export interface QueueRules {
  readonly limits: QueueLimits;
  /** Milliseconds. */
  readonly rescueAfter: number | undefined;
}

/** Repeats a step for as long as the broker cannot take it. */
export async function insist<T>({ store, trouble, givenUp }: Workshop, step: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      const result = await step();
      trouble.clear();
      return result;
    } catch (error) {
      const passing = MENDABLE.some((code) => hasCode(error, code));
      if (!passing || givenUp.aborted || store.broker.closed) throw error;
      trouble.report(error);
      await sleep(store.clock, SECOND / 4, givenUp);
    }
  }
}

/** The record with the mark that has it removed, if the worker discards tasks in its state. */
export function markedForDiscard({ discard }: Workshop, record: TaskRecord): TaskRecord {
  return discard.has(record.state) ? { ...record, discard: true } : record;
}

/** A schedule's task must outlast any replay of its slot. Upkeep removes those later, and any that is still needed. */
export async function discardIfMarked(store: Store, task: StoredTask): Promise<void> {
  const { discard, schedule, scheduled_for } = task.record;
  if (discard && (schedule ?? scheduled_for) === undefined) await removeUnlessNeeded(store, task);
}
