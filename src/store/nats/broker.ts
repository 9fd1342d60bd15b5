import { createInbox } from 'nats';
import { stopper, within } from '../../base/async.js';
import { type Clock, sleep, systemClock } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { AjcError, hasCode, messageOf } from '../../base/errors.js';
import type { Health } from '../../base/health.js';
import type { Logger } from '../../base/logger.js';
import type { TroubleLog } from '../../base/trouble.js';
import type { ConnectionSettings } from '../../model/connection.js';
import { Dialer } from './dial.js';
import type { Headers } from './frame-writer.js';
import { type Link, lineTooLong } from './link.js';
import type { Message } from './message.js';
import type { Greeting } from './peer.js';
import { Refusal } from './refusal.js';
import { type Listener, Subscriptions } from './subscriptions.js';

export type { Message };

const REDIAL_PAUSE = 250;
/** A server that drops each link within this time is no better than one that refuses it. */
const SHORT_LIVED = 3 * SECOND;

export interface Subscription {
  close(): void;
  /** Closes it after the messages that are already on their way have arrived. */
  drain(): Promise<void>;
}

/**
 * A connection to NATS that lasts: it replaces a link that is lost, for ever, and leaves a server that is shutting down.
 * While it is down, requests fail at once rather than queue up behind it.
 */
export class Broker {
  /** Counts links made, so that a caller can tell that there was a break. */
  generation = 1;
  connected = true;
  closed = false;
  /** Why the connection is down, or of no use while it is up. */
  obstacle: string | undefined;
  private readonly stop = stopper();
  private readonly subscriptions: Subscriptions;
  private readonly changeListeners = new Set<() => void>();
  /** Links to servers that are shutting down, kept for the answers that they still owe. */
  private readonly retired = new Set<Link>();
  /** What the server has complained of, so that each is logged once. */
  private readonly refusals = new Set<string>();
  private readonly drops: TroubleLog;
  private readonly inboxPrefix: string;
  private inboxes = 0;
  private leaving: Link | undefined;

  private constructor(
    public link: Link,
    private readonly dialer: Dialer,
    readonly clock: Clock,
    readonly log: Logger,
    /** What the process that uses this connection keeps failing at. */
    readonly health: Health,
  ) {
    this.inboxPrefix = `${createInbox(dialer.settings.inboxPrefix)}.`;
    this.subscriptions = new Subscriptions(link, health.track('listen for notices and events', { partial: true }));
    this.drops = health.track('stay connected');
    this.follow(link);
  }

  /** `health` brings the clock and the log. */
  static async open(settings: ConnectionSettings, health: Health, signal?: AbortSignal): Promise<Broker> {
    const { clock, log } = health;
    const dialer = new Dialer(settings, clock, log);
    health.allowFor(settings.timeout);
    return new Broker(await dialer.dial(signal), dialer, clock, log, health);
  }

  get settings(): ConnectionSettings {
    return this.dialer.settings;
  }

  get address(): string {
    return this.settings.servers.join(',');
  }

  /** Aborts when the connection is closed. */
  get signal(): AbortSignal {
    return this.stop.signal;
  }

  get maxPayload(): number {
    return this.link.greeting.max_payload;
  }

  get server(): { id: string; name: string; version: string; cluster?: string; domain?: string; jetstream: boolean } {
    const { server_id: id, server_name: name, version, cluster, domain, jetstream } = this.link.greeting;
    return { id, name, version, cluster, domain, jetstream: jetstream === true };
  }

  /** Calls back when the connection is lost, regained or closed. Returns a function that stops that. */
  onChange(listener: () => void): () => void {
    this.changeListeners.add(listener);
    return () => this.changeListeners.delete(listener);
  }

  /** Sends and forgets: with no connection the message is lost. */
  publish(subject: string, body = '', reply?: string, headers?: Headers): void {
    if (this.connected) this.link.writer.add(subject, body, reply, headers);
  }

  /** `onLate` is called if the answer has not come after a second. */
  request(subject: string, body: string, timeout: number, headers?: Headers, onLate?: () => void): Promise<Message> {
    if (!this.connected) return Promise.reject(this.disconnected());
    return this.link.request(subject, body, timeout, headers, onLate);
  }

  /** Sends a request that has many answers. `refused` hears if the server will not take it, or will not answer it. */
  requestMany(
    subject: string,
    body: string,
    receive: (message: Message) => void,
    refused: (error: AjcError) => void,
    headers?: Headers,
  ): Subscription {
    const inbox = this.inboxPrefix + ++this.inboxes;
    const subscription = this.listen({ subject: inbox, receive, left: Infinity, request: { subject, refused } });
    if (this.link.writer.add(subject, body, inbox, headers) === 'line')
      queueMicrotask(() => refused(lineTooLong(subject)));
    return subscription;
  }

  /** Subscriptions outlive a reconnect, though what was sent in between is lost. */
  subscribe(subject: string, receive: (message: Message) => void, max = Infinity): Subscription {
    return this.listen({ subject, receive, left: max });
  }

  /** Opens a link with the credentials as they are now. While the present link is open, it is to another server. */
  async dial(): Promise<Link> {
    await this.dialer.reread();
    return this.dialer.dial(this.signal, this.link);
  }

  /** Goes on with a link to another server. To callers that is a break like any other, but for its length. */
  moveTo(link: Link, why: string): void {
    const old = this.link;
    if (this.closed || !this.connected || !link.isOpen) {
      link.close();
      return;
    }
    this.log.warn({}, `Moving to NATS at ${link.name}, because ${old.name} ${why}`);
    this.setConnected(false);
    old.listener = undefined;
    if (old.greeting.ldm) this.retired.add(old);
    else old.close();
    this.adopt(link);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    await this.briefly(this.link.roundTrip());
    this.closed = true;
    this.stop.abort();
    for (const link of [this.link, ...this.retired]) {
      link.requests.fail(this.disconnected());
      link.close();
    }
    this.setConnected(false);
  }

