import { createInbox, Events, type Msg, type NatsConnection, type ServerInfo, type Status } from 'nats';
import { within } from '../../base/async.js';
import { type Clock, sleep } from '../../base/clock.js';
import { AjcError, hasCode, messageOf } from '../../base/errors.js';
import { Health } from '../../base/health.js';
import type { Logger } from '../../base/logger.js';
import { formatSize } from '../../base/text.js';
import type { ConnectionSettings } from '../../model/connection.js';
import { addressOf, dial } from './dial.js';
import { FrameWriter, type Headers } from './frame-writer.js';
import { Requests } from './requests.js';

/** A message from the broker. */
export class Message {
  /** @internal */
  constructor(private readonly raw: Msg) {}

  get subject(): string {
    return this.raw.subject;
  }

  get reply(): string {
    return this.raw.reply ?? '';
  }

  get bytes(): Uint8Array {
    return this.raw.data;
  }

  get text(): string {
    const { data } = this.raw;
    return (Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.byteLength)).toString();
  }

  /** The code of a status message, such as 503 for "no responders"; 0 for an ordinary one. */
  get status(): number {
    return this.raw.data.length === 0 ? (this.raw.headers?.code ?? 0) : 0;
  }

  /** The text of a status message, such as why a pull was refused. */
  get description(): string {
    return this.raw.headers?.description ?? '';
  }

  header(name: string): string | undefined {
    return this.raw.headers?.has(name) ? this.raw.headers.get(name) : undefined;
  }
}

export interface Subscription {
  close(): void;
  /** Closes it after the messages that are already on their way have arrived. */
  drain(): Promise<void>;
}

/** One NATS connection. While it is down, requests fail at once rather than queue up behind it. */
export class Broker {
  readonly address: string;
  /** What the process that uses this connection keeps failing at. */
  readonly health: Health;
  /** Counts connections made, so that a caller can tell that there was a break. */
  generation = 1;
  connected = true;
  closed = false;
  private readonly requests: Requests<Message>;
  private readonly writer: FrameWriter;
  private readonly replyPrefix: string;
  private readonly changeListeners = new Set<() => void>();
  /** What the server has complained of, so that each is logged once. */
  private readonly refusals = new Set<string>();
  private inboxes = 0;

  private constructor(
    private readonly connection: NatsConnection,
    readonly settings: ConnectionSettings,
    readonly clock: Clock,
    private readonly log: Logger,
  ) {
    this.address = addressOf(settings);
    this.health = new Health(log, clock, settings.timeout);
    this.requests = new Requests(clock, this.address);
    this.writer = new FrameWriter(connection);
    this.replyPrefix = `${createInbox(settings.inboxPrefix)}.`;
    this.subscribe(`${this.replyPrefix}*`, (reply) =>
      this.requests.answer(Number(reply.subject.slice(this.replyPrefix.length)), reply),
    );
    void this.followStatus();
  }

  static async open(settings: ConnectionSettings, clock: Clock, log: Logger): Promise<Broker> {
    return new Broker(await dial(settings), settings, clock, log);
  }

  get maxPayload(): number {
    return this.connection.info?.max_payload ?? 1024 * 1024;
  }

  get server(): { id: string; name: string; version: string; cluster?: string; domain?: string; jetstream: boolean } {
    const info: (ServerInfo & { domain?: string }) | undefined = this.connection.info;
    return {
      id: info?.server_id ?? '',
      name: info?.server_name ?? '',
      version: info?.version ?? '',
      cluster: info?.cluster,
      domain: info?.domain,
      jetstream: info?.jetstream === true,
    };
  }

  /** Calls back when the connection is lost, regained or closed. Returns a function that stops that. */
  onChange(listener: () => void): () => void {
    this.changeListeners.add(listener);
    return () => this.changeListeners.delete(listener);
  }

  /** A subject for replies that the shared subscription does not receive. */
  newInbox(): string {
    return `${this.replyPrefix}inbox.${++this.inboxes}`;
  }

