import { MINUTE } from '../base/duration.js';
import { type AjcError, hasCode, hasReason } from '../base/errors.js';
import { turnOf } from '../model/concurrency.js';
import { randomId } from '../model/id.js';
import type { TaskRecord } from '../model/task.js';
import { ended } from '../model/task-changes.js';
import { isWorkflowRun } from '../model/workflow.js';
import type { Lane } from '../store/lanes.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { type Wait, waitingRoomOf } from '../store/waiting.js';
import { blockersOf } from './blockers.js';

/** The sweep finds a later deadline in good time. */
const NEAR_DEADLINE = MINUTE;

/** What keeps a task out of its queue for now, by its record alone. A workflow's run never enters one. */
export function waitOf(task: TaskRecord, now: number): Wait | undefined {
  const due = task.not_before === undefined ? 0 : Date.parse(task.not_before);
  const after = task.state === 'blocked' ? blockersOf(task) : [];
  if (after.length > 0) return { due, after };
  return due > now || isWorkflowRun(task) || task.concurrency_key !== undefined ? { due } : undefined;
}

/** Puts a task in the waiting stream, from where upkeep returns it to its queue. */
export async function park(store: Store, task: TaskRecord, wait: Wait): Promise<void> {
  if (isWorkflowRun(task)) await store.workflows.note(task);
  await store.waiting.put(waitingRoomOf(task), task.id, { ...wait, priority: task.priority, turn: turnOf(task) });
}

/** Whether a task has no place yet. Whoever stored it may have died between its two writes. */
export async function isStranded(store: Store, task: TaskRecord): Promise<boolean> {
  if (task.state !== 'new' && task.state !== 'blocked') return false;
  // A waiting task gets its item before it loses its entry, so this order cannot miss both.
  if (await store.waiting.find(waitingRoomOf(task), task.id)) return false;
  return !(await store.items.find(store.layout.laneOfTask(task), task.id));
}

/** Writes to a lane, first creating it if it turns out to be missing. */
export async function intoLane(store: Store, lane: Lane, write: () => Promise<unknown>): Promise<void> {
  try {
    await write();
  } catch (error) {
    if (!hasReason(error, 'stream_not_found')) throw error;
    await store.queues.ensure(lane);
    await write();
  }
}

/**
 * Moves a task to its queue's normal lane, if `error` is the server's refusal to create the lane of its priority, as for
 * `max_streams`. Says whether that was so.
 */
export async function dropPriority(store: Store, lane: Lane, id: string, error: unknown): Promise<boolean> {
  if (lane.priority === 'normal' || !(hasCode(error, 'invalid_argument') || hasReason(error, 'no_room'))) return false;
  if (await store.queues.status(lane)) return false;
  const task = await store.tasks.find(id);
  const record = task && { ...task.record, priority: undefined };
  if (!record || !(await store.tasks.amend(task.sequence, record))) return false;
  await park(store, record, { due: 0 });
  store.log.warn(
    { task: id },
    `A task runs at normal priority, since queue ${lane.queue} can have no other: ${error.message}`,
  );
  return true;
}

export interface Dispatched {
  task: StoredTask;
  /** The queue was full, and the task is now in `queue_error`. */
  refusal?: AjcError;
  /** The queue was out of reach, and the task is in the waiting stream instead. */
  diverted?: boolean;
}

/** Gives a newly stored task its item or its waiting entry. Safe to repeat. */
export async function dispatch(store: Store, task: StoredTask, patience?: number): Promise<Dispatched> {
  const { record } = task;
  const deadline = record.deadline === undefined ? Infinity : Date.parse(record.deadline);
  if (deadline < store.clock.now() + NEAR_DEADLINE) store.notices.sendDeadline(record.id, deadline);
  const wait = waitOf(record, store.clock.now());
  if (wait) {
    await park(store, record, wait);
    return { task };
  }
  const lane = store.layout.laneOfTask(record);
  try {
    await intoLane(store, lane, () => store.items.add(lane, task, patience));
    return { task };
  } catch (error) {
    if (await dropPriority(store, lane, record.id, error)) return { task };
    if (!hasCode(error, 'queue_full')) {
      await park(store, record, { due: 0 });
      return { task, diverted: true };
    }
    // Nobody is there to be refused and try again, so a slot waits for room for as long as its deadline allows.
    if (record.scheduled_for !== undefined && deadline < Infinity) {
      await park(store, record, { due: 0 });
      return { task };
    }
    const refused = ended(record, 'queue_error', error.message, store.clock.now());
    const stored = await store.tasks.replace(task.sequence, refused);
    // If the record has changed, somebody else found the task a place after all.
    return stored ? { task: stored, refusal: error } : { task };
  }
}

/** Returns an accepted task to its queue, in place of any item that it has. If the queue will not take it, it waits. */
export async function requeue(store: Store, task: TaskRecord): Promise<void> {
  const lane = store.layout.laneOfTask(task);
  try {
    await intoLane(store, lane, () => store.items.replace(lane, task.id, randomId(store.clock.now())));
  } catch {
    const item = await store.items.find(lane, task.id).catch(() => undefined);
    await park(store, task, { due: 0 });
    // A full queue refuses even a replacement, and would stay full of the very item that is to be replaced.
    if (item) await store.items.remove(lane, item);
  }
}
