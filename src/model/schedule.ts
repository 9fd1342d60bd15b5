import { invalid } from '../base/errors.js';
import { amount, instant, integer, isObject, listOf, oneOf, optional, Shape, text } from '../base/shape.js';
import type { StoredCalendar } from './calendar.js';
import type { Stored } from './fields/row.js';
import { SCHEDULE_FIELDS } from './fields/schedule.js';
import { isName, isQueueName } from './names.js';
import type { TaskDefaults } from './task.js';
import { defaultsChecks } from './task-shape.js';
import { isWideName } from './wide-names.js';

export type { Catchup, Overlap } from './fields/schedule.js';

export const SCHEDULE_FORMAT = 1;
/** For a schedule that release 0.1.0 would fire wrongly. It takes one of this format for invalid, and fires nothing. */
export const EXTENDED_FORMAT = 2;

type StoredOptions = Stored<typeof SCHEDULE_FIELDS.rows>;

/** The fields that decide when a schedule is due. Changing one gives the schedule a new start. */
export interface TimingFields
  extends Pick<StoredOptions, 'except' | 'on_except' | 'jitter' | 'start_at' | 'end_at' | 'limit' | 'paused'> {
  schedule: string;
  /** The first slot of `@every`. Without it, the intervals count from the schedule's creation. */
  anchor?: string;
}

/** The write that a timing took effect with, by the broker's clock. */
export interface Start {
  time: string;
  revision: number;
  /** The Go tool made that write, so a Go scheduler may have fired the slots since. */
  go?: boolean;
}

export interface EarlierTiming extends TimingFields {
  since: Start;
  /** Absent on the newest, which ends where the current timing starts. */
  until?: string;
  /** When an `@at` timing replaced it: the time on the editor's clock, by which `now` was read. */
  replaced_at?: string;
}

/** One reason that a schedule is paused. It is paused for as long as any lasts. */
export interface PauseReason {
  /** The flags that paused it with others, such as `--tag billing`. Absent for a pause of its own. */
  with?: string;
  until?: string;
  note?: string;
}

/** Every field of a pause, cleared. */
export const NO_PAUSE = {
  paused: undefined,
  paused_until: undefined,
  paused_by_file: undefined,
  pauses: undefined,
  note: undefined,
};

/** A schedule as stored. Its `deadline` and the fields up to `created_at` are the Go tool's. */
export interface ScheduleRecord extends TaskDefaults, StoredOptions, Pick<TimingFields, 'anchor'> {
  name: string;
  schedule: string;
  queue: string;
  task_type: string;
  /** Base64. */
  payload: string | null;
  /** 0 means the default. */
  max_tries: number;
  created_at: string;

  /** Absent when the Go tool wrote the record. */
  format?: number;
  /** The payload came from the Go tool, so tasks get it wrapped as they always did. */
  wrap_payload?: boolean;
  /** A file made the pause, and so may lift it. */
  paused_by_file?: boolean;
  /** Once it has been paused with others: its pauses, oldest first. `paused_until` and `note` sum them up. */
  pauses?: PauseReason[];
  /** Its slots start runs of this workflow, and `task_type` is the type of those. */
  workflow?: string;
  /** The `name` of the file that applied it. */
  owner?: string;
  /** Absent when this very write is the start. */
  since?: Start;
  /** Replaced timings whose slots a scheduler may not have dealt with yet, oldest first. */
  earlier?: EarlierTiming[];
}

/** A record with the broker's account of the write that stored it. */
export interface StoredSchedule {
  record: ScheduleRecord;
  revision: number;
  time: number;
  /** The calendars that it names, if it names any. */
  calendars?: readonly StoredCalendar[];
}

/** Every slot due up to `time` is dealt with, for definitions up to `revision`. */
export interface Mark {
  time: string;
  revision: number;
  /** Schedules that the Go tool wrote have no slots before this, whatever their revision. */
  go_until: string;
}

export const markShape = new Shape<Mark>({ time: instant, revision: amount, go_until: instant });

const start = new Shape<Start>({ time: instant, revision: amount });
const timing = { schedule: text, anchor: optional(instant), ...SCHEDULE_FIELDS.checks() };

export const scheduleShape = new Shape<ScheduleRecord>({
  ...timing,
  ...defaultsChecks,
  name: isWideName,
  queue: isQueueName,
  task_type: isWideName,
  max_tries: integer,
  created_at: instant,
  format: optional(oneOf([SCHEDULE_FORMAT, EXTENDED_FORMAT])),
  workflow: optional(isName),
  owner: optional(text),
  pauses: optional(
    listOf(new Shape<PauseReason>({ with: optional(text), until: optional(instant), note: optional(text) }).fits),
  ),
  since: optional(start.fits),
  earlier: optional(
    listOf(
      new Shape<EarlierTiming>({
        ...timing,
        since: start.fits,
        until: optional(instant),
        replaced_at: optional(instant),
      }).fits,
    ),
  ),
});

/** Early versions of the Go tool wrote `Deadline` and `MaxTries`, and some wrote neither. */
export function withCurrentNames(stored: unknown): unknown {
  if (!isObject(stored) || (stored.max_tries !== undefined && stored.Deadline === undefined)) return stored;
  const { Deadline, MaxTries, ...rest } = stored;
  return { ...(Deadline ? { deadline: Deadline } : {}), max_tries: MaxTries ?? 0, ...rest };
}

/** Whether tasks get the payload wrapped as the Go scheduler wraps it. */
export function wrapsPayload(record: ScheduleRecord): boolean {
  return record.format === undefined || record.wrap_payload === true;
}

/** A schedule creates tasks of a type, or starts a workflow. */
export function checkTypeOrWorkflow(hasType: boolean, hasWorkflow: boolean): void {
  if (hasType && hasWorkflow) throw invalid('give either a task type or a workflow, not both', { field: 'workflow' });
  if (!hasType && !hasWorkflow)
    throw invalid('type is required, unless the schedule starts a workflow', { field: 'type' });
}
