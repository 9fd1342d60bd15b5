import { formatInstant } from '../../base/clock.js';
import { AjcError } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import type { FileEntry } from '../../config/project/entry.js';
import type { ScheduleEntry as Declared } from '../../config/project/schema.js';
import { readSchedule } from '../../cron/parse.js';
import { readTime } from '../../cron/time.js';
import { editable, sameRecord, storeEdit } from '../../lifecycle/edit-schedule.js';
import type { ScheduleRecord } from '../../model/schedule.js';
import type { WorkflowRecord } from '../../model/workflow.js';
import type { ScheduleRevision } from '../../store/schedules.js';
import type { Store } from '../../store/store.js';
import { checkFits, declaredRecord, storeNew } from '../schedules/write.js';
import {
  type Change,
  type Claim,
  checkClaim,
  decidePause,
  differences,
  payloadDifference,
  type Step,
} from './apply-plan.js';
import { scheduleFields } from './export.js';
import { withPayload } from './file-workflow.js';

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
  const step: Step = { kind: 'schedule', name, keptPaused: record.paused && !declared.paused };
  const workflow = entry.check(() => startedWorkflow(record, setting));
  const same = before && sameRecord(before, record);
  // Its workflow may have grown, although it has not changed itself.
  if (workflow || !same) entry.check(() => checkFits(store, record, workflow));
  if (same) return step;

  entry.check(() => checkClaim('schedule', before?.owner, setting));
  const fields = before ? changedFields(before, record, entry) : [];
  return {
    ...step,
    change: before && fields.length === 0 ? undefined : { action: before ? 'update' : 'create', fields },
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
  const { paused, byFile } = decidePause(fields.paused, { paused: before?.paused, byFile: before?.paused_by_file });
  // The note of somebody else's pause is theirs too.
  const note = fields.paused && byFile ? (fields.note ?? '') : undefined;
  const input = { ...fields, name, paused, note };
  const record = declaredRecord(before, input, now, { owner, wrapPayload });
  if (!before && createdAt !== undefined) {
    record.anchor = undefined;
    const zone = readSchedule(record.schedule).zone.name;
    record.created_at = formatInstant(readTime(createdAt, { zone, now: undefined, field: 'createdAt' }));
  }
  return { ...record, paused_by_file: byFile || undefined };
}

function changedFields(before: ScheduleRecord, after: ScheduleRecord, entry: FileEntry): Change['fields'] {
  const shown = (record: ScheduleRecord): object => ({ ...scheduleFields(record), owner: record.owner });
  return [...differences(shown(before), shown(after), entry), ...payloadDifference(before, after)];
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