  /** Sends and forgets: with no connection the message is lost. */
  publish(subject: string, body = '', reply?: string, headers?: Headers): void {
    if (this.connected) this.writer.add(subject, body, reply, headers);
  }

  request(subject: string, body: string, timeout: number, headers?: Headers): Promise<Message> {
    return this.requests.open(subject, timeout, (token) => {
      if (!this.connected) throw this.disconnected();
      if (this.writer.add(subject, body, this.replyPrefix + token, headers)) return;
      const sizes = `${formatSize(Buffer.byteLength(body))} is over the server's limit of ${formatSize(this.maxPayload)}`;
      throw new AjcError('payload_too_large', `a message of ${sizes} (max_payload)`);
    });
  }

  /** Subscriptions outlive a reconnect, though what was sent in between is lost. */
  subscribe(subject: string, receive: (message: Message) => void, max?: number): Subscription {
    if (this.closed) throw this.disconnected();
    const subscription = this.connection.subscribe(subject, {
      max,
      callback: (error, message) => {
        if (!error) receive(new Message(message));
      },
    });
    return {
      close: () => subscription.unsubscribe(),
      drain: () => this.briefly(() => subscription.drain()),
    };
  }

  async close(): Promise<void> {
    if (this.closed) return;
    await this.briefly(() => this.connection.flush());
    this.closed = true;
    this.setConnected(false);
    await this.connection.close();
  }

  disconnected(): AjcError {
    const state = this.closed ? 'is closed' : 'is down';
    return new AjcError('unavailable', `the connection to NATS at ${this.address} ${state}`, {
      reason: 'disconnected',
    });
  }

  /** Waits for a round trip that is worth having but not worth hanging for. */
  private async briefly(roundTrip: () => Promise<void>): Promise<void> {
    this.writer.flush();
    if (this.connected) await within(this.clock, 1000, roundTrip());
  }

  private setConnected(connected: boolean): void {
    this.connected = connected;
    if (connected) this.generation++;
    else this.requests.fail(this.disconnected());
    for (const listener of [...this.changeListeners]) listener();
  }

  private async followStatus(): Promise<void> {
    for await (const status of this.connection.status()) {
      if (status.type === Events.Disconnect && this.connected) {
        this.log.warn({}, `Lost the connection to NATS at ${this.address}, reconnecting`);
        this.setConnected(false);
      } else if (status.type === Events.Reconnect && !this.closed) {
        this.log.info({}, `Reconnected to NATS at ${status.data}`);
        this.setConnected(true);
      } else if (status.type === Events.Error) {
        this.refused(status);
      }
    }
  }

  private refused({ permissionContext: denied, data }: Status): void {
    const message = denied
      ? `NATS at ${this.address} denies this user a ${denied.operation} on ${denied.subject}: grant that permission`
      : `NATS at ${this.address} reported an error: ${data}`;
    if (!this.refusals.has(message) && this.refusals.size < 100) this.log.warn({}, message);
    if (this.refusals.size < 100) this.refusals.add(message);
    if (denied?.operation === 'publish') this.requests.fail(new AjcError('unauthorized', message), denied.subject);
    else if (denied?.subject.startsWith(this.replyPrefix)) this.requests.fail(new AjcError('unauthorized', message));
  }
}

/** Repeats `attempt` until the broker is there and has room for it. Any other failure, or `signal`, ends the wait. */
export async function awaitBroker<T>(
  attempt: () => Promise<T>,
  clock: Clock,
  log: Logger,
  signal?: AbortSignal,
): Promise<T> {
  let reported = '';
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      const passing = hasCode(error, 'unavailable') || hasCode(error, 'storage_full');
      if (!passing || error.reason === 'jetstream_disabled' || signal?.aborted) throw error;
      if (reported !== error.message) log.warn({}, `Waiting for the broker: ${messageOf(error)}`);
      reported = error.message;
      await sleep(clock, 250, signal);
      if (signal?.aborted) throw error;
    }
  }
}
