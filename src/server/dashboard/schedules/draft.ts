/** A schedule as the text in its form, and the way from there to a request. */

import { SCHEDULE_FIELDS } from '../../../model/fields/schedule.js';
import type { StoredField } from '../../../model/fields/table.js';
import { TASK_FIELDS } from '../../../model/fields/task.js';
import { ApiError } from '../data/api.js';
import { YES } from '../data/format.js';
import { payloadText, toPayload } from '../data/payload.js';

export type Draft = ReturnType<typeof toDraft> & Record<string, string>;

/** The options below the form's main fields. A pause has a button of its own. */
export const OPTIONS = [...TASK_FIELDS.storedFields, ...SCHEDULE_FIELDS.storedFields].filter(
  ({ name }) => !['queue', 'paused', 'pausedUntil', 'note'].includes(name),
);
/** What the server shows in place of a secret, or of what is nested too deeply to check. */
export const MASKED = /\[(masked|omitted)\]/;

/** What `GET /v1/schedules/{name}/input` answers. */
export type ScheduleInput = Record<string, unknown> &
  Partial<Record<'name' | 'schedule' | 'timezone' | 'task_type' | 'workflow' | 'queue' | 'payload_base64', string>>;

export function toDraft(input: ScheduleInput = {}) {
  const text = (value: unknown): string =>
    value === true ? YES : value === false ? '' : [value ?? []].flat().join(', ');
  return {
    name: input.name ?? '',
    schedule: input.schedule?.replace(/^TZ=\S+\s+/, '') ?? '',
    timezone: input.timezone ?? /^TZ=(\S+)/.exec(input.schedule ?? '')?.[1] ?? '',
    starts: input.workflow ? 'workflow' : 'task',
    task_type: input.task_type ?? '',
    workflow: input.workflow ?? '',
    queue: input.queue ?? 'DEFAULT',
    payload: payloadText(input.payload_base64 ?? null) ?? '',
    ...Object.fromEntries(OPTIONS.map(({ http }) => [http, text(input[http])])),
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
    if (text === (before?.[field]?.trim() ?? '')) continue;
    if (text === '') request[field] = null;
    else if (field === 'payload') request.payload_base64 = toPayload(unmasked(text));
    else
      request[field] = typedValue(
        text,
        OPTIONS.find(({ http }) => http === field),
      );
  }
  return request;
}

/** What is not of the field's kind stays text, for the server to refuse. */
function typedValue(text: string, field: StoredField | undefined): unknown {
  if (field?.kind === 'tags' || field?.kind === 'names') return text.split(/[\s,]+/).filter(Boolean);
  if (field?.kind === 'flag') return text === YES;
  return field?.kind === 'count' && /^\d+$/.test(text) ? Number(text) : text;
}

function unmasked(text: string): string {
  const mask = MASKED.exec(text)?.[0];
  if (mask)
    throw new ApiError(`Replace each ${mask} with its real value, or undo your changes to the payload`, 400, 'payload');
  return text;
}
