import { inParallel } from '../../base/async.js';
import { AjcError, invalid } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import { type Position, pastItsPause, startOf, Timeline } from '../../cron/timeline.js';
import { type Arrangement, arrange, lastOutcomeOf, type ScheduleFacts } from '../../model/last-outcome.js';
import { checkKeyName } from '../../model/names.js';
import type { RunRecord } from '../../model/run.js';
import type { ScheduleRecord, StoredSchedule } from '../../model/schedule.js';
import { isFinished, type TaskRecord } from '../../model/task.js';
import { tokenOf } from '../../model/wide-names.js';
import { readMark } from '../../scheduler/mark.js';
import type { Failure } from '../../store/failures.js';
import type { RunSource } from '../../store/runs.js';
import type { ScheduleRevision } from '../../store/schedules.js';
import type { Store } from '../../store/store.js';
import type { ScheduleFilter } from '../types.js';

/** Or every request for a missing schedule would read and parse all the others. */
const MOST_READ_FOR_A_SUGGESTION = 1000;

const MOST_SKIPS_PASSED = 20;

/** A run with its task's record, for as long as that is kept. */
export interface RunWithTask {
  run: RunRecord;
  task: TaskRecord | undefined;
  /** What was noted of a task that failed, once its record is gone. */
  failure?: Failure;
}

/** A schedule and how it stands. */
export interface ScheduleStatus {
  stored: StoredSchedule;
  /** `finished` once it has no slot left or has reached its limit. */
  state: 'active' | 'paused' | 'finished';
  /** When its next slots are due, jitter included. Empty for an `@after` schedule whose task is unfinished. */
  next: number[];
  /** Its newest run, the scheduler's or one started by hand. */
  last: RunWithTask | undefined;
  /** How many tasks the scheduler has made for it. */
  total: number;
}

/** The stored schedule. Throws when there is none, suggesting the nearest name, or when it is invalid. */
export async function getSchedule(store: Store, name: string): Promise<StoredSchedule> {
  const entry = await store.schedules.get(checkKeyName(name, 'schedule name'));
  if (entry.stored) return entry.stored;
  throw entry.fault === undefined ? await unknownSchedule(store, name) : invalidSchedule(entry);
}

export async function unknownSchedule(store: Store, name: string): Promise<AjcError> {
  const stored = (await store.streams.status(store.layout.configuration.name))?.messages ?? 0;
  const names = stored > MOST_READ_FOR_A_SUGGESTION ? [] : (await store.schedules.list()).map((entry) => entry.name);
  return new AjcError('not_found', `there is no schedule named ${quote(name)}${suggestion(name, names)}`, {
    reason: 'schedule_not_found',
  });
}

export function invalidSchedule({ name, fault }: Pick<ScheduleRevision, 'name' | 'fault'>): AjcError {
  const message = `the stored schedule ${quote(name)} is invalid and never fires: ${fault}; delete it and add it again`;
  return invalid(message, { reason: 'schedule_invalid' });
}

export function matchesFilter({ record }: StoredSchedule, { paused, queue, tag }: ScheduleFilter): boolean {
  return (
    (paused === undefined || (record.paused === true) === paused) &&
    (queue === undefined || record.queue === queue) &&
    (tag === undefined || record.tags?.includes(tag) === true)
  );
}

/** The schedules that match, by name, and every key that should hold a schedule and does not. */
export async function listSchedules(
  store: Store,
  filter: ScheduleFilter = {},
): Promise<{ schedules: StoredSchedule[]; invalid: { name: string; fault: string }[] }> {
  const entries = await store.schedules.list();
  return {
    schedules: entries.flatMap(({ stored }) => (stored && matchesFilter(stored, filter) ? [stored] : [])),
    invalid: entries.flatMap(({ name, fault }) => (fault === undefined ? [] : [{ name, fault }])),
  };
}

/** The status of each schedule, in the same order. */
export async function statusOfAll(store: Store, schedules: StoredSchedule[], nextCount = 1): Promise<ScheduleStatus[]> {
  const statuses: ScheduleStatus[] = [];
  await inParallel(schedules.entries(), 64, async ([index, stored]) => {
    statuses[index] = await statusOf(store, stored, nextCount);
  });
  return statuses;
}

/** The statuses that match, in the order asked for. */
export function arrangeStatuses(statuses: ScheduleStatus[], arrangement: Arrangement): ScheduleStatus[] {
  return arrange(statuses, arrangement, ({ next: [next], last }) => ({ ...factsOfRun(last), next }));
}

export function factsOfRun(last: RunWithTask | undefined): ScheduleFacts {
  return { outcome: lastOutcomeOf(last), last: last && Date.parse(last.run.time) };
}

