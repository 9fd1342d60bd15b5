import { formatInstant } from '../base/clock.js';
import { DAY, MINUTE, SECOND } from '../base/duration.js';
import { AjcError, hasReason, messageOf } from '../base/errors.js';
import type { Term } from '../election/term.js';
import { type AlertRecord, type DestinationRecord, wants } from '../model/alert.js';
import type { Store } from '../store/store.js';
import { AlertDuty } from './alert-duty.js';
import { messagesOf, planMessages } from './batching.js';
import type { Destination } from './destination.js';
import { RECORD_REFRESH } from './destination-records.js';
import { toMessage } from './message.js';
import { LONGEST_ABSENCE } from './watcher.js';

const MOST_AT_ONCE = 10_000;
const LONGEST_BACKOFF = MINUTE;
/** A message holds up those behind it, so it is given up after so many refusals of it, or after a day of any failure. */
const MOST_REFUSALS = 3;

/** A destination with the key of its record. Files of the same name share one, so that only one process delivers to it. */
export interface Route {
  key: string;
  owner: string | undefined;
  destination: Destination;
  /** The id of the last message that this process got through, in case it could not note that in the record. */
  sent?: string;
}

/** Stores what a destination wants. One that is new gets the alerts from now on. */
export async function register(
  store: Store,
  { key, owner, destination }: Route,
  from?: number,
): Promise<{ record: DestinationRecord; sequence: number }> {
  const { name, type, on, schedule, tag, queue } = destination;
  for (;;) {
    const { value, sequence, time } = await store.alerts.destination(key);
    const known =
      value && time > store.clock.now() - LONGEST_ABSENCE
        ? value
        : { after: from ?? (await store.alerts.lastSequence()) };
    const record = { ...known, name, owner, type, on, schedule, tag, queue };
    const written = await store.alerts.putDestination(key, record, sequence);
    if (written !== undefined) return { record, sequence: written };
  }
}

/** Sends one destination its alerts, in order, and each until it has got through. */
export class Courier extends AlertDuty {
  protected readonly purpose: string;
  private record: DestinationRecord | undefined;
  private sequence = 0;
  private writtenAt = 0;
  /** The alerts after the record's `after` that the destination wants, as far as `readTo`. */
  private pending: { alert: AlertRecord; sequence: number }[] = [];
  private readTo = 0;
  private failure: { error: unknown; count: number; since: number; retryAt: number } | undefined;

  constructor(
    store: Store,
    term: Term,
    private readonly route: Route,
  ) {
    super(store, term);
    this.purpose = `send alerts to ${route.destination.name}`;
  }

  override async run(): Promise<void> {
    const notices = this.store.notices.listen('alerts', this.alarm.ring);
    await super.run();
    notices.close();
  }

  protected forget(): void {
    this.record = undefined;
  }

  protected async work(): Promise<boolean> {
    const { clock, alerts } = this.store;
    if (this.record && clock.monotonic() - this.writtenAt > RECORD_REFRESH)
      await this.save(this.pending.length > 0 ? {} : { after: this.readTo });
    const record = this.record ?? (await this.begin());
    for await (const { value, sequence } of alerts.listIncidents(this.readTo)) {
      if (this.pending.length >= MOST_AT_ONCE) break;
      if (value && wants(this.route.destination, value.alert)) this.pending.push({ alert: value.alert, sequence });
      this.readTo = sequence;
    }
    if (!record.sending) {
      const plan = planMessages(
        this.pending.map(({ alert }) => alert),
        record.spent ?? {},
        clock.now(),
        this.isLast,
      );
      if (!plan) return false;
      return this.save({ sending: { until: this.readTo, summarized: plan.summarized, done: 0 }, spent: plan.spent });
    }
    const { until, summarized, done } = record.sending;
    const batch = this.pending.filter(({ sequence }) => sequence <= until).map(({ alert }) => alert);
    const messages = messagesOf(batch, summarized);
    const [first, ...others] = messages[done] ?? [];
    const outcome = first ? await this.send([first, ...others]) : {};
    const isLast = done + 1 >= messages.length;
    if (isLast) this.pending = this.pending.slice(batch.length);
    return this.save({
      ...outcome,
      ...(isLast ? { after: until, sending: undefined } : { sending: { until, summarized, done: done + 1 } }),
    });
  }

  /** Each process has registered the destination at its start, so a record that is missing was lost with the stream. */
  private async begin(): Promise<DestinationRecord> {
    const { record, sequence } = await register(this.store, this.route, 0);
    Object.assign(this, {
      record,
      sequence,
      pending: [],
      readTo: record.after,
      writtenAt: this.store.clock.monotonic(),
    });
    return record;
  }

  /** Returns what to note in the record once the message is sent or given up, and throws while it is neither. */
  private async send(alerts: [AlertRecord, ...AlertRecord[]]): Promise<Pick<DestinationRecord, 'sent' | 'error'>> {
    const { clock, log, meter } = this.store;
    const { name, send } = this.route.destination;
    if (this.failure && clock.monotonic() < this.failure.retryAt) throw this.failure.error;
    if (!this.term.active) throw new AjcError('conflict', 'the lease has run out');
    const message = toMessage(alerts);
    try {
      if (this.route.sent !== message.id) await send(message);
      this.route.sent = message.id;
      this.failure = undefined;
      meter.add('alert_sent_count', { destination: name, kind: message.kind });
      log.info({ alert: message.id }, `Told ${name}: ${message.summary}`);
      return { sent: formatInstant(clock.now()), error: undefined };
    } catch (error) {
      meter.add('alert_error_count', { destination: name });
      const now = clock.monotonic();
      const { count = 0, since = now } = this.failure ?? {};
      this.failure = {
        error,
        count: count + 1,
        since,
        retryAt: now + Math.min(LONGEST_BACKOFF, 2 ** count * (SECOND / 2)),
      };
      const isRefused = hasReason(error, 'message_refused') && count + 1 >= MOST_REFUSALS;
      if (isRefused || now - since > DAY || message.kind === 'test') {
        this.failure = undefined;
        log.error({ alert: message.id }, `Gave up telling ${name} "${message.summary}": ${messageOf(error)}`);
        return { error: messageOf(error) };
      }
      if (this.record?.error !== messageOf(error)) await this.save({ error: messageOf(error) });
      throw error;
    }
  }

  /** Keeps the changes when another process has only registered the destination, and else goes by what that one stored. */
  private async save(changes: Partial<DestinationRecord>): Promise<true> {
    const { alerts, clock } = this.store;
    const { record: before, route } = this;
    this.record = undefined;
    for (let expected = this.sequence; before; ) {
      const record = { ...before, ...changes };
      const sequence = await alerts.putDestination(route.key, record, expected);
      if (sequence !== undefined) {
        Object.assign(this, { record, sequence, writtenAt: clock.monotonic() });
        break;
      }
      const stored = await alerts.destination(route.key);
      if (
        stored.value?.after !== before.after ||
        JSON.stringify(stored.value.sending) !== JSON.stringify(before.sending)
      )
        break;
      expected = stored.sequence;
    }
    return true;
  }
}
