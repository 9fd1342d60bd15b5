import { awaitBroker } from '../store/nats/broker.js';
import type { Store } from '../store/store.js';

/** Repeats `attempt` for as long as the broker is away or full, or until `signal` aborts. */
export function outlastOutage<T>(store: Store, attempt: () => Promise<T>, signal: AbortSignal): Promise<T> {
  return awaitBroker(attempt, store.broker.health, signal);
}

export function logConnected({ log, broker }: Store): void {
  log.debug({ version: broker.server.version }, `Connected to NATS at ${broker.address}`);
}

/** Why the connection is of no use now, if it is not. */
export function connectionFault({ broker }: Store): string | undefined {
  if (broker.connected) return broker.obstacle;
  return `not connected to NATS${broker.obstacle ? `: ${broker.obstacle}` : ''}`;
}
