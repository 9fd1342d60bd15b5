/** Pausing and resuming one schedule, or many at once. */
import { z } from 'zod';
import { formatInstant } from '../../base/clock.js';
import { invalid } from '../../base/errors.js';
import { zoneOf } from '../../cron/parse.js';
import { checkZone, readTime } from '../../cron/time.js';
import { parseInput, scheduleInput } from '../../model/input.js';
import { NO_PAUSE, type PauseReason, type ScheduleRecord } from '../../model/schedule.js';
import type { Store } from '../../store/store.js';
import type { Time } from '../types.js';
import { withChanges } from './definition.js';
import { type Effect, forEachSchedule, type SchedulesOutcome } from './each.js';
import { listSchedules } from './read.js';
import { rewriteSchedule, type ScheduleWrite } from './write.js';

export interface PauseOptions {
  /** Why, for whoever finds it paused. */
  note?: string;
  /** When it resumes by itself. A slot at that very time fires. */
  until?: Time;
  /** Where `until` is read if it has no offset. Default: the schedule's zone, or UTC for many schedules. */
  timezone?: string;
}

/** The schedules that have this tag and this queue; with neither, all of them. */
export interface ScheduleSelection {
  tag?: string;
  queue?: string;
}

const selectionInput = z.strictObject({ tag: z.string().min(1).optional(), queue: z.string().min(1).optional() });
const pauseInput = z.strictObject({
  note: scheduleInput.shape.note,
  until: scheduleInput.shape.pausedUntil,
  timezone: z.string().optional(),
});

export function pauseSchedule(store: Store, name: string, options: PauseOptions = {}): Promise<ScheduleWrite> {
  return rewriteSchedule(store, name, (record) => {
    const now = store.clock.now();
    const { note, until } = readPause(options, zoneOf(record.schedule) ?? 'UTC', now);
    return withChanges(record, { paused: true, pausedUntil: until, note }, now);
  });
}

/** Adds a pause to each schedule, beside any that it has, so that `resumeSchedules` can take just that one away. */
export async function pauseSchedules(
  store: Store,
  { tag, queue, ...options }: ScheduleSelection & PauseOptions = {},
): Promise<SchedulesOutcome> {
  const added = { with: flagsOf({ tag, queue }), ...readPause(options, 'UTC', store.clock.now()) };
  return changeAll(store, { tag, queue }, true, (reasons) => {
    // Nothing outlasts a pause of its own that has no end.
    if (reasons.some((reason) => reason.with === undefined && reason.until === undefined)) return undefined;
    return [...reasons.filter((reason) => reason.with !== added.with), added];
  });
}

/** Takes away the pause made with the same selection, or else the latest made with any. A schedule's own pause stays. */
export async function resumeSchedules(store: Store, selection: ScheduleSelection = {}): Promise<SchedulesOutcome> {
  const flags = flagsOf(selection);
  return changeAll(store, selection, false, (reasons) => {
    const lifted = reasons.find((reason) => reason.with === flags) ?? reasons.findLast((reason) => reason.with);
    return lifted && reasons.filter((reason) => reason !== lifted);
  });
}

/** Checks the options, and gives the end as an instant. */
export function readPause(options: PauseOptions, usualZone: string, now: number): Pick<PauseReason, 'note' | 'until'> {
  const { note, until, timezone: zone = usualZone } = parseInput(pauseInput, options);
  if (until === undefined) return { note };
  const end = readTime(until, { zone: checkZone(zone), now, field: 'until' });
  if (end <= now) throw invalid(`until ${formatInstant(end)} has passed`, { field: 'until' });
  return { note, until: formatInstant(end) };
}

function flagsOf(selection: ScheduleSelection): string {
  const { tag, queue } = parseInput(selectionInput, selection);
  return [tag && `--tag ${tag}`, queue && `--queue ${queue}`].filter(Boolean).join(' ') || '--all';
}

/** `change` returns undefined to leave a schedule as it is. */
async function changeAll(
  store: Store,
  selection: ScheduleSelection,
  pausing: boolean,
  change: (reasons: PauseReason[]) => PauseReason[] | undefined,
): Promise<SchedulesOutcome> {
  const { schedules } = await listSchedules(store, { ...selection, paused: pausing ? undefined : true });
  const names = schedules.map(({ record }) => record.name);
  const outcome = await forEachSchedule(names, async (name) =>
    effectOnPause(
      await rewriteSchedule(store, name, (record) => {
        const reasons = change(reasonsOf(record, store.clock.now()));
        return reasons ? withReasons(record, reasons) : record;
      }),
    ),
  );
  // One that has been deleted meanwhile was not asked for by name.
  return { ...outcome, failures: outcome.failures.filter(({ error }) => error.reason !== 'schedule_not_found') };
}

export function effectOnPause({ stored, before = stored.record }: ScheduleWrite): Effect {
  if (Boolean(before.paused) !== Boolean(stored.record.paused)) return 'changed';
  return stored.record.paused ? 'keptPaused' : undefined;
}

function reasonsOf({ paused, pauses, paused_until, note }: ScheduleRecord, now: number): PauseReason[] {
  const reasons = paused ? (pauses ?? [{ until: paused_until, note }]) : [];
  return reasons.filter(({ until }) => until === undefined || Date.parse(until) > now);
}

function withReasons(record: ScheduleRecord, reasons: PauseReason[]): ScheduleRecord {
  if (reasons.length === 0) return { ...record, ...NO_PAUSE };
  const end = Math.max(...reasons.map(({ until }) => (until === undefined ? Infinity : Date.parse(until))));
  return {
    ...record,
    paused: true,
    paused_until: end < Infinity ? formatInstant(end) : undefined,
    note: reasons.findLast(({ note }) => note)?.note,
    pauses: reasons.some((reason) => reason.with) ? reasons : undefined,
  };
}
