import { MINUTE, SECOND } from '../../base/duration.js';
import { AjcError } from '../../base/errors.js';
import { definedIn } from '../../base/shape.js';
import { quote } from '../../base/text.js';
import { dialectWarning } from '../../cron/dialects/warning.js';
import { editable, sameRecord, storeEdit, storeSchedule } from '../../lifecycle/edit-schedule.js';
import { checkSchedulersRead } from '../../lifecycle/schedule-format.js';
import { scheduleTask } from '../../lifecycle/schedule-task.js';
import { SCHEDULE_FIELDS } from '../../model/fields/schedule.js';
import { TASK_FIELDS } from '../../model/fields/task.js';
import type { ScheduleRecord, StoredSchedule } from '../../model/schedule.js';
import { isWideName, nameOfToken, tokenOf } from '../../model/wide-names.js';
import { isWorkflowRun, type WorkflowRecord } from '../../model/workflow.js';
import type { ScheduleRevision } from '../../store/schedules.js';
import type { Store } from '../../store/store.js';
import { getCalendars } from '../calendars/read.js';
import type { ScheduleChanges, ScheduleInput, Time } from '../types.js';
import { getWorkflow } from '../workflows/catalog.js';
import { checkRunFits } from '../workflows/prepare.js';
import { newRecord, withChanges } from './definition.js';
import { getSchedule, unknownSchedule } from './read.js';

/** What a write did. `before` is the definition that it replaced. */
export interface ScheduleWrite {
  action: 'created' | 'updated' | 'unchanged';
  stored: StoredSchedule;
  before?: ScheduleRecord;
}

/** Every field that a definition decides, as a change that clears it. A pause is not among them. */
const CLEARED = {
  ...TASK_FIELDS.cleared(),
  ...SCHEDULE_FIELDS.cleared(),
  paused: undefined,
  pausedUntil: undefined,
  note: undefined,
};

/** Refuses a schedule whose tasks, or whose runs of `workflow`, would be too big for the server. */
export function checkFits(store: Store, record: ScheduleRecord, workflow?: WorkflowRecord): void {
  const now = store.clock.now();
  const task = scheduleTask(store, record, { slot: now, previous: now, due: now }, workflow);
  if (isWorkflowRun(task)) checkRunFits(store, task);
  else store.tasks.checkRoom(task);
}

/** Logs a warning when an expression looks written for another scheduler. */
export function warnOfDialect(store: Store, { name, schedule }: Pick<ScheduleRecord, 'name' | 'schedule'>): void {
  const warning = dialectWarning(schedule);
  if (warning) store.log.warn({}, `Schedule ${name}: ${warning}`);
}

/** The workflow that a schedule starts, if it starts one. Throws when that is missing. */
export async function workflowOf(store: Store, { workflow }: ScheduleRecord): Promise<WorkflowRecord | undefined> {
  return workflow === undefined ? undefined : getWorkflow(store, workflow);
}

export async function addSchedule(store: Store, input: ScheduleInput): Promise<StoredSchedule> {
  const record = newRecord(input, store.clock.now());
  checkFits(store, record, await workflowOf(store, record));
  await getCalendars(store, record.except);
  for (;;) {
    const entry = await store.schedules.get(record.name);
    if (entry.stored || entry.fault !== undefined) {
      const message = `a schedule named ${quote(record.name)} already exists; update it, or delete it first`;
      throw new AjcError('duplicate', message, { field: 'name', reason: 'schedule_already_exists' });
    }
    const stored = await storeNew(store, record, entry.revision);
    if (!stored) continue;
    warnOfDialect(store, record);
    return stored;
  }
}

/** Changes only the fields given, on top of whatever else has been changed meanwhile. */
export async function updateSchedule(store: Store, name: string, changes: ScheduleChanges): Promise<ScheduleWrite> {
  const written = await rewriteSchedule(store, name, (record) => withChanges(record, changes, store.clock.now()));
  if (changes.schedule !== undefined) warnOfDialect(store, written.stored.record);
  return written;
}

/** Stores what `change` makes of a schedule. It is called again if somebody else writes first. */
export async function rewriteSchedule(
  store: Store,
  name: string,
  change: (record: ScheduleRecord) => ScheduleRecord,
): Promise<ScheduleWrite> {
  for (;;) {
    const current = await getSchedule(store, name);
    const written = await edit(store, current, change(editable(current.record)));
    if (written) return written;
  }
}

interface Declaration {
  /** The name of the file that declares it, for `apply --prune`. */
  owner?: string;
  /** The payload is the Go tool's, and tasks get it wrapped as that tool wraps it. */
  wrapPayload?: boolean;
}

