import { inParallel } from '../../base/async.js';
import { formatInstant } from '../../base/clock.js';
import { Calendar } from '../../cron/calendar.js';
import { startOf } from '../../cron/timeline.js';
import { cancelTask } from '../../lifecycle/cancel.js';
import { editable } from '../../lifecycle/edit-schedule.js';
import { formatted } from '../../lifecycle/schedule-format.js';
import type { StoredSchedule } from '../../model/schedule.js';
import { isAhead } from '../../scheduler/mark.js';
import type { Store } from '../../store/store.js';

const REASON = "the broker's clock had been ahead, and the schedule was rewound to this time";

/** What `rewind` did. */
export interface Rewind {
  /** How far schedules had been dealt with, if that was in the future. */
  from?: Date;
  /** The schedules whose history or last change was dated in the future. */
  schedules: string[];
  /** How many tasks of future slots it removed. */
  removedTasks: number;
}

/**
 * Lets schedules fire from now on, after the broker's clock has been ahead and has come back. The mark goes last, since
 * that is what sets the leader going again. Safe to repeat.
 */
export async function rewindSchedules(store: Store): Promise<Rewind> {
  const now = await store.streams.time();
  const schedules: string[] = [];
  await inParallel(await store.schedules.list(), 64, async ({ name, stored }) => {
    if (stored && (await rewindOne(store, stored, now))) schedules.push(name);
  });
  for (const calendar of await store.schedules.calendars.list()) {
    const { record, revision } = calendar;
    const editedAhead = Calendar.of(calendar).edits.some((time) => isAhead(time, now));
    if (editedAhead) await store.schedules.calendars.put({ ...record, edits: undefined }, revision);
  }
  const { value: mark } = await store.marks.get('scheduler');
  const from = mark && isAhead(Date.parse(mark.time), now) ? new Date(mark.time) : undefined;
  const removedTasks = from || schedules.length > 0 ? await removeEarlyTasks(store, now) : 0;
  const time = formatInstant(now);
  await store.marks.update('scheduler', (stored) => {
    if (!stored || !isAhead(Date.parse(stored.time), now)) return undefined;
    return { ...stored, time, go_until: Date.parse(stored.go_until) > now ? time : stored.go_until };
  });
  return { from, schedules: schedules.sort(), removedTasks };
}

async function rewindOne(store: Store, stored: StoredSchedule, now: number): Promise<boolean> {
  const { record, revision } = stored;
  const { run, sequence } = await store.runs.last(record.name);
  const ranAhead = run !== undefined && isAhead(Date.parse(run.slot), now);
  if (ranAhead) {
    const time = formatInstant(now);
    const { of, total, open, failures } = run;
    const entry = { slot: time, outcome: 'skipped', time, reason: REASON, of, total, open, failures } as const;
    await store.runs.append(record.name, entry, sequence);
  }
  const changedAhead = isAhead(Date.parse(startOf(stored).time), now);
  if (changedAhead) await store.schedules.put(formatted(editable(record)), revision);
  return ranAhead || changedAhead;
}

/** A slot that has a task does not fire, so those that fired too soon must lose theirs. */
async function removeEarlyTasks(store: Store, now: number): Promise<number> {
  let removed = 0;
  for await (const batch of store.tasks.scan()) {
    const early = batch.filter(({ record }) => isAhead(Date.parse(record.scheduled_for ?? ''), now));
    await inParallel(early, 32, async ({ record }) => {
      const ended = await cancelTask(store, record.id, "it was created too soon, while the broker's clock was ahead");
      if (ended && (await store.tasks.remove(ended.task.sequence))) removed++;
    });
  }
  return removed;
}
