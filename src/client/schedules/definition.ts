import { formatInstant } from '../../base/clock.js';
import { DAY, toNanoseconds } from '../../base/duration.js';
import { invalid } from '../../base/errors.js';
import { normalizeSchedule, parseSchedule, withoutZone, zoneOf } from '../../cron/parse.js';
import { readTime } from '../../cron/time.js';
import { parseInput, scheduleChanges, scheduleInput } from '../../model/input.js';
import { DEFAULT_QUEUE } from '../../model/names.js';
import { encodePayload } from '../../model/payload.js';
import { checkTypeOrWorkflow, SCHEDULE_FORMAT, type ScheduleRecord } from '../../model/schedule.js';
import { DEFAULT_MAX_TRIES, type FollowUps } from '../../model/task.js';
import { runType } from '../../model/workflow.js';
import { followUpFields, storedFollowUps } from '../task-fields.js';
import type { ScheduleChanges, ScheduleInput, Time } from '../types.js';

const LONGEST_JITTER = DAY;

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
  return withChanges(blank, fields, now);
}

/** Checks some changes and returns the record with them. A default is stored by leaving the field out. Pure. */
export function withChanges(before: ScheduleRecord, changes: ScheduleChanges, now: number): ScheduleRecord {
  const given = parseInput(scheduleChanges, changes);
  const record = { ...before };
  const set = <Field extends keyof ScheduleRecord, Value>(
    field: Field,
    value: Value | null | undefined,
    convert: (value: Value) => ScheduleRecord[Field] | undefined,
    fallback?: ScheduleRecord[Field],
  ): void => {
    if (value !== undefined)
      record[field] = ((value === null ? undefined : convert(value)) ?? fallback) as ScheduleRecord[Field];
  };
  const same = <Value>(value: Value): Value => value;
  const unless =
    <Value>(usual: Value) =>
    (value: Value): Value | undefined =>
      value === usual ? undefined : value;
  const nanoseconds = (length: number): number | undefined => toNanoseconds(length) || undefined;

  record.schedule = scheduleText(before.schedule, given.schedule, given.timezone, now);
  const zone = zoneOf(record.schedule) ?? 'UTC';
  const instant =
    (field: string) =>
    (time: Time): string =>
      formatInstant(readTime(time, { zone, now, field }));

  if ((given.type ?? given.workflow) !== undefined) {
    checkTypeOrWorkflow(given.type !== undefined, given.workflow !== undefined);
    record.workflow = given.workflow;
  }
  set('task_type', given.workflow === undefined ? given.type : runType(given.workflow), same);
  set('queue', given.queue, same, DEFAULT_QUEUE);
  set('payload', given.payload, encodePayload, null);
  if (given.payload !== undefined) record.wrap_payload = undefined;
  set('deadline', given.deadline, nanoseconds);
  set('max_tries', given.maxTries, same, DEFAULT_MAX_TRIES);
  set('timeout', given.timeout, nanoseconds);
  set('priority', given.priority, unless<ScheduleRecord['priority']>('normal'));
  set('backoff', given.backoff, same);
  set('tags', given.tags, (tags) => (tags.length > 0 ? [...new Set(tags)] : undefined));
  record.follow_ups = changedFollowUps(before.follow_ups, given);
  set('catchup', given.catchup, unless<ScheduleRecord['catchup']>('latest'));
  set('overlap', given.overlap, unless<ScheduleRecord['overlap']>('allow'));
  set('jitter', given.jitter, nanoseconds);
  set('start_at', given.start, instant('start'));
  set('end_at', given.end, instant('end'));
  set('limit', given.limit, same);
  set('pause_after_failures', given.pauseAfterFailures, same);
  set('paused', given.paused, unless(false));
  if (given.paused !== undefined) record.paused_by_file = undefined;
  set('note', given.note, unless(''));
  if (!record.paused) record.note = undefined;

  if ((given.jitter ?? 0) > LONGEST_JITTER) throw invalid('jitter must be at most 1d', { field: 'jitter' });
  if (record.start_at && record.end_at && Date.parse(record.end_at) < Date.parse(record.start_at)) {
    throw invalid(`end ${record.end_at} is before start ${record.start_at}`, { field: 'end' });
  }
  parseSchedule(record.schedule, { name: record.name, createdAt: now });
  return record;
}

function changedFollowUps(before: FollowUps | undefined, changes: ScheduleChanges): FollowUps | undefined {
  const kept = followUpFields(before);
  const field = (name: keyof typeof kept): string | undefined =>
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
