import { definedIn } from '../../base/shape.js';
import type {
  CalendarEntry,
  PayloadFields,
  QueueEntry,
  ScheduleEntry,
  StepEntry,
  WorkflowEntry,
} from '../../config/project/schema.js';
import { literal } from '../../config/project/variables.js';
import { payloadField, toJsonFile, toYaml } from '../../config/project/write.js';
import { anchorAt, hasInterval } from '../../cron/parse.js';
import { type CalendarRecord, datesAndWindows } from '../../model/calendar.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from '../../model/fields/queue.js';
import { defaultLimits, type NewQueueLimits, type QueueControls } from '../../model/queue.js';
import type { ScheduleRecord } from '../../model/schedule.js';
import type { StepRecord, TaskDefaults } from '../../model/task.js';
import type { WorkflowRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { listCalendars } from '../calendars/read.js';
import { invalidSchedule, listSchedules } from '../schedules/read.js';
import { scheduleFields } from '../schedules/written.js';
import { listWorkflows } from '../workflows/catalog.js';
import { defaultFields, stepFields } from '../workflows/definition.js';

/** The text of an ajc.yaml that restores the definitions. An invalid schedule is left out, with a warning. */
export async function exportProject(store: Store, { json = false }: { json?: boolean } = {}): Promise<string> {
  const [queues, workflows, calendars, { schedules, invalid }] = await Promise.all([
    exportQueues(store),
    listWorkflows(store),
    listCalendars(store).then((all) => all.map(({ stored }) => stored.record)),
    listSchedules(store),
  ]);
  for (const entry of invalid) store.log.warn({}, `Not exported: ${invalidSchedule(entry).message}`);
  const owners = new Set(
    [...workflows, ...calendars, ...schedules.map(({ record }) => record)].map(({ owner }) => owner),
  );
  const file = {
    name: owners.size === 1 ? [...owners].map((owner) => owner && literal(owner))[0] : undefined,
    queues,
    workflows: new Map(workflows.map((record) => [record.name, exportWorkflow(record)])),
    calendars: new Map(calendars.map((record) => [record.name, exportCalendar(record)])),
    schedules: new Map(schedules.map(({ record }) => [record.name, exportSchedule(record)])),
  };
  return json ? toJsonFile(file) : toYaml(file);
}

async function exportQueues(store: Store): Promise<Map<string, QueueEntry>> {
  const queues = new Map<string, QueueEntry>();
  const replicas = store.broker.server.cluster === undefined ? 1 : 3;
  for (const name of await store.queues.names()) {
    const [lane, controls] = await Promise.all([
      store.queues.status(store.layout.lane(name)),
      store.queueControls.get(name),
    ]);
    if (!lane) continue;
    const usual = new Map(Object.entries(queueFields({ ...defaultLimits(name), replicas })));
    const fields = Object.entries(queueFields(lane.limits, controls.value));
    queues.set(name, Object.fromEntries(fields.filter(([field, value]) => value !== usual.get(field))));
  }
  return queues;
}

function exportCalendar(record: CalendarRecord): CalendarEntry {
  const lists = Object.entries(datesAndWindows(record)).filter(([, entries]) => entries.length > 0);
  return { ...Object.fromEntries(lists), timezone: record.timezone };
}

function exportSchedule(record: ScheduleRecord): ScheduleEntry {
  const { note, ...fields } = scheduleFields(record);
  return {
    ...fields,
    ...literalFields(record),
    ...definedIn({
      note: note && literal(note),
      createdAt: phaseOf(record),
    }),
  };
}

/** The time that its intervals count from, unless that is its start. */
function phaseOf({ schedule, anchor, start_at = '', created_at }: ScheduleRecord): string | undefined {
  if (anchor === undefined) return hasInterval(schedule) ? created_at : undefined;
  return Date.parse(anchor) === anchorAt(Date.parse(start_at)) ? undefined : anchor;
}

function exportWorkflow(record: WorkflowRecord): WorkflowEntry {
  const steps = new Map(record.steps.map((step) => [step.name, exportStep(step)]));
  return { ...defaultFields({ ...record, payload: null }), ...literalFields(record), steps } as WorkflowEntry;
}

function exportStep(step: StepRecord): StepEntry {
  const { name: _key, ...fields } = stepFields({ ...step, payload: null });
  return { ...fields, ...literalFields(step) } as StepEntry;
}

/** The fields that may hold what would be read as a variable. */
function literalFields({ payload, tags }: TaskDefaults): PayloadFields & { tags?: string[] } {
  return { ...payloadField(Buffer.from(payload ?? '', 'base64')), ...definedIn({ tags: tags?.map(literal) }) };
}

/** A queue's settings as a file writes them. */
export function queueFields(limits: NewQueueLimits, controls: QueueControls = {}): QueueEntry {
  const written = QUEUE_LIMIT_FIELDS.toWritten(QUEUE_LIMIT_FIELDS.toStored(limits, { keepDefaults: true }));
  return { ...written, ...QUEUE_CONTROL_FIELDS.toWritten(controls), paused: controls.paused };
}
