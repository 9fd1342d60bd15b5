/** A schedule as the text in its form, and the way from there to a request. */
import type { Schedule } from '../../wire.js';
import { ApiError } from '../data/api.js';
import { durationText } from '../data/format.js';
import { payloadText, toPayload } from '../data/payload.js';

export type Draft = ReturnType<typeof toDraft>;

const NUMBERS = ['max_tries', 'limit', 'pause_after_failures'];
/** What the server shows in place of a secret, or of what is nested too deeply to check. */
export const MASKED = /\[(masked|omitted)\]/;

export function toDraft(schedule: Partial<Schedule> = {}) {
  return {
    name: schedule.name ?? '',
    schedule: schedule.schedule?.replace(/^(CRON_)?TZ=\S+\s+/, '') ?? '',
    timezone: /^(?:CRON_)?TZ=(\S+)/.exec(schedule.schedule ?? '')?.[1] ?? '',
    starts: schedule.workflow ? 'workflow' : 'task',
    task_type: schedule.workflow ? '' : (schedule.task_type ?? ''),
    workflow: schedule.workflow ?? '',
    queue: schedule.queue ?? 'DEFAULT',
    payload: payloadText(schedule.payload ?? null) ?? '',
    max_tries: String(schedule.max_tries || ''),
    timeout: durationText(schedule.timeout) ?? '',
    deadline_offset: durationText(schedule.deadline) ?? '',
    backoff: schedule.backoff ?? '',
    priority: schedule.priority ?? '',
    catchup: schedule.catchup ?? '',
    overlap: schedule.overlap ?? '',
    jitter: durationText(schedule.jitter) ?? '',
    start_at: schedule.start_at ?? '',
    end_at: schedule.end_at ?? '',
    limit: String(schedule.limit ?? ''),
    pause_after_failures: String(schedule.pause_after_failures ?? ''),
    tags: schedule.tags?.join(', ') ?? '',
    on_success: schedule.on_success ?? '',
    on_failure: schedule.on_failure ?? '',
    follow_up_queue: schedule.follow_up_queue ?? '',
  };
}

/**
 * With `before`, only the fields that differ from it: so a masked payload that was left alone keeps its secrets, and
 * what somebody else changed meanwhile stays.
 */
export function toRequest({ starts, ...draft }: Draft, before?: Draft): Record<string, unknown> {
  const request: Record<string, unknown> = {};
  for (const [field, typed] of Object.entries(draft)) {
    if (field === (starts === 'task' ? 'workflow' : 'task_type')) continue;
    const text = typed.trim();
    if (text === (before?.[field as keyof Draft].trim() ?? '')) continue;
    if (text === '') request[field] = null;
    else if (field === 'payload') request.payload_base64 = toPayload(unmasked(text));
    else if (field === 'tags') request.tags = text.split(/[\s,]+/).filter(Boolean);
    else request[field] = NUMBERS.includes(field) && /^\d+$/.test(text) ? Number(text) : text;
  }
  return request;
}

function unmasked(text: string): string {
  const mask = MASKED.exec(text)?.[0];
  if (mask)
    throw new ApiError(`Replace each ${mask} with its real value, or undo your changes to the payload`, 400, 'payload');
  return text;
}
