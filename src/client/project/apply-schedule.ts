import { formatInstant } from '../../base/clock.js';
import { AjcError } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import type { FileEntry } from '../../config/project/entry.js';
import type { ScheduleEntry as Declared } from '../../config/project/schema.js';
import { describeRecord } from '../../cron/describe.js';
import { readSchedule, zoneOf } from '../../cron/parse.js';
import { readTime } from '../../cron/time.js';
import { editable, sameRecord, storeEdit } from '../../lifecycle/edit-schedule.js';
import { checkSchedulersRead } from '../../lifecycle/schedule-format.js';
import { NO_PAUSE, type ScheduleRecord } from '../../model/schedule.js';
import type { WorkflowRecord } from '../../model/workflow.js';
import type { ScheduleRevision } from '../../store/schedules.js';
import type { Store } from '../../store/store.js';
import { withChanges } from '../schedules/definition.js';
import { checkFits, declaredRecord, storeNew, warnOfDialect } from '../schedules/write.js';
import { changedFields } from '../schedules/written.js';
import { type Claim, checkClaim, decidePause, type Step } from './apply-plan.js';
import { withPayload } from './file-workflow.js';

const NOTHING_OF_A_PAUSE = { paused: undefined, pausedUntil: undefined, note: undefined };

interface Setting extends Claim {
  /** By name, as they will be once the file's own are written. */
  workflows: ReadonlyMap<string, WorkflowRecord>;
}

/** Decides what becomes of one schedule, given what its key holds, and refuses what could not be written. */
export function planSchedule(
  store: Store,
  entry: FileEntry<Declared>,
  known: ScheduleRevision,
  setting: Setting,
): Step {
  const declared = entry.fields();
  const { name, stored, revision } = known;
  const before = stored && editable(stored.record);
  const record = entry.check(() => recordOf(name, declared, before, setting, store.clock.now()));
  const step: Step = {
    kind: 'schedule',
    name,
    keptPaused: record.paused && !declared.paused && !(declared.pausedUntil && record.paused_by_file),
  };
  const workflow = entry.check(() => startedWorkflow(record, setting));
  const same = before && sameRecord(before, record);
  // Its workflow may have grown, although it has not changed itself.
  if (workflow || !same) entry.check(() => checkFits(store, record, workflow));
  const secret = entry.secretIn('schedule') !== undefined;
  if (!secret) warnOfDialect(store, record);
  if (same) return step;

  entry.check(() => checkClaim('schedule', before?.owner, setting));
  const fields = before ? changedFields(before, record, entry) : [];
  return {
    ...step,
    change: before && fields.length === 0 ? undefined : { action: before ? 'update' : 'create', fields },
    describe: secret ? undefined : () => describeRecord(record),
    check: () => checkSchedulersRead(store, record, before),
    async write() {
      const written = await (stored ? storeEdit(store, stored, record) : storeNew(store, record, revision));
      return written === undefined ? planSchedule(store, entry, await store.schedules.get(name), setting) : undefined;
    },
  };
}

function recordOf(
  name: string,
  declared: Declared,
  before: ScheduleRecord | undefined,
  { owner }: Claim,
  now: number,
): ScheduleRecord {
  const { wrapPayload, createdAt, ...fields } = withPayload(declared);
  const record = declaredRecord(before, { ...fields, name, ...NOTHING_OF_A_PAUSE }, now, { owner, wrapPayload });
  if (!before && createdAt !== undefined) {
    record.anchor = undefined;
    const zone = readSchedule(record.schedule).zone.name;
    record.created_at = formatInstant(readTime(createdAt, { zone, now: undefined, field: 'createdAt' }));
  }
  return withPause(record, declared, now);
}

/** `record` has the pause that is stored, if any. */
function withPause(record: ScheduleRecord, { paused: said, pausedUntil, note }: Declared, now: number): ScheduleRecord {
  // A relative time would pause it afresh at each apply.
  const reading = { zone: zoneOf(record.schedule) ?? 'UTC', now: undefined, field: 'pausedUntil' };
  const lasts = pausedUntil === undefined ? undefined : readTime(pausedUntil, reading) > now;
  const declared = lasts ?? said;
  const { paused, byFile } = decidePause(declared, {
    paused: record.paused,
    byFile: record.paused_by_file && !record.pauses,
  });
  if (!paused) return { ...record, ...NO_PAUSE };
  if (!declared) return record;
  // Somebody else's pause keeps its end and its note, unless it would end while the file says paused.
  if (!byFile && (pausedUntil !== undefined || record.paused_until === undefined)) return record;
  return { ...withChanges(record, { paused: said ?? true, pausedUntil, note: note ?? '' }, now), paused_by_file: true };
}

function startedWorkflow({ workflow: name }: ScheduleRecord, { workflows }: Setting): WorkflowRecord | undefined {
  if (name === undefined) return undefined;
  if (workflows.has(name)) return workflows.get(name);
  const advice = suggestion(name, [...workflows.keys()]) || '; declare it under "workflows"';
  throw new AjcError('not_found', `workflow ${quote(name)} is neither in the file nor stored${advice}`, {
    field: 'workflow',
    reason: 'workflow_not_found',
  });
}
