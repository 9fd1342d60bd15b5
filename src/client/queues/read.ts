import { toNanoseconds } from '../../base/duration.js';
import { AjcError } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import { allQueueStatus, type Queue, queueStatus } from '../../lifecycle/queue-status.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from '../../model/fields/queue.js';
import { checkName, DEFAULT_QUEUE } from '../../model/names.js';
import { hintIn } from '../../model/namespace.js';
import type { Store } from '../../store/store.js';

export { allQueueStatus as listQueues, type Queue };

/** Throws unless the queue exists. `DEFAULT` is made on demand. */
export async function requireQueue(store: Store, name: string): Promise<void> {
  if (await store.queues.exists(checkName(name, 'queue name', 'queue'))) return;
  if (name !== DEFAULT_QUEUE) throw await unknownQueue(store, name);
  await store.queues.ensure(store.layout.lane(name));
}

export async function getQueue(store: Store, name: string): Promise<Queue> {
  const processes = (await store.processes.list()).map(({ process }) => process);
  const queue = await queueStatus(store, checkName(name, 'queue name', 'name'), processes);
  if (!queue) throw await unknownQueue(store, name);
  return queue;
}

/** A queue as JSON: its limits by the Go tool's names, then the rest. Durations are nanoseconds. */
export function toQueueRecord(queue: Queue): Record<string, unknown> {
  const { name, oldestReadyAge, maxBytes, ...rest } = queue;
  return {
    name,
    ...QUEUE_LIMIT_FIELDS.toStored(queue, { keepDefaults: true }),
    ...QUEUE_CONTROL_FIELDS.toStored(queue),
    ...Object.fromEntries(
      Object.entries(rest).filter(
        ([field]) => !(field in QUEUE_LIMIT_FIELDS.rows || field in QUEUE_CONTROL_FIELDS.rows),
      ),
    ),
    max_bytes: maxBytes,
    oldest_ready_age: oldestReadyAge && toNanoseconds(oldestReadyAge),
  };
}

export async function unknownQueue(store: Store, name: string): Promise<AjcError> {
  const advice =
    suggestion(name, await store.queues.names()) ||
    hintIn(store.layout.namespace, `; create it with "ajc queue add ${name}"`);
  return new AjcError('not_found', `there is no queue named ${quote(name)}${advice}`, {
    field: 'queue',
    reason: 'queue_not_found',
  });
}
