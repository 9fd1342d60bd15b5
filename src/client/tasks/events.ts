import { checkName } from '../../model/names.js';
import type { LeaderEventRecord, TaskEventRecord } from '../../store/events.js';
import type { Store } from '../../store/store.js';

export interface EventListeners {
  onTask(event: TaskEventRecord): void;
  onLeader(event: LeaderEventRecord): void;
  /** The connection has ended for good. */
  onClose(error: Error): void;
}

/** Listens to one task, or to every task and election, until the store closes. Resolves once no event can be missed. */
export async function listenToEvents(store: Store, id: string | undefined, listeners: EventListeners): Promise<void> {
  store.broker.onChange(() => store.broker.closed && listeners.onClose(store.broker.disconnected()));
  store.events.onTask(id === undefined ? '*' : checkName(id, 'task id', 'task'), listeners.onTask);
  if (id === undefined) store.events.onLeader(listeners.onLeader);
  // An answer from the server shows that it has the subscriptions.
  await store.queues.names();
}
