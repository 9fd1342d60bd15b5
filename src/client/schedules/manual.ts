import { inParallel } from '../../base/async.js';
import { formatInstant } from '../../base/clock.js';
import { AjcError, invalid } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { exceptCalendars } from '../../cron/except.js';
import { parseSchedule } from '../../cron/parse.js';
import { countSlots, nextSlots, slotBefore } from '../../cron/slots.js';
import { readTime } from '../../cron/time.js';
import { seedOf } from '../../cron/timeline.js';
import { dispatch } from '../../lifecycle/dispatch.js';
import { startOver } from '../../lifecycle/follow-up.js';
import { type Occasion, scheduleTask } from '../../lifecycle/schedule-task.js';
import { traceSending } from '../../lifecycle/tracing.js';
import { slotTaskId } from '../../model/id.js';
import type { RunRecord } from '../../model/run.js';
import type { ScheduleRecord } from '../../model/schedule.js';
import type { TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { Time } from '../types.js';
import { getSchedule } from './read.js';
import { workflowOf } from './write.js';

const MOST_BACKFILLED = 100_000;

/** Creates a task now, whatever the schedule's pause, bounds, limit and overlap. */
export async function triggerSchedule(store: Store, name: string): Promise<TaskRecord> {
  const { record } = await getSchedule(store, name);
  const task = await runByHand(store, record, {});
  if (!task) throw new AjcError('conflict', `the task for ${quote(name)} could not be stored; try again`);
  return task;
}

export interface BackfillPlan {
  schedule: ScheduleRecord;
  /** The zone that the times were read in. */
  zone: string;
  /** Every slot in the range, oldest first. */
  slots: number[];
  /** The slot before the first of those. */
  previous: number | undefined;
  /** Those that have no task. */
  missing: number[];
}

/** Finds the slots after `from`, up to and including `to`, by the schedule's present expression and calendars. Stores nothing. */
export async function planBackfill(store: Store, name: string, range: { from: Time; to: Time }): Promise<BackfillPlan> {
  const { record, calendars } = await getSchedule(store, name);
  const now = store.clock.now();
  const all = exceptCalendars(
    parseSchedule(record.schedule, { ...seedOf(record), reachBack: true }),
    record,
    calendars,
  );
  if (all.kind === 'after') throw invalid(`${quote(name)} is an @after schedule, which has no fixed slots to backfill`);
  const { zone } = all;
  const from = readTime(range.from, { zone, now, field: 'from' });
  const to = readTime(range.to, { zone, now, field: 'to' });
  if (to <= from)
    throw invalid(`to (${formatInstant(to)}) must be after from (${formatInstant(from)})`, { field: 'to' });
  if (to > now)
    throw invalid(`to (${formatInstant(to)}) is in the future; only past slots can be backfilled`, { field: 'to' });

  const count = countSlots(all, from, to);
  if (count > MOST_BACKFILLED) {
    throw invalid(`the range holds ${count} slots, over the limit of ${MOST_BACKFILLED}; backfill it in parts`, {
      field: 'from',
    });
  }
  const slots = nextSlots(all, from, count);
  const missing: number[] = [];
  await inParallel(slots, 64, async (slot) => {
    const task = await store.tasks.find(slotTaskId(name, slot));
    if (!task || task.record.state === 'queue_error') missing.push(slot);
  });
  return {
    schedule: record,
    zone,
    slots,
    previous: slots[0] && slotBefore(all, slots[0]),
    missing: missing.sort((a, b) => a - b),
  };
}

/** Creates the missing tasks, oldest first, and returns their ids. A slot's id is derived, so none is made twice. */
export async function runBackfill(
  store: Store,
  { schedule, slots, previous, missing }: BackfillPlan,
  onProgress?: (done: number) => void,
): Promise<string[]> {
  const ids: string[] = [];
  const before = new Map(slots.map((slot, index) => [slot, slots[index - 1] ?? previous]));
  let done = 0;
  await inParallel(missing, 32, async (slot) => {
    const task = await runByHand(store, schedule, { slot, previous: before.get(slot) });
    if (task) ids.push(task.id);
    onProgress?.(++done);
  });
  return ids;
}

/** Returns undefined when the slot already has its task. One that a full queue refused is given another chance. */
async function runByHand(
  store: Store,
  schedule: ScheduleRecord,
  { slot, previous }: Pick<Occasion, 'slot' | 'previous'>,
): Promise<TaskRecord | undefined> {
  const now = store.clock.now();
  const record = scheduleTask(store, schedule, { slot, previous, due: now }, await workflowOf(store, schedule));
  store.tasks.checkRoom(record);
  // Even a write that is refused asks for a follow-up, which the task that is there may have had already.
  const existing = await store.tasks.find(record.id);
  if (existing && existing.record.state !== 'queue_error') return undefined;
  // Not `create`, which for two minutes refuses the id of a slot that was missed.
  const stored = await traceSending(store, record, async () =>
    existing ? startOver(store, existing, record) : store.tasks.recreate(await store.tasks.findBar(record.id), record),
  );
  if (!stored) return undefined;

  const { refusal } = await dispatch(store, stored);
  const run: RunRecord = {
    slot: formatInstant(slot ?? now),
    outcome: refusal ? 'failed' : 'fired',
    time: formatInstant(now),
    task: record.id,
    reason: refusal?.message,
    manual: slot === undefined ? 'trigger' : 'backfill',
    of: schedule.created_at,
  };
  await store.runs.appendManual(schedule.name, run);
  if (refusal) throw refusal;
  return record;
}
