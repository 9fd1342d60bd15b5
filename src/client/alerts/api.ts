import type { Alerter, AlerterOptions } from '../../alerts/alerter.js';
import type { AlertKind, AlertRecord } from '../../model/alert.js';
import { optionalDate } from '../../model/task-view.js';
import type { Store } from '../../store/store.js';
import { type AlertQuery, type DestinationStatus, listAlerts, listDestinations } from './read.js';
import type { AlertTest } from './test.js';

/** Something that somebody should know. Its texts are masked. */
export interface Alert {
  readonly id: string;
  readonly kind: AlertKind;
  readonly at: Date;
  /** One sentence. */
  readonly summary: string;
  /** How many tasks or slots it stands for. The other fields are those of the first. */
  readonly count: number;
  readonly schedule?: string;
  readonly slot?: Date;
  readonly taskId?: string;
  readonly type?: string;
  readonly queue?: string;
  readonly tags: readonly string[];
  readonly host?: string;
  readonly error?: string;
  /** The last lines that the task printed. */
  readonly output?: string;
  /** What to run to see more. */
  readonly command?: string;
}

/** `client.alerts`. Alerts are raised only while some process has destinations for them. */
export interface Alerts {
  /** Watches for incidents and delivers alerts, taking turns with every other process that does. */
  start(options: AlerterOptions): Promise<Alerter>;
  /** Those of the last 30 days, newest first. */
  list(query?: AlertQuery): Promise<Alert[]>;
  destinations(): Promise<DestinationStatus[]>;
  /** Has the processes that deliver alerts send a test to one destination or to all, and says how each went. */
  test(destination?: string): Promise<AlertTest[]>;
}

export function alertsOf(store: Store, start: Alerts['start']): Alerts {
  return {
    start,
    list: async (query) => (await listAlerts(store, query)).map(toAlert),
    destinations: () => listDestinations(store),
    test: async (name) => (await import('./test.js')).testThroughDaemons(store, name),
  };
}

function toAlert({ time, slot, task, tags = [], namespace, to, again, ...rest }: AlertRecord): Alert {
  return { ...rest, at: new Date(time), slot: optionalDate(slot), taskId: task, tags };
}
