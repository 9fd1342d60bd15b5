import { formatInstant } from '../../base/clock.js';
import { invalid } from '../../base/errors.js';
import { checkExcept } from '../../cron/except.js';
import { anchorAt, hasInterval, normalizeSchedule, parseSchedule, withoutZone, zoneOf } from '../../cron/parse.js';
import { readTime } from '../../cron/time.js';
import { SCHEDULE_FIELDS } from '../../model/fields/schedule.js';
import { TASK_FIELDS } from '../../model/fields/task.js';
import { parseInput, scheduleChanges, scheduleInput } from '../../model/input.js';
import { DEFAULT_QUEUE } from '../../model/names.js';
import { encodePayload } from '../../model/payload.js';
import { checkTypeOrWorkflow, NO_PAUSE, SCHEDULE_FORMAT, type ScheduleRecord } from '../../model/schedule.js';
import { DEFAULT_MAX_TRIES, type FollowUps } from '../../model/task.js';
import { runType } from '../../model/workflow.js';
import { storedFollowUps } from '../task-fields.js';
import type { ScheduleChanges, ScheduleInput, Time } from '../types.js';

/** Checks a definition and returns it as a new record. Pure. */
export function newRecord(input: ScheduleInput, now: number): ScheduleRecord {
  const { name, ...fields } = parseInput(scheduleInput, input);
  checkTypeOrWorkflow(fields.type !== undefined, fields.workflow !== undefined);
  const blank: ScheduleRecord = {
    name,
    schedule: '',
    queue: DEFAULT_QUEUE,
    task_type: '',
    payload: null,
    max_tries: DEFAULT_MAX_TRIES,
    created_at: formatInstant(now),
    format: SCHEDULE_FORMAT,
  };
  const { pausedUntil, ...rest } = fields;
  const record = withChanges(blank, rest, now);
  if (pausedUntil === undefined) return record;
  // A definition may be declared again long after its pause has ended.
  const until = readTime(pausedUntil, { zone: zoneOf(record.schedule) ?? 'UTC', now, field: 'pausedUntil' });
  return until > now
    ? withChanges(record, { paused: rest.paused, note: rest.note, pausedUntil }, now)
    : { ...record, ...NO_PAUSE };
}

/** Checks some changes and returns the record with them. A default is stored by leaving the field out. Pure. */
export function withChanges(before: ScheduleRecord, changes: ScheduleChanges, now: number): ScheduleRecord {
  const { timezone, type, workflow, payload, ...given } = parseInput(scheduleChanges, changes);
  const schedule = scheduleText(before.schedule, given.schedule, timezone, now);
  const zone = zoneOf(schedule) ?? 'UTC';
  const instant = (time: Time, field: string): string => formatInstant(readTime(time, { zone, now, field }));
  const changed = {
    ...before,
    ...TASK_FIELDS.toStored(given),
    ...SCHEDULE_FIELDS.toStored(given, { readTime: instant }),
  };
  // The Go tool needs these two even when they are the defaults.
  const { queue = DEFAULT_QUEUE, max_tries = DEFAULT_MAX_TRIES } = changed;
  const record = { ...changed, schedule, queue, max_tries, follow_ups: changedFollowUps(before.follow_ups, given) };

  if ((type ?? workflow) !== undefined) {
    checkTypeOrWorkflow(type !== undefined, workflow !== undefined);
    record.workflow = workflow;
    record.task_type = type ?? runType(workflow ?? '');
  }
  if (payload !== undefined) {
    record.payload = encodePayload(payload ?? undefined);
    record.wrap_payload = undefined;
  }
  Object.assign(record, changedPause(record, given, now));

  if (record.start_at && record.end_at && Date.parse(record.end_at) < Date.parse(record.start_at)) {
    throw invalid(`end ${record.end_at} is before start ${record.start_at}`, { field: 'end' });
  }
  if (given.concurrencyLimit && record.concurrency_key === undefined && record.workflow === undefined) {
    throw invalid('a concurrency limit needs a concurrency key', { field: 'concurrencyLimit' });
  }
  parseSchedule(record.schedule, { name: record.name, createdAt: now });
  if (!record.except && !given.onExcept) record.on_except = undefined;
  checkExcept(record);
  // One that release 0.1.0 stored with a start counts from its creation, and goes on so until either is changed.
  if (record.start_at !== before.start_at || withoutZone(schedule) !== withoutZone(before.schedule)) {
    const start = hasInterval(schedule) ? record.start_at : undefined;
    record.anchor = start && formatInstant(anchorAt(Date.parse(start)));
  }
  return record;
}

/** To say anything of a pause makes it the schedule's own, in place of a file's or one that it shares with others. */
function changedPause(
  record: ScheduleRecord,
  { paused, pausedUntil }: ScheduleChanges,
  now: number,
): Partial<ScheduleRecord> {
  const own = { paused_by_file: undefined, pauses: undefined };
  if (pausedUntil) {
    const refuse = (fault: string): Error => invalid(fault, { field: 'pausedUntil' });
    if (paused === false) throw refuse('give either an end for the pause or paused: false, not both');
    if (Date.parse(record.paused_until ?? '') <= now)
      throw refuse(`the end of the pause, ${record.paused_until}, has passed`);
    return { ...own, paused: true };
  }
  if (!record.paused) return NO_PAUSE;
  return paused === undefined && pausedUntil === undefined ? {} : { ...own, paused_until: undefined };
}

function changedFollowUps(before: FollowUps | undefined, changes: ScheduleChanges): FollowUps | undefined {
  const kept = TASK_FIELDS.toView({ follow_ups: before });
  const field = (name: 'onSuccess' | 'onFailure' | 'followUpQueue'): string | undefined =>
    changes[name] === undefined ? kept[name] : (changes[name] ?? undefined);
  const types = { onSuccess: field('onSuccess'), onFailure: field('onFailure') };
  // The queue goes with the last follow-up.
  const none = (types.onSuccess ?? types.onFailure) === undefined;
  return storedFollowUps({
    ...types,
    followUpQueue: none ? (changes.followUpQueue ?? undefined) : field('followUpQueue'),
  });
}

/** A new expression keeps the schedule's zone unless it names one, and a new zone keeps the expression. */
function scheduleText(
  before: string,
  text: string | undefined,
  timezone: string | null | undefined,
  now: number,
): string {
  if (text === undefined && timezone === undefined) return before;
  const inherited = timezone === undefined && zoneOf((text ?? '').trim()) === undefined ? zoneOf(before) : undefined;
  return normalizeSchedule(text ?? withoutZone(before), { timezone: timezone ?? inherited, now });
}
