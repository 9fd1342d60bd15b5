/** A cron job is a schedule whose file gives it a command or a URL, in place of a task type and a handler. */
import { DAY, toNanoseconds } from '../base/duration.js';
import type { TaskRecord } from './task.js';

/** Jobs have a queue of their own, so that their workers and those of other tasks take none of each other's. */
export const CRON_JOB_QUEUE = 'CRON';

/** The longest duration there is. As a timeout it stands for none, and every release reads it so. */
export const NO_TIMEOUT = 100 * 365 * DAY;

/** Whether a field of a record is a timeout that people should be shown as none. */
export function isNoTimeout(record: object, { name }: { name: string }): boolean {
  return name === 'timeout' && 'timeout' in record && Number(record.timeout) >= toNanoseconds(NO_TIMEOUT);
}

/** Handlers match by prefix, so the type's only ":" is the one before its ending. */
export function cronJobType(schedule: string): string {
  return `${schedule.replace(/[:%]/g, encodeURIComponent)}:cronjob`;
}

export function isCronJob({ schedule, type }: Pick<TaskRecord, 'schedule' | 'type'>): boolean {
  return schedule !== undefined && type === cronJobType(schedule);
}
