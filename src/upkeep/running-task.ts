import { SECOND } from '../base/duration.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';

/** How long a task may go without a heartbeat that lists it. */
export const SILENCE = 10 * SECOND;

/** Whether some worker is running a task. A worker that is alive may still have given this one up. */
export async function isRunning(store: Store, { record, time }: StoredTask, runTime: number): Promise<boolean> {
  if (record.state !== 'active') return false;
  const age = store.clock.now() - time;
  // A Go worker leaves no id, and gives up at the queue's run time.
  if (!record.worker) return age < runTime;
  const worker = await store.processes.find(record.worker);
  return worker !== undefined && (age < SILENCE || worker.running?.includes(record.id) === true);
}
