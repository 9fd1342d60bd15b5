import { z } from 'zod';
import { electionOf } from '../../alerts/destination-records.js';
import { ALL_ALERT_KINDS, type AlertKind, type AlertRecord, type DestinationType, wants } from '../../model/alert.js';
import { parseInput } from '../../model/input.js';
import type { Store } from '../../store/store.js';

export interface AlertQuery {
  kind?: AlertKind;
  schedule?: string;
  /** Default: 50. At most 1000. */
  limit?: number;
}

export const alertQuery = z.strictObject({
  kind: z.enum(ALL_ALERT_KINDS).optional(),
  schedule: z.string().optional(),
  limit: z.int().min(1).max(1000).optional(),
});

/** A destination that some process has had in the last month. */
export interface DestinationStatus {
  readonly name: string;
  /** The `name` of its file. */
  readonly owner?: string;
  readonly type: DestinationType;
  readonly on: readonly AlertKind[];
  /** The name of the process that delivers to it now. Undefined when none does. */
  readonly deliveredBy?: string;
  /** Alerts that wait to be sent. */
  readonly pending: number;
  readonly lastSentAt?: Date;
  /** Why the last message did not get through. */
  readonly error?: string;
}

/** Newest first. */
export async function listAlerts(store: Store, query: AlertQuery = {}): Promise<AlertRecord[]> {
  const { kind, schedule, limit = 50 } = parseInput(alertQuery, query);
  const last = await store.alerts.lastSequence();
  for (let reach = 8 * limit; ; reach *= 16) {
    const found: AlertRecord[] = [];
    for await (const { value } of store.alerts.listIncidents(Math.max(0, last - reach))) {
      const alert = value?.alert;
      if (alert && (kind ?? alert.kind) === alert.kind && (schedule ?? alert.schedule) === alert.schedule)
        found.push(alert);
    }
    if (found.length >= limit || reach >= last) return found.slice(-limit).reverse();
  }
}

/** By name. */
export async function listDestinations(store: Store): Promise<DestinationStatus[]> {
  const stored = (await store.alerts.destinations()).flatMap(({ key, value }) =>
    value ? { key, record: value, pending: 0 } : [],
  );
  if (stored.length === 0) return [];
  for await (const { value, sequence } of store.alerts.listIncidents(
    Math.min(...stored.map(({ record }) => record.after)),
  )) {
    for (const each of stored)
      if (value && sequence > each.record.after && wants(each.record, value.alert)) each.pending++;
  }
  const leases = await store.leases.list();
  return stored
    .map(({ key, record: { name, owner, type, on, sent, error }, pending }) => ({
      name,
      owner,
      type,
      on,
      deliveredBy: leases.find(({ election }) => election === electionOf(key))?.name,
      pending,
      lastSentAt: sent === undefined ? undefined : new Date(sent),
      error,
    }))
    .sort((a, b) => a.name.localeCompare(b.name));
}

/** As the HTTP API and `--json` give it. */
export function destinationJson({ deliveredBy, lastSentAt, ...rest }: DestinationStatus): object {
  return { ...rest, delivered_by: deliveredBy, last_sent: lastSentAt?.toISOString() };
}
