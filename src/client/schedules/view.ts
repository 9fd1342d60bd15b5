import { describeRecord } from '../../cron/describe.js';
import { zoneOf } from '../../cron/parse.js';
import type { ReadBack } from '../../model/fields/row.js';
import { SCHEDULE_FIELDS, type ScheduleOptions } from '../../model/fields/schedule.js';
import { TASK_FIELDS, type TaskOptions } from '../../model/fields/task.js';
import type { RunOutcome } from '../../model/run.js';
import type { Catchup, Overlap, StoredSchedule } from '../../model/schedule.js';
import { DEFAULT_MAX_TRIES, type Priority } from '../../model/task.js';
import { payloadValue, type Task, toTask } from '../../model/task-view.js';
import type { RunWithTask, ScheduleStatus } from './read.js';
import type { Authorship, Revision } from './revisions.js';
import type { TimeLimit } from './timeout.js';

/** A schedule as it was stored. Durations are milliseconds. */
export interface ScheduleDefinition extends Readonly<ReadBack<TaskOptions>>, Readonly<ReadBack<ScheduleOptions>> {
  readonly name: string;
  /** The expression, with any zone as its `CRON_TZ=` prefix. */
  readonly schedule: string;
  readonly timezone: string;
  /** The expression in words. */
  readonly description: string;
  /** For a schedule that starts a workflow: `workflow:` and its name. */
  readonly type: string;
  readonly workflow?: string;
  readonly queue: string;
  /** Parsed as JSON; its bytes when it is not JSON; null when there is none. */
  readonly payload: unknown;
  readonly maxTries: number;
  readonly priority: Priority;
  readonly tags: readonly string[];
  readonly catchup: Catchup;
  readonly overlap: Overlap;
  readonly paused: boolean;
  readonly createdAt: Date;
  readonly updatedAt: Date;
  /** The bucket's revision of this definition. */
  readonly revision: number;
}

/** One stored definition of a schedule. */
export interface ScheduleVersion extends ScheduleDefinition, Authorship {}

/** A schedule and how it stands. */
export interface Schedule extends ScheduleDefinition {
  /** `finished` once it has no slot left or has reached its limit. */
  readonly state: 'active' | 'paused' | 'finished';
  /** When it is next due, jitter included. An `@after` schedule has none while its task is unfinished. */
  readonly nextRunAt?: Date;
  /** The newest of its history, which may have been started by hand. */
  readonly lastRun?: Run;
  /** How many tasks the scheduler has made for it. */
  readonly runCount: number;
  /** How long one try may run, and what says so. `list` leaves it out, as does a workflow that leaves it to its steps. */
  readonly timeLimit?: TimeLimit;
}

/** What became of a slot, or of a stretch of missed ones. */
export interface Run {
  /** For a missed run, the last of the slots missed; for a trigger, its time. */
  readonly slot: Date;
  readonly outcome: RunOutcome;
  /** Why it was skipped, missed or failed. */
  readonly reason?: string;
  /** The calendar that excluded it. */
  readonly calendar?: string;
  /** Milliseconds between its falling due and the scheduler dealing with it. */
  readonly lateness?: number;
  readonly missed?: { count: number; firstSlot: Date };
  /** Set for a run started by hand. */
  readonly manual?: 'trigger' | 'backfill';
  readonly taskId?: string;
  /** The task, for as long as its record is kept. */
  readonly task?: Task;
}

export function toDefinition({ record, revision, time }: StoredSchedule): ScheduleDefinition {
  return {
    name: record.name,
    schedule: record.schedule,
    timezone: zoneOf(record.schedule) ?? 'UTC',
    description: describeRecord(record),
    type: record.task_type,
    workflow: record.workflow,
    payload: payloadValue(Buffer.from(record.payload ?? '', 'base64')),
    ...TASK_FIELDS.toView(record),
    maxTries: record.max_tries > 0 ? record.max_tries : DEFAULT_MAX_TRIES,
    ...SCHEDULE_FIELDS.toView(record),
    createdAt: new Date(record.created_at),
    updatedAt: new Date(time),
    revision,
  };
}

export function toVersion({ changedBy, created, changes, ...stored }: Revision): ScheduleVersion {
  return { ...toDefinition(stored), changedBy, created, changes };
}

export function toSchedule({ stored, state, next: [next], last, total }: ScheduleStatus): Schedule {
  const nextRunAt = next === undefined ? undefined : new Date(next);
  return { ...toDefinition(stored), state, nextRunAt, lastRun: last && toRun(last), runCount: total };
}

export function toRun({ run, task }: RunWithTask): Run {
  return {
    slot: new Date(run.slot),
    outcome: run.outcome,
    reason: run.reason,
    calendar: run.calendar,
    lateness: run.late,
    missed: run.count === undefined ? undefined : { count: run.count, firstSlot: new Date(run.first_slot ?? run.slot) },
    manual: run.manual,
    taskId: run.task,
    task: task && toTask(task),
  };
}
