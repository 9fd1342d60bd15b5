import type { z } from 'zod';
import { invalid } from '../base/errors.js';
import { TASK_FIELDS } from '../model/fields/task.js';
import type { taskDefaultsInput } from '../model/input.js';
import { encodePayload } from '../model/payload.js';
import type { FollowUps, TaskDefaults } from '../model/task.js';

type Given = z.output<typeof taskDefaultsInput>;

/** What checked input says of a task, as it is stored. What it leaves out is undefined. */
export function storedDefaults(given: Given): TaskDefaults {
  const payload = encodePayload(given.payload) ?? undefined;
  return { ...TASK_FIELDS.toStored(given, { keepDefaults: true }), payload, follow_ups: storedFollowUps(given) };
}

export function storedFollowUps(
  given: Pick<Given, 'onSuccess' | 'onFailure' | 'followUpQueue'>,
): FollowUps | undefined {
  const { onSuccess, onFailure, followUpQueue: queue } = given;
  if (onSuccess !== undefined || onFailure !== undefined) {
    const followUp = (type: string | undefined): FollowUps['success'] => (type === undefined ? undefined : { type });
    return { success: followUp(onSuccess), failure: followUp(onFailure), queue };
  }
  if (queue === undefined) return undefined;
  throw invalid('a queue for follow-ups needs a follow-up, on success or on failure', { field: 'followUpQueue' });
}
