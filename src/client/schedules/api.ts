import type { Arrangement } from '../../model/last-outcome.js';
import type { StoredSchedule } from '../../model/schedule.js';
import { checkPayload } from '../../model/task-check.js';
import { type Task, toTask } from '../../model/task-view.js';
import type { Store } from '../../store/store.js';
import { getCalendars } from '../calendars/read.js';
import { type LogLine, type LogOptions, readLogs } from '../tasks/logs.js';
import type { ScheduleChanges, ScheduleFilter, ScheduleInput, Time } from '../types.js';
import type { SchedulesOutcome } from './each.js';
import { changesIn, definitionIn, isGivenBack } from './given-back.js';
import { lastTaskOf } from './last-task.js';
import { ScheduleLister } from './list.js';
import { planBackfill, runBackfill, triggerSchedule } from './manual.js';
import { type PauseOptions, pauseSchedule, pauseSchedules, resumeSchedules, type ScheduleSelection } from './pause.js';
import { type PreviewOptions, previewSlots } from './preview.js';
import { getSchedule, scheduleHistory, statusOf } from './read.js';
import { scheduleRevisions } from './revisions.js';
import { type Rewind, rewindSchedules } from './rewind.js';
import { timeLimitOf } from './timeout.js';
import { type Run, type Schedule, type ScheduleVersion, toRun, toSchedule, toVersion } from './view.js';
import { addSchedule, deleteSchedule, findEntry, updateSchedule, upsertSchedule } from './write.js';

export interface ScheduleListOptions extends ScheduleFilter, Arrangement {
  /** The most schedules to give. */
  limit?: number;
  /** Only those whose name sorts after this. For the next page, give the last name of this one. */
  after?: string;
}

export interface BackfillOptions {
  /** Slots after this time, up to and including `to`. Text without an offset is read in the schedule's zone. */
  from: Time;
  to: Time;
  /** Only count. */
  dryRun?: boolean;
}

export interface Backfill {
  /** How many slots the range holds, and how many of them had no task. */
  slots: number;
  missing: number;
  /** The tasks that this call created. */
  taskIds: string[];
}

/** `client.schedules`. A name that no schedule has is an error with the code `not_found`. */
export interface Schedules {
  /** Fails with the code `duplicate` when the name is taken. */
  add<Payload>(input: ScheduleInput<Payload>): Promise<Schedule>;
  /** Adds a schedule or makes it match, keeping its phase and any pause. Safe for every process to call at boot. */
  upsert<Payload>(input: ScheduleInput<Payload>): Promise<Schedule>;
  /** Changes only the fields given. It never fires the past and never loses a slot. */
  update(name: string, changes: ScheduleChanges): Promise<Schedule>;
  /** What it gives can be changed, and passed to `update`, `upsert` or `add`. */
  get(name: string): Promise<Schedule>;
  /** By name, unless `sort` says otherwise. A stored schedule that is invalid is left out and logged. */
  list(filter?: ScheduleListOptions): Promise<Schedule[]>;
  /** Deletes it and its history. Its tasks stay. */
  delete(name: string): Promise<void>;
  pause(name: string, options?: PauseOptions): Promise<Schedule>;
  /** Pauses every schedule, or those with a tag or a queue. */
  pauseAll(options?: ScheduleSelection & PauseOptions): Promise<SchedulesOutcome>;
  /** The slots that passed while it was paused are not caught up. */
  resume(name: string): Promise<Schedule>;
  /** Undoes `pauseAll`. What was paused before it stays paused. */
  resumeAll(selection?: ScheduleSelection): Promise<SchedulesOutcome>;
  /** Creates a task now, whatever the schedule's pause, bounds, limit and overlap. */
  trigger(name: string): Promise<Task>;
  /** Creates the tasks of past slots that have none. */
  backfill(name: string, options: BackfillOptions): Promise<Backfill>;
  /** Lets schedules fire again after the broker's clock has been ahead. It does nothing if it has not. */
  rewind(): Promise<Rewind>;
  /** Like `nextRuns`, but it can apply stored calendars. */
  preview(schedule: string, options?: PreviewOptions & Pick<ScheduleInput, 'except' | 'onExcept'>): Promise<Date[]>;
  /** Its kept runs, newest first. */
  history(name: string, options?: { limit?: number }): Promise<Run[]>;
  /** What its last run has printed or logged, as `tasks.logs()` gives it. */
  logs(name: string, options?: LogOptions): AsyncIterable<LogLine>;
  /** The definitions that the bucket still has, newest first, with who made each and what changed. */
  revisions(name: string): Promise<ScheduleVersion[]>;
}

export function schedulesOf(store: Store): Schedules {
  const lister = new ScheduleLister(store);
  const view = async (stored: StoredSchedule): Promise<Schedule> => {
    const [status, timeLimit] = await Promise.all([statusOf(store, stored), timeLimitOf(store, stored.record)]);
    return { ...toSchedule(status), timeLimit };
  };
  const update = async (name: string, given: ScheduleChanges): Promise<Schedule> => {
    await checkPayload(given);
    const changes = isGivenBack(given) ? changesIn(given, await getSchedule(store, name), false) : given;
    return view((await updateSchedule(store, name, changes)).stored);
  };
  const definition = async (input: ScheduleInput): Promise<ScheduleInput> => {
    await checkPayload(input);
    return isGivenBack(input) ? definitionIn(input) : input;
  };
  return {
    add: async (input) => view(await addSchedule(store, await definition(input))),
    async upsert(input) {
      const current = isGivenBack(input) ? (await findEntry(store, input.name))?.stored : undefined;
      if (current) return update(input.name, changesIn(input, current, true));
      return view((await upsertSchedule(store, await definition(input))).stored);
    },
    update,
    get: async (name) => view(await getSchedule(store, name)),
    list: async (options) => (await lister.list(options)).map(toSchedule),
    delete: async (name) => void (await deleteSchedule(store, name)),
    pause: async (name, options) => view((await pauseSchedule(store, name, options)).stored),
    pauseAll: (options) => pauseSchedules(store, options),
    resumeAll: (selection) => resumeSchedules(store, selection),
    resume: (name) => update(name, { paused: false }),
    trigger: async (name) => toTask(await triggerSchedule(store, name)),
    async backfill(name, { from, to, dryRun }) {
      const plan = await planBackfill(store, name, { from, to });
      return {
        slots: plan.slots.length,
        missing: plan.missing.length,
        taskIds: dryRun ? [] : await runBackfill(store, plan),
      };
    },
    async preview(schedule, { except, onExcept, ...options } = {}) {
      const calendars = await getCalendars(store, except);
      return previewSlots(schedule, options, { calendars, onExcept }).slots.map((slot) => new Date(slot));
    },
    rewind: () => rewindSchedules(store),
    history: async (name, { limit } = {}) => (await scheduleHistory(store, name, limit)).map(toRun),
    async *logs(name, options) {
      yield* readLogs(store, (await lastTaskOf(store, name, options?.follow)).id, options);
    },
    revisions: async (name) => (await scheduleRevisions(store, name)).map(toVersion),
  };
}
