import type { z } from 'zod';
import { toNanoseconds } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import type { taskDefaultsInput } from '../model/input.js';
import { encodePayload } from '../model/payload.js';
import type { FollowUps, TaskDefaults } from '../model/task.js';

type Given = z.output<typeof taskDefaultsInput>;

/** What checked input says of a task, as it is stored. What it leaves out is undefined. */
export function storedDefaults(given: Given): TaskDefaults {
  return {
    queue: given.queue,
    payload: encodePayload(given.payload) ?? undefined,
    max_tries: given.maxTries,
    timeout: given.timeout === undefined ? undefined : toNanoseconds(given.timeout),
    priority: given.priority,
    backoff: given.backoff,
    tags: given.tags && [...new Set(given.tags)],
    follow_ups: storedFollowUps(given),
  };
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

/** The reverse of `storedFollowUps`. */
export function followUpFields(stored: FollowUps = {}): Pick<Given, 'onSuccess' | 'onFailure' | 'followUpQueue'> {
  return { onSuccess: stored.success?.type, onFailure: stored.failure?.type, followUpQueue: stored.queue };
}
