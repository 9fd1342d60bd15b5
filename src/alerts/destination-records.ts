import { MINUTE } from '../base/duration.js';
import type { DestinationRecord } from '../model/alert.js';
import { ALERTS_ELECTION } from '../store/layout.js';
import type { Store } from '../store/store.js';

/** Whoever delivers to a destination writes its record at least this often. */
export const RECORD_REFRESH = MINUTE;

/** The key of the election that chooses who delivers to a destination. */
export function electionOf(key: string): string {
  return `${ALERTS_ELECTION}.${key}`;
}

/** Those that some process has delivered to in the last few minutes. */
export async function liveDestinations(store: Store): Promise<(DestinationRecord & { key: string })[]> {
  const since = store.clock.now() - 3 * RECORD_REFRESH;
  return (await store.alerts.destinations()).flatMap(({ key, value, time }) =>
    value && time > since ? { ...value, key } : [],
  );
}