/**
 * The record that declaring `input` would leave, given what is stored. Pure. It keeps what a definition does not
 * decide: the phase of `@every`, fields unknown to us, and a pause unless `paused` is given.
 */
export function declaredRecord(
  current: ScheduleRecord | undefined,
  input: ScheduleInput,
  now: number,
  { owner, wrapPayload }: Declaration = {},
): ScheduleRecord {
  const fresh = newRecord(input, now);
  if (!current) return { ...fresh, wrap_payload: wrapPayload || undefined, owner };
  const { name, ...fields } = input;
  if (fields.pausedUntil && !fresh.paused)
    Object.assign(fields, { paused: undefined, pausedUntil: undefined, note: undefined });
  const record = withChanges(editable(current), { ...CLEARED, ...definedIn(fields), payload: null }, now);
  // A program that declares a start of "now" or "in 1h" at each boot must not move the phase each time.
  if (current.start_at && record.schedule === current.schedule && isRelative(input.start, record, now))
    record.anchor = current.anchor;
  return { ...record, payload: fresh.payload, wrap_payload: wrapPayload || undefined, owner: owner ?? record.owner };
}

/** A start of less than a minute ago is taken for `new Date()`. */
function isRelative(start: Time | undefined, { start_at = '' }: ScheduleRecord, now: number): boolean {
  const age = now - Date.parse(start_at);
  return (typeof start === 'string' && !/^\s*\d{4}-/.test(start)) || (age > -SECOND && age < MINUTE);
}

/** Makes a schedule match a definition. Any number of processes may declare the same one at once. */
export async function upsertSchedule(store: Store, input: ScheduleInput): Promise<ScheduleWrite> {
  const { name, schedule } = newRecord(input, store.clock.now());
  warnOfDialect(store, { name, schedule });
  for (;;) {
    const entry = await store.schedules.get(name);
    const record = declaredRecord(entry.stored?.record, input, store.clock.now());
    if (entry.stored) {
      const written = await edit(store, entry.stored, record);
      if (written) return written;
    } else {
      checkFits(store, record, await workflowOf(store, record));
      await getCalendars(store, record.except);
      const stored = await storeNew(store, record, entry.revision);
      if (stored) return { action: 'created', stored };
    }
  }
}

/** Whatever is stored under a name, valid or not. */
export async function findEntry(store: Store, name: string): Promise<ScheduleRevision | undefined> {
  const present = (entry: ScheduleRevision): ScheduleRevision | undefined =>
    entry.stored || entry.fault !== undefined ? entry : undefined;
  const entry = isWideName(name) ? present(await store.schedules.get(name)) : undefined;
  // A key written by something else may be one that we would not give, and must still be deletable.
  const isForeign = /^[-/\w=:]+(\.[-/\w=:]+)*$/.test(name) && !isWideName(nameOfToken(name));
  return entry ?? (isForeign ? present(await store.schedules.get(name, name)) : undefined);
}

/** Deletes a schedule, valid or not, and its history. With `owner`, only while that file still owns it. */
export async function deleteSchedule(store: Store, name: string, owner?: string): Promise<boolean> {
  for (;;) {
    const entry = await findEntry(store, name);
    if (owner !== undefined && entry?.stored?.record.owner !== owner) return false;
    if (!entry) throw await unknownSchedule(store, name);
    if (await store.schedules.delete(entry)) break;
  }
  const [finish] = await Promise.all([
    store.finishes.get(tokenOf(name)),
    store.runs.forget(name),
    store.failures.forget(name),
  ]);
  if (finish.sequence > 0) await store.finishes.remove(finish.sequence);
  return true;
}

/** Returns undefined when its key has changed since `expected`. */
export async function storeNew(
  store: Store,
  definition: ScheduleRecord,
  expected: number,
): Promise<StoredSchedule | undefined> {
  await checkSchedulersRead(store, definition);
  return storeSchedule(store, definition, expected);
}

async function edit(store: Store, current: StoredSchedule, edited: ScheduleRecord): Promise<ScheduleWrite | undefined> {
  const before = editable(current.record);
  if (sameRecord(before, edited)) return { action: 'unchanged', stored: current };
  // A schedule whose workflow has gone can still be paused.
  checkFits(
    store,
    edited,
    await (edited.paused && edited.workflow === before.workflow ? undefined : workflowOf(store, edited)),
  );
  await getCalendars(
    store,
    edited.except?.filter((name) => !before.except?.includes(name)),
  );
  const stored = await storeEdit(store, current, edited);
  return stored && { action: 'updated', stored, before };
}
