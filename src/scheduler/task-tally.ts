import { startedAt } from '../lifecycle/started.js';
import { isUnderWay } from '../lifecycle/succession.js';
import type { RunRecord } from '../model/run.js';
import type { ScheduleRecord } from '../model/schedule.js';
import { isFinished } from '../model/task.js';
import type { Failure } from '../store/failures.js';
import type { Store } from '../store/store.js';

/** Bounds an entry's size when tasks pile up. The oldest are kept, as they are the ones about to finish. */
const MOST_OPEN = 100;

/** How a schedule's tasks stand. */
export interface TaskTally {
  /** Its unfinished tasks, oldest first. */
  open: string[];
  /** Under `skipIfWaiting`: the oldest of those that has not started, and when it was created. */
  waiting?: { task: string; since: number };
  /** How many have failed in a row. */
  failures: number;
  /** When the last of those that were open finished, if their records tell. */
  finishedAt?: number;
}

/**
 * The count of failures in a row after one more finished task, given unless it completed. A cancelled task neither fails
 * nor succeeds.
 */
function countFailure(failures: number, failure: { cancelled?: boolean } | undefined): number {
  if (!failure) return 0;
  return failure.cancelled ? failures : failures + 1;
}

/** Brings the tally noted in a run up to date. Failures count only for runs after `since`. */
export async function tallyAfter(
  store: Store,
  schedule: ScheduleRecord,
  run: RunRecord | undefined,
  since: number,
): Promise<TaskTally> {
  if (!run) return { open: [], failures: 0 };
  const { name, overlap = 'allow', pause_after_failures: counts } = schedule;
  // Tasks that wait in line end in order, so those far back need not be read, however long the line.
  const inLine = overlap === 'queue';
  const ids = [...(run.open ?? []).slice(0, inLine ? undefined : MOST_OPEN), ...(run.task ? [run.task] : [])];
  const tally: TaskTally = { open: [], failures: run.failures ?? 0 };
  let noted: Map<string, Failure> | undefined;
  while (ids.length > 0 && !(inLine && tally.open.length >= 2)) {
    const some = ids.splice(0, inLine ? 2 : Infinity);
    for (const [index, task] of (await Promise.all(some.map((id) => store.tasks.find(id)))).entries()) {
      const record = task?.record;
      const id = some[index] ?? '';
      const turn = overlap === 'allow' ? undefined : (record ?? (await store.remains.get(id)).value);
      if (turn ? await isUnderWay(store, turn) : record && !isFinished(record.state)) {
        tally.open.push(id);
        if (schedule.skip_if_waiting && !tally.waiting && record && (await startedAt(store, record)) === undefined)
          tally.waiting = { task: id, since: Date.parse(record.created) };
        continue;
      }
      const failed = record?.state === 'complete' ? undefined : record;
      if (counts && failed) await store.failures.note(name, failed);
      // Whoever removes the record of a failed task notes the failure first.
      if (counts && !record) noted ??= await store.failures.of(name);
      tally.failures = countFailure(tally.failures, record ? failed : noted?.get(id));
      if (task) tally.finishedAt = Math.max(tally.finishedAt ?? 0, task.time);
    }
  }
  tally.open.push(...ids);
  return Date.parse(run.slot) > since ? tally : { ...tally, failures: 0 };
}