export async function statusOf(store: Store, known: StoredSchedule, nextCount = 1): Promise<ScheduleStatus> {
  const stored = pastItsPause(known, store.clock.now());
  const { record } = stored;
  const [scheduled, manual] = await Promise.all([
    lastRun(store, record, 'scheduled'),
    lastRun(store, record, 'manual'),
  ]);
  const latest = (scheduled?.run.calendar && (await failureBeforeSkips(store, record))) || scheduled;
  const last = manual && (!latest || Date.parse(manual.run.time) > Date.parse(latest.run.time)) ? manual : latest;
  const total = scheduled?.run.total ?? 0;
  const left = (record.limit ?? Infinity) - total;

  const now = store.clock.now();
  const timeline = new Timeline({ ...stored, record: { ...record, since: startOf(stored), earlier: undefined } });
  const position: Position = {
    mark: { time: now, revision: Infinity, goUntil: 0 },
    last: scheduled ? Date.parse(scheduled.run.slot) : -Infinity,
    exhausted: 0,
    idleSince: timeline.followsTasks ? await idleSince(store, record.name, scheduled) : undefined,
  };
  const waitsForTask = timeline.followsTasks && position.idleSince === undefined;
  const next: number[] = [];
  for (
    let slot = timeline.next(position);
    slot && next.length < Math.min(nextCount, left);
    slot = timeline.next(position)
  ) {
    next.push(slot.due);
    position.last = slot.slot;
    position.idleSince = undefined;
  }
  // A last slot that no scheduler has dealt with yet is still to come.
  const overdue = async (): Promise<boolean> =>
    timeline.next({ ...position, mark: await readMark(store) }) !== undefined;
  const goesOn = !record.paused && left > 0 && (next.length > 0 || waitsForTask || (await overdue()));
  return { stored, state: record.paused ? 'paused' : goesOn ? 'active' : 'finished', next, last, total };
}

async function lastRun(store: Store, schedule: ScheduleRecord, source: RunSource): Promise<RunWithTask | undefined> {
  const { run } = await store.runs.last(schedule.name, source);
  return run?.of === schedule.created_at ? withTask(store, run, () => store.failures.of(schedule.name)) : undefined;
}

/** The last run that no calendar skipped, if it went wrong: a weekend must not hide Friday's failure. */
async function failureBeforeSkips(
  store: Store,
  { name, created_at }: ScheduleRecord,
): Promise<RunWithTask | undefined> {
  const runs = await store.runs.newest(name, MOST_SKIPS_PASSED);
  const run = runs.find(({ calendar, of }) => calendar === undefined && of === created_at);
  const last = run && (await withTask(store, run, () => store.failures.of(name)));
  return ['failed', 'missed'].includes(lastOutcomeOf(last)) ? last : undefined;
}

async function idleSince(store: Store, name: string, last: RunWithTask | undefined): Promise<number | undefined> {
  if (!last) return -Infinity;
  const { value } = await store.finishes.get(tokenOf(name));
  if (value?.slot === last.run.slot) return Date.parse(value.time);
  return last.task && !isFinished(last.task.state) ? undefined : store.clock.now();
}

async function withTask(
  store: Store,
  run: RunRecord,
  failures: () => Promise<Map<string, Failure>>,
): Promise<RunWithTask> {
  if (run.task === undefined) return { run, task: undefined };
  const task = (await store.tasks.find(run.task))?.record;
  const failure = run.outcome === 'fired' && (run.open || !task) ? (await failures()).get(run.task) : undefined;
  const { state, error } =
    task?.state === 'queue_error' ? { state: task.state, error: task.last_err } : (failure ?? {});
  // A decision to fire is stored before the queue has had its say.
  if (run.outcome === 'fired' && state === 'queue_error')
    return { run: { ...run, outcome: 'failed', reason: error }, task };
  return { run: task || !state ? run : { ...run, reason: `its task was ${state}: ${error}` }, task, failure };
}

/** A schedule's kept runs, newest first. */
export async function scheduleHistory(store: Store, name: string, limit = Infinity): Promise<RunWithTask[]> {
  return historyOf(store, await getSchedule(store, name), limit, (entry) => entry);
}

/** Holds only a few tasks' records at a time, and of the others what `keep` takes from them. */
export async function historyOf<Kept>(
  store: Store,
  { record }: StoredSchedule,
  limit: number,
  keep: (entry: RunWithTask) => Kept,
): Promise<Kept[]> {
  const runs = (await store.runs.newest(record.name, limit)).filter(({ of }) => of === record.created_at);
  runs.sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
  const kept: Kept[] = [];
  let reading: Promise<Map<string, Failure>> | undefined;
  const failures = (): Promise<Map<string, Failure>> => (reading ??= store.failures.of(record.name));
  await inParallel(runs.slice(0, limit).entries(), 10, async ([index, run]) => {
    kept[index] = keep(await withTask(store, run, failures));
  });
  return kept;
}
