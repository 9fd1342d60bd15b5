import { formatInstant } from '../base/clock.js';
import { fromNanoseconds } from '../base/duration.js';
import { zoneOf } from '../cron/parse.js';
import { TASK_FIELDS } from '../model/fields/task.js';
import { randomId, slotTaskId } from '../model/id.js';
import { DEFAULT_QUEUE } from '../model/names.js';
import { wrapAsGo } from '../model/payload.js';
import { type ScheduleRecord, wrapsPayload } from '../model/schedule.js';
import { signTask } from '../model/signature.js';
import { DEFAULT_MAX_TRIES, type TaskRecord } from '../model/task.js';
import { ended } from '../model/task-changes.js';
import { asWorkflowRun, type WorkflowRecord } from '../model/workflow.js';
import type { Store } from '../store/store.js';

const NO_WORKFLOW = 'there is no workflow named';

/** Whether a task stands for a run that could not be created. */
export function lacksWorkflow({ tries, last_err }: TaskRecord): boolean {
  return tries === 0 && last_err?.startsWith(NO_WORKFLOW) === true;
}

export interface Occasion {
  /** Without a slot the task gets a random id, as for a run by hand. */
  slot?: number;
  /** The slot before that one. */
  previous?: number;
  /** The deadline counts from here. */
  due: number;
  waitsFor?: string;
}

/**
 * The record of the task that a schedule creates, or of its run of `workflow`. Should its workflow be missing, the task
 * has failed from the start, so that history, follow-ups and the count of failures all tell of it.
 */
export function scheduleTask(
  store: Store,
  schedule: ScheduleRecord,
  { slot, previous, due, waitsFor }: Occasion,
  workflow?: WorkflowRecord,
): TaskRecord {
  const now = store.clock.now();
  const task: TaskRecord = {
    ...TASK_FIELDS.copy(schedule),
    id: slot === undefined ? randomId(now) : slotTaskId(schedule.name, slot),
    type: schedule.task_type,
    queue: schedule.queue,
    payload: wrapsPayload(schedule) ? wrapAsGo(schedule.payload ?? null) : (schedule.payload ?? null),
    deadline: schedule.deadline ? formatInstant(due + fromNanoseconds(schedule.deadline)) : undefined,
    max_tries: schedule.max_tries > 0 ? schedule.max_tries : DEFAULT_MAX_TRIES,
    state: waitsFor === undefined ? 'new' : 'blocked',
    created: formatInstant(now),
    tries: 0,
    schedule: schedule.name,
    scheduled_for: slot === undefined ? undefined : formatInstant(slot),
    previous_slot: previous === undefined ? undefined : formatInstant(previous),
    timezone: zoneOf(schedule.schedule) ?? 'UTC',
    waits_for: waitsFor,
    overlap: schedule.overlap === 'allow' ? undefined : schedule.overlap,
    follow_ups: schedule.follow_ups,
  };
  if (schedule.workflow === undefined) return signTask(task, store.signingKey);
  if (!workflow) {
    return signTask(ended(task, 'terminated', `${NO_WORKFLOW} ${schedule.workflow}`, now), store.signingKey);
  }
  // A schedule stores these two even when nobody chose them.
  const queue = task.queue === DEFAULT_QUEUE ? undefined : task.queue;
  const max_tries = task.max_tries === DEFAULT_MAX_TRIES ? undefined : task.max_tries;
  return asWorkflowRun(task, { ...task, queue, max_tries }, workflow, store.signingKey);
}
