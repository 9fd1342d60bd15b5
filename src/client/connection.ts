import { awaitBroker } from '../store/nats/broker.js';
import type { Store } from '../store/store.js';

/** Repeats `attempt` for as long as the broker is away or full, or until `signal` aborts. */
export function outlastOutage<T>(store: Store, attempt: () => Promise<T>, signal: AbortSignal): Promise<T> {
  return awaitBroker(attempt, store.clock, store.log, signal);
}

export function logConnected({ log, broker }: Store): void {
  log.debug({ version: broker.server.version }, `Connected to NATS at ${broker.address}`);
}

export function isConnected({ broker }: Store): boolean {
  return broker.connected;
}
