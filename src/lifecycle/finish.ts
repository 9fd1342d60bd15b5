import { Alarm } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { hasCode } from '../base/errors.js';
import { isFinished } from '../model/task.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';

/**
 * Waits until a task has finished, and returns it; undefined when it does not exist, or when `signal` aborts. Events
 * make it prompt, and since they can be lost it also reads the record, less and less often. It outlasts an outage.
 */
export async function whenFinished(store: Store, id: string, signal?: AbortSignal): Promise<StoredTask | undefined> {
  const alarm = new Alarm(store.clock);
  const events = store.events.onTask(id, (event) => isFinished(event.state) && alarm.ring());
  const stopListening = store.broker.onChange(alarm.ring);
  try {
    for (let pause = SECOND; !signal?.aborted; pause = Math.min(30 * SECOND, pause * 1.5)) {
      try {
        const task = await store.tasks.find(id);
        if (!task || isFinished(task.record.state)) return task;
      } catch (error) {
        if (!hasCode(error, 'unavailable') || store.broker.closed) throw error;
      }
      await alarm.sleep(pause, signal);
    }
    return undefined;
  } finally {
    events.close();
    stopListening();
  }
}
