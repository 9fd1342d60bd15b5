import { inParallel } from '../base/async.js';
import { formatInstant } from '../base/clock.js';
import { MINUTE } from '../base/duration.js';
import { maskText } from '../base/mask.js';
import { printable } from '../base/text.js';
import type { AlertRecord, Condition } from '../model/alert.js';
import { slotTaskId } from '../model/id.js';
import type { Store } from '../store/store.js';
import { type Fact, nextAlert, UNTROUBLED } from './condition.js';

const FLAPPING = 10 * MINUTE;

interface Known {
  condition: Condition;
  /** Of the subject's last incident, which the next must expect. */
  sequence: number;
}

/** Stores the facts that are news as incidents, each once, however many processes see them. */
export class Recorder {
  private readonly known = new Map<string, Known>();

  constructor(private readonly store: Store) {}

  /** Reads every subject's condition, so that a success of a schedule with no trouble costs no request. */
  async load(): Promise<void> {
    this.known.clear();
    for await (const { key, value, sequence } of this.store.alerts.listIncidents()) {
      this.known.set(key, { condition: value?.condition ?? UNTROUBLED, sequence });
    }
  }

  /** Takes facts in the order that they happened. */
  async record(facts: Fact[]): Promise<void> {
    const bySubject = new Map<string, Fact[]>();
    for (const fact of facts) bySubject.get(fact.subject)?.push(fact) ?? bySubject.set(fact.subject, [fact]);
    await inParallel(bySubject, 32, ([subject, own]) => this.recordOf(subject, own));
  }

  private async recordOf(subject: string, facts: Fact[]): Promise<void> {
    const { alerts, layout, log, secretKeys } = this.store;
    for (let left = facts; ; ) {
      const known = this.known.get(subject) ?? { condition: UNTROUBLED, sequence: 0 };
      const next = nextAlert(known.condition, left);
      if (!next) return;
      const { fact, count, condition, rest } = next;
      const { error, ...details } = await fact.describe(count, known.condition);
      const alert: AlertRecord = {
        id: slotTaskId(`${subject}\n${fact.kind}\n${fact.sequence}`, fact.time),
        kind: fact.kind,
        time: formatInstant(fact.time),
        namespace: layout.namespace,
        ...details,
        again: (fact.sequence === undefined && fact.time - known.condition.since < FLAPPING) || undefined,
        error: error && printable(maskText(error, secretKeys)),
      };
      const sequence = await alerts.raise(subject, { alert, condition }, known.sequence);
      if (sequence === undefined) {
        const last = await alerts.lastIncident(subject);
        this.known.set(subject, { condition: last.value?.condition ?? UNTROUBLED, sequence: last.sequence });
        continue;
      }
      log.debug({ alert: alert.id }, `Raised an alert: ${alert.summary}`);
      this.known.set(subject, { condition, sequence });
      left = rest;
    }
  }
}