  disconnected(): AjcError {
    const state = this.closed ? 'is closed' : `is down${this.obstacle ? `: ${this.obstacle}` : ''}`;
    return new AjcError('unavailable', `the connection to NATS at ${this.address} ${state}`, {
      reason: 'disconnected',
    });
  }

  private listen(listener: Listener): Subscription {
    if (this.closed) throw this.disconnected();
    const { subscriptions } = this;
    subscriptions.add(listener);
    return {
      close: () => subscriptions.remove(listener),
      drain: () => this.briefly(subscriptions.drain(listener)).then(() => subscriptions.remove(listener)),
    };
  }

  /** Waits for a round trip that is worth having but not worth hanging for. */
  private async briefly(roundTrip: Promise<void>): Promise<void> {
    await within(this.clock, this.connected ? SECOND : 0, roundTrip);
  }

  private setConnected(connected: boolean): void {
    this.connected = connected;
    if (connected) this.generation++;
    for (const listener of [...this.changeListeners]) listener();
  }

  private adopt(link: Link): void {
    for (const old of this.retired) if (!old.isOpen) this.retired.delete(old);
    this.link = link;
    this.obstacle = undefined;
    this.subscriptions.attach(link);
    this.follow(link);
    this.setConnected(true);
  }

  private follow(link: Link): void {
    const since = systemClock.monotonic();
    const lasting = setTimeout(() => link.isOpen && this.drops.clear(), SHORT_LIVED).unref();
    const onGreeting = (greeting: Greeting): void => {
      this.dialer.learn(greeting);
      if (greeting.ldm && this.leaving !== link) void this.leave(link);
    };
    link.listener = {
      onGreeting,
      onRefusal: (refusal) => this.refused(refusal),
      onLoss: (cause) => {
        clearTimeout(lasting);
        void this.reconnect(cause, systemClock.monotonic() - since);
      },
    };
    onGreeting(link.greeting);
  }

  private async reconnect(cause: Error | undefined, lasted: number): Promise<void> {
    const { link: lost, signal } = this;
    this.obstacle = cause?.message;
    this.log.warn({}, `Lost the connection to NATS at ${lost.name}, reconnecting${cause ? `: ${cause.message}` : ''}`);
    if (cause instanceof Refusal && lasted < SHORT_LIVED) this.drops.report(cause.toError(this.address));
    lost.requests.fail(this.disconnected());
    this.setConnected(false);

    // A server does not tell its max_control_line. Without this, one long subject would end every link.
    const { limits, longestLine } = lost.writer;
    const line = cause instanceof Refusal && cause.reason === 'max_control_line' ? longestLine - 1 : limits.line;
    const trouble = this.health.track('reconnect', { notice: 'Could not reconnect yet' });
    for (let pause = REDIAL_PAUSE - lasted; !signal.aborted; pause = REDIAL_PAUSE + 100 * Math.random()) {
      if (pause > 0) await sleep(systemClock, pause, signal);
      try {
        const link = await this.dial();
        if (signal.aborted) link.close();
        if (!link.isOpen) continue;
        if (link.greeting.server_id === lost.greeting.server_id) link.writer.limits.line = line;
        this.log.info({}, `Reconnected to NATS at ${link.name}`);
        this.adopt(link);
        break;
      } catch (error) {
        this.obstacle = messageOf(error);
        if (!signal.aborted) trouble.report(error);
      }
    }
    trouble.drop();
  }

  /** A server in lame duck mode takes no new clients, and closes those that it has over the next minutes. */
  private async leave(link: Link): Promise<void> {
    this.leaving = link;
    while (link.isOpen && this.link === link) {
      const other = await this.dial().catch(() => undefined);
      if (other && this.link === link) this.moveTo(other, 'is shutting down');
      else other?.close();
      if (this.link === link) await sleep(systemClock, SECOND, this.signal);
    }
  }

  private refused(refusal: Refusal): void {
    const error = refusal.toError(this.address);
    if (refusal.reason === 'max_subscriptions') this.subscriptions.overLimit(error);
    // The rest end the link, and are logged with its loss.
    if (!refusal.denied && refusal.reason !== 'protocol_error') return;
    // Subjects that differ only in a task's id lack the same permission.
    const kind = error.message.replace(/\.[0-9A-Za-z]{27}\b/, '.*');
    if (!this.refusals.has(kind) && this.refusals.size < 100) this.log.warn({}, error.message);
    if (this.refusals.size < 100) this.refusals.add(kind);
    if (refusal.denied) this.subscriptions.denied(refusal, error);
  }
}

/** Repeats `attempt` until the broker is there and has room for it. Any other failure, or `signal`, ends the wait. */
export async function awaitBroker<T>(attempt: () => Promise<T>, health: Health, signal?: AbortSignal): Promise<T> {
  const trouble = health.track('start', { notice: 'Waiting for the broker' });
  try {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        const passing = hasCode(error, 'unavailable') || hasCode(error, 'storage_full');
        if (!passing || error.reason === 'jetstream_disabled' || signal?.aborted) throw error;
        trouble.report(error);
        await sleep(health.clock, REDIAL_PAUSE, signal);
        if (signal?.aborted) throw error;
      }
    }
  } finally {
    trouble.drop();
  }
}
