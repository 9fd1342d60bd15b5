import { Alarm } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { parseJson } from '../../base/shape.js';
import { whenFinished } from '../../lifecycle/finish.js';
import { keepResultTexts } from '../../model/result-text.js';
import { signatureFault } from '../../model/signature.js';
import type { TaskRecord } from '../../model/task.js';
import { isFinished } from '../../model/task.js';
import { taskShape } from '../../model/task-shape.js';
import type { Store } from '../../store/store.js';
import type { TaskInput } from '../types.js';
import { type Enqueued, enqueueTask } from './enqueue.js';
import { getTask, unknownTask } from './read.js';

/** On a cluster, word that a record is gone can overtake the event that says how it ended. */
const EVENT_DELAY = SECOND;

/** Waits until a task has finished, in any state. Rejects with the signal's reason if that aborts first. */
export async function waitForTask(store: Store, id: string, signal?: AbortSignal): Promise<TaskRecord> {
  await getTask(store, id);
  const witness = new Witness(store, id);
  try {
    return await witness.finished(signal);
  } finally {
    witness.close();
  }
}

/** Enqueues a task and waits for it, listening from before any worker can have it. */
export async function enqueueAndWait(
  store: Store,
  input: TaskInput,
  { signal, onEnqueued }: { signal?: AbortSignal; onEnqueued?(enqueued: Enqueued): void } = {},
): Promise<TaskRecord> {
  signal?.throwIfAborted();
  let witness: Witness | undefined;
  try {
    const enqueued = await enqueueTask(store, input, (id) => {
      witness = new Witness(store, id);
    });
    onEnqueued?.(enqueued);
    witness ??= new Witness(store, enqueued.record.id);
    return await witness.finished(signal);
  } finally {
    witness?.close();
  }
}

/**
 * Learns a task's outcome even when its worker discards the record at once. It overhears each write on its way to the
 * stream, and believes one only when an event shows that it was stored.
 */
class Witness {
  private readonly subscriptions: { close(): void }[];
  private readonly alarm: Alarm;
  private readonly overheard = new Map<string, TaskRecord>();
  private announced = '';

  constructor(
    private readonly store: Store,
    private readonly id: string,
  ) {
    this.alarm = new Alarm(store.clock);
    const outcome = ({ state, tries }: Pick<TaskRecord, 'state' | 'tries'>): string => `${state}/${tries}`;
    this.subscriptions = [
      store.broker.subscribe(store.layout.tasks.prefix + id, ({ text }) => {
        const record = parseJson(text);
        if (taskShape.fits(record) && isFinished(record.state))
          this.overheard.set(outcome(record), keepResultTexts(record, text));
      }),
      store.events.onTask(id, (event) => {
        this.announced = outcome(event);
        if (isFinished(event.state)) this.alarm.ring();
      }),
    ];
  }

  async finished(signal: AbortSignal | undefined): Promise<TaskRecord> {
    const stored = await whenFinished(this.store, this.id, signal);
    if (!stored) await this.alarm.sleep(EVENT_DELAY, signal);
    const record = stored?.record ?? this.overheard.get(this.announced);
    if (!record) {
      signal?.throwIfAborted();
      throw unknownTask(this.id);
    }
    const fault = signatureFault(record, this.store.verifyingKey);
    if (fault) throw fault;
    return record;
  }

  close(): void {
    for (const subscription of this.subscriptions) subscription.close();
  }
}
