import { Alarm, systemClock } from '../base/clock.js';
import { type Duration, formatDuration, parseDuration, SECOND } from '../base/duration.js';
import { AjcError, invalid } from '../base/errors.js';
import type { Client } from '../client/client.js';
import { isFinished, TASK_STATES, type TaskState } from '../model/task.js';
import type { Task } from '../model/task-view.js';

/** Events are not stored, so the record is also read this often. */
const POLL_INTERVAL = SECOND / 4;

export interface WaitForStateOptions {
  /** Default: 10s. */
  timeout?: Duration;
}

/**
 * Resolves with a task once it is in one of the states. Rejects, naming its state and last error, when it finishes in
 * another or the time is up. A task that only passes through the state is returned as it is just afterwards.
 */
export async function waitForState(
  client: Pick<Client, 'tasks'>,
  id: string,
  state: TaskState | readonly TaskState[],
  options: WaitForStateOptions = {},
): Promise<Task> {
  const wanted = [state].flat();
  if (wanted.length === 0 || wanted.some((each) => !TASK_STATES.includes(each))) {
    throw invalid(`state must be one or more of ${TASK_STATES.join(', ')}`, { field: 'state' });
  }
  const timeout = parseDuration(options.timeout ?? 10 * SECOND, 'timeout');
  const deadline = systemClock.monotonic() + timeout;
  const alarm = new Alarm(systemClock);
  const done = new AbortController();
  const events = client.tasks.watch({ id, signal: done.signal });
  let passedThrough = false;
  const watching = (async () => {
    for await (const event of events) {
      passedThrough ||= wanted.includes(event.state);
      alarm.ring();
    }
  })();

  try {
    for (;;) {
      const task = await client.tasks.get(id);
      if (wanted.includes(task.state)) return task;
      if (passedThrough) return await client.tasks.get(id);
      const left = deadline - systemClock.monotonic();
      if (isFinished(task.state)) throw missed(task, wanted, `it ended as ${task.state}`);
      if (left <= 0) throw missed(task, wanted, `it is still ${task.state} after ${formatDuration(timeout)}`);
      await alarm.sleep(Math.min(left, POLL_INTERVAL));
    }
  } finally {
    done.abort();
    await watching;
  }
}

function missed({ id, lastError }: Task, wanted: TaskState[], fate: string): AjcError {
  const message = `task ${id} did not become ${wanted.join(' or ')}: ${fate}${lastError ? `: ${lastError}` : ''}`;
  return new AjcError('conflict', message, { reason: 'state_not_reached' });
}
