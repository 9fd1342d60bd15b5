import { hasCode } from '../base/errors.js';
import type { TaskRecord } from '../model/task.js';
import { isFinished } from '../model/task.js';
import { isStopping } from '../model/task-changes.js';
import { mayHaveLogs } from '../model/try-record.js';
import { isWorkflowRun } from '../model/workflow.js';
import type { Hold } from '../store/holds.js';
import type { Store } from '../store/store.js';
import { type StoredTask, WRITE_GAP } from '../store/tasks.js';
import { FOLLOW_UPS } from '../store/waiting.js';

/** For fewer tasks than this, asking about each is as quick as a survey. */
const WORTH_A_SURVEY = 100;

/** What was read once for many removals, and saves asking about each. Whatever it lacks is asked. */
export interface Survey {
  /** The ids of all tasks that have a hold on them, and of all that have a follow-up to come. */
  held?: Set<string>;
  followed?: Set<string>;
  /** No task that was last written before this time has logs left. */
  logsSince?: number;
}

export async function surveyFor(store: Store, tasks: number): Promise<Survey> {
  if (tasks < WORTH_A_SURVEY) return {};
  const unlessMore = async <T>(
    entries: AsyncIterable<T>,
    idOf: (entry: T) => string,
  ): Promise<Set<string> | undefined> => {
    const ids: string[] = [];
    for await (const entry of entries) if (ids.push(idOf(entry)) >= tasks) return undefined;
    return new Set(ids);
  };
  const [held, followed, firstLog] = await Promise.all([
    unlessMore(store.holds.list('*'), ({ on }) => on),
    unlessMore(store.waiting.list(FOLLOW_UPS), ({ taskId }) => taskId),
    store.logs.oldest(),
  ]);
  return { held, followed, logsSince: firstLog - WRITE_GAP };
}

/** Removes a finished record, unless another task needs it or its follow-up is still to come. Says whether it did. */
export async function removeUnlessNeeded(store: Store, task: StoredTask, survey: Survey = {}): Promise<boolean> {
  const { record, sequence, time } = task;
  // Its successor learns from it that the handler has yet to end.
  if (isStopping(record, store.clock.now())) return false;
  const [held, followUp] = await Promise.all([
    survey.held?.has(record.id) !== false && isHeld(store, record.id),
    survey.followed?.has(record.id) ?? store.waiting.find(FOLLOW_UPS, record.id),
  ]);
  if (held || followUp) return false;
  await keepOutcome(store, record);
  if (!(await store.tasks.remove(sequence))) return false;
  await store.holds.release(record);
  if (mayHaveLogs(record.try_records) && time >= (survey.logsSince ?? 0)) await store.logs.forget(record.id);
  return true;
}

/** Its schedule's history may still name it, and the count of failures may have yet to take it in. */
async function keepOutcome(store: Store, task: TaskRecord): Promise<void> {
  const { id, schedule, state, step, follows, created } = task;
  if (schedule === undefined || state === 'complete' || (step ?? follows) !== undefined) return;
  const source = task.scheduled_for === undefined ? 'manual' : 'scheduled';
  const oldest = await store.runs.first(schedule, source);
  if (!oldest || (oldest.task !== id && Date.parse(oldest.time) > Date.parse(created) && !oldest.open?.includes(id)))
    return;
  await store.failures.note(schedule, task).catch((error: unknown) => {
    // Pruning has to go on in a full store. The leading scheduler also notes each failure that it sees.
    if (!hasCode(error, 'storage_full') && !hasCode(error, 'unauthorized')) throw error;
  });
}

async function isHeld(store: Store, id: string): Promise<boolean> {
  for await (const hold of store.holds.list(id)) {
    if (stands(hold, await store.tasks.find(hold.by), store.clock.now())) return true;
    await store.holds.remove(hold);
  }
  return false;
}

/** Whether the task that has a hold still needs it. A run that did not complete needs its steps for a retry. */
export function stands(hold: Hold, by: StoredTask | undefined, now: number): boolean {
  if (by && !isFinished(by.record.state)) return true;
  if (by && isWorkflowRun(by.record)) return by.record.state !== 'complete';
  return hold.time > (by?.time ?? 0) && now - hold.time < WRITE_GAP;
}
