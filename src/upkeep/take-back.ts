import { inParallel } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { park, requeue, waitOf } from '../lifecycle/dispatch.js';
import { rescueAfterOf } from '../lifecycle/succession.js';
import { abandoned, type Loss } from '../model/lost-try.js';
import { rescueTime, SILENCE } from '../model/rescue-time.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { ended, isStopping, triesAllowed } from '../model/task-changes.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { isWithGoWorker } from './running-task.js';
import type { ItemWatch } from './silences.js';

const AT_ONCE = 32;

/** An item that the last heartbeats did not list, and its task. */
interface Quiet {
  watch: ItemWatch;
  task: StoredTask | undefined;
}

/** Takes back those of the watched items whose silence has lasted long enough. It stops once `isCurrent` says no. */
export async function takeBack(store: Store, watches: ItemWatch[], isCurrent: () => boolean): Promise<void> {
  if (!watches.some(({ isDue }) => isDue)) return;
  const failures: unknown[] = [];
  const each = <T>(values: T[], act: (value: T) => Promise<unknown>): Promise<void> =>
    inParallel(values, AT_ONCE, (value) => act(value).catch((error: unknown) => failures.push(error)));

  // Those that are not due yet show what else a silent worker was running. Every record is read before any is changed.
  const quiet: Quiet[] = [];
  const unheard = watches.filter((watch) => watch.isDue || (watch.silence > 0 && !watch.unclaimed));
  await each(unheard, async (watch) => quiet.push({ watch, task: await store.tasks.find(watch.item.taskId) }));
  const rescueAfter = once((queue) => rescueAfterOf(store, queue));
  const overdue: Quiet[] = [];
  await each(quiet, async (found) => {
    const { isDue, status } = found.watch;
    if (isDue && (await isOverdue(store, found, await rescueAfter(status.lane.queue)))) overdue.push(found);
  });

  for (const group of lostTogether(quiet, overdue)) {
    await inParallel(group, AT_ONCE, async (found) => {
      if (isCurrent()) await noteCompanions(store, found, group.length - 1);
    });
  }
  const isConnected = once((worker) => store.processes.isConnected(worker));
  await each(overdue, async (found) => {
    const worker = found.task?.record.worker;
    await rescue(store, found, { connected: worker !== undefined && (await isConnected(worker)) }, isCurrent);
  });
  if (failures.length > 0) throw failures[0];
}

/** Asks about each name only once. */
function once<T>(ask: (name: string) => Promise<T>): (name: string) => Promise<T> {
  const answers = new Map<string, Promise<T>>();
  return (name) => {
    const answer = answers.get(name) ?? ask(name);
    answers.set(name, answer);
    return answer;
  };
}

/** If not, it also sets when to look again. */
async function isOverdue(store: Store, { watch, task }: Quiet, rescueAfter: number | undefined): Promise<boolean> {
  const { item, status, silence } = watch;
  const now = store.clock.now();
  const claimed = task?.record.worker !== undefined;
  const time = task ? rescueTime(task.record, { rescueAfter, maxTries: status.limits.maxTries }) : SILENCE;
  let due = claimed ? time : Math.min(time, SILENCE);
  if (task && silence >= due) {
    if (isStopping(task.record, now) || mayHoldLease(task.record, time, now)) due = silence + SECOND;
    else if (await isWithGoWorker(store, task, item, status)) due = silence + SILENCE;
  }
  if (silence >= due) return true;
  // The times may be changed meanwhile, and so may the record.
  watch.postpone(Math.min(due, silence + SILENCE), holderOf(task) === undefined);
  return false;
}

/** An exclusive task's first lease counts from its claim, which may have come long after its item. */
function mayHoldLease({ exclusive, worker, tried }: TaskRecord, time: number, now: number): boolean {
  return exclusive === true && worker !== undefined && Math.abs(now - Date.parse(tried ?? '')) < time + SECOND;
}

function holderOf(task: StoredTask | undefined): string | undefined {
  return task?.record.worker ?? task?.record.stopping?.worker;
}

/** The tasks of each worker that is about to lose one, if it had several. */
function lostTogether(quiet: Quiet[], overdue: Quiet[]): Quiet[][] {
  const byWorker = new Map<string | undefined, Quiet[]>(overdue.map(({ task }) => [holderOf(task), []]));
  byWorker.delete(undefined);
  for (const found of quiet) byWorker.get(holderOf(found.task))?.push(found);
  return [...byWorker.values()].filter((tasks) => tasks.length > 1);
}

/** Stored first, since tasks are taken back at different times, and the last must not seem to have been alone. */
async function noteCompanions(store: Store, found: Quiet, companions: number): Promise<void> {
  const { task } = found;
  if (task?.record.state !== 'active' || task.record.companions) return;
  found.task = (await store.tasks.amend(task.sequence, { ...task.record, companions })) ?? task;
}

async function rescue(store: Store, { watch, task }: Quiet, loss: Loss, isCurrent: () => boolean): Promise<void> {
  const { item } = watch;
  const { lane, limits } = watch.status;
  // The record may belong to a newer item by now, whose worker is fine.
  if ((await store.items.find(lane, item.taskId))?.sequence !== item.sequence) return;
  if (!isCurrent() || !watch.isDue) return;
  if (!task || isFinished(task.record.state)) return store.items.remove(lane, item);

  const now = store.clock.now();
  let { record } = task;
  if (record.state === 'active') record = abandoned(record, limits.maxTries, now, loss);
  else if (record.tries >= triesAllowed(record, limits.maxTries)) {
    record = ended(record, 'expired', record.last_err ?? 'it has no tries left', now);
  } else if ((await store.tasks.find(record.id))?.sequence !== task.sequence) return;
  if (record !== task.record && !(await store.tasks.replace(task.sequence, record))) return;

  if (task.record.worker) store.notices.send(`worker.${task.record.worker}`);
  const wait = waitOf(record, now);
  if (!isFinished(record.state)) await (wait ? park(store, record, wait) : requeue(store, record));
  // A new item has replaced this one, unless the task waits or the record names another lane.
  await store.items.remove(lane, item);
  store.meter.add('task_rescued_count', { queue: lane.queue });
  const fields = { task: record.id, queue: lane.queue, state: record.state };
  const cause = task.record.state === 'active' ? `: ${record.last_err}` : '';
  store.log.warn(fields, `Took a task back from a silent worker${cause}`);
}
