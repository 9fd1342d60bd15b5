import type { FileEntry } from '../../config/project/entry.js';
import type { ScheduleEntry } from '../../config/project/schema.js';
import { withoutZone, zoneOf } from '../../cron/parse.js';
import { SCHEDULE_FIELDS } from '../../model/fields/schedule.js';
import { TASK_FIELDS } from '../../model/fields/task.js';
import { DEFAULT_QUEUE } from '../../model/names.js';
import { type ScheduleRecord, wrapsPayload } from '../../model/schedule.js';
import { DEFAULT_MAX_TRIES } from '../../model/task.js';
import { type Difference, differences, payloadDifference } from '../differences.js';

/** A schedule's settings, but for its payload, as a file writes them. Defaults are undefined. */
export function scheduleFields(record: ScheduleRecord): ScheduleEntry {
  const { queue, maxTries = 0, ...task } = TASK_FIELDS.toWritten(record);
  const { deadline, ...policies } = SCHEDULE_FIELDS.toWritten(record);
  const zone = zoneOf(record.schedule);
  // `timezone` is stored as CRON_TZ=, so the other prefix stays where it is.
  const keepsPrefix = zone !== undefined && !record.schedule.startsWith('CRON_TZ=');
  return {
    schedule: keepsPrefix ? record.schedule : withoutZone(record.schedule),
    timezone: keepsPrefix ? undefined : zone,
    type: record.workflow === undefined ? record.task_type : undefined,
    workflow: record.workflow,
    queue: queue === DEFAULT_QUEUE ? undefined : queue,
    maxTries: maxTries === DEFAULT_MAX_TRIES ? undefined : Math.max(0, maxTries),
    deadline,
    ...task,
    ...policies,
    wrapPayload: wrapsPayload(record) || undefined,
  };
}

export function changedFields(before: ScheduleRecord, after: ScheduleRecord, entry?: FileEntry): Difference[] {
  const shown = (record: ScheduleRecord): object => ({ ...scheduleFields(record), owner: record.owner });
  return [...differences(shown(before), shown(after), entry), ...payloadDifference(before, after)];
}
