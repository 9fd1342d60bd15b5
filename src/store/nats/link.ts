import { createInbox, type Subscription } from 'nats';
import type { Clock } from '../../base/clock.js';
import { AjcError } from '../../base/errors.js';
import { formatSize } from '../../base/text.js';
import type { ConnectionSettings } from '../../model/connection.js';
import { FrameWriter, type Headers, type Wire } from './frame-writer.js';
import { Message } from './message.js';
import { addressOf, type Greeting, type Target } from './peer.js';
import type { Refusal } from './refusal.js';
import { Requests } from './requests.js';
import type { Session } from './session.js';

export interface LinkListener {
  onGreeting(greeting: Greeting): void;
  onRefusal(refusal: Refusal): void;
  /** `cause` is the server's last word, or the socket's error, when there was one. */
  onLoss(cause: Error | undefined): void;
}

/** Requests and subscriptions over one connection to one server, from the login until it closes. */
export class Link {
  listener: LinkListener | undefined;
  greeting: Greeting;
  readonly target: Target;
  readonly writer: FrameWriter;
  readonly requests: Requests<Message>;
  private readonly address: string;
  private readonly replyPrefix: string;
  /** Why no request can be answered: the server refused the subscription for replies. */
  private deafness: AjcError | undefined;

  /** @internal */
  constructor(
    private readonly session: Session,
    settings: ConnectionSettings,
    clock: Clock,
  ) {
    this.greeting = session.info as Greeting;
    this.target = session.target;
    this.address = settings.servers.join(',');
    this.requests = new Requests(clock, this.address);
    this.writer = new FrameWriter(session as unknown as Wire, { payload: this.greeting.max_payload, line: Infinity });
    this.replyPrefix = `${createInbox(settings.inboxPrefix)}.`;
    this.subscribe(`${this.replyPrefix}*`, Infinity, (reply) =>
      this.requests.answer(Number(reply.subject.slice(this.replyPrefix.length)), reply),
    );
    session.onRefusal = (refusal) => this.refused(refusal);
    session.onGreeting = (greeting) => {
      this.greeting = greeting;
      this.writer.limits.payload = greeting.max_payload;
      this.listener?.onGreeting(greeting);
    };
    void session.closed.then((error) => {
      this.listener?.onLoss(session.lastWord ?? (error || undefined));
      this.requests.fail(this.disconnected());
    });
  }

  get isOpen(): boolean {
    return !this.session.isClosed();
  }

  /** The server, as logs name it. */
  get name(): string {
    const { cluster, server_name } = this.greeting;
    return addressOf(this.target) + (cluster === undefined ? '' : ` (${server_name})`);
  }

  /** `onLate` is called if the answer has not come after a second. */
  request(subject: string, body: string, timeout: number, headers?: Headers, onLate?: () => void): Promise<Message> {
    const send = (token: number): void => {
      if (!this.isOpen) throw this.disconnected();
      if (this.deafness) throw this.deafness;
      const limit = this.writer.add(subject, body, this.replyPrefix + token, headers);
      if (limit === 'line') throw lineTooLong(subject);
      if (!limit) return;
      const sizes = `${formatSize(Buffer.byteLength(body))} is over the server's limit of ${formatSize(this.greeting.max_payload)}`;
      throw new AjcError('payload_too_large', `a message of ${sizes} (max_payload)`);
    };
    return this.requests.open(subject, timeout, send, onLate);
  }

  /** Undefined once the link has closed. @internal */
  subscribe(subject: string, most: number, receive: (message: Message) => void): Subscription | undefined {
    if (!this.isOpen) return undefined;
    return this.session.connection.subscribe(subject, {
      max: most < Infinity ? most : undefined,
      callback: (error, message) => {
        if (!error) receive(new Message(message));
      },
    });
  }

  /** Resolves once the server has dealt with all that was sent before, or the link is lost. */
  async roundTrip(): Promise<void> {
    this.writer.flush();
    if (this.isOpen) await Promise.race([this.session.flush(), this.session.closed]).catch(() => {});
  }

  close(): void {
    this.listener = undefined;
    this.writer.flush();
    void this.session.close();
  }

  private disconnected(): AjcError {
    return new AjcError('unavailable', `the connection to NATS at ${this.address} is down`, { reason: 'disconnected' });
  }

  private refused(refusal: Refusal): void {
    const { denied } = refusal;
    if (denied?.operation === 'publish') this.requests.fail(refusal.toError(this.address), denied.subject);
    else if (denied?.subject.startsWith(this.replyPrefix)) {
      this.deafness = refusal.toError(this.address);
      this.requests.fail(this.deafness);
    }
    this.listener?.onRefusal(refusal);
  }
}

export function lineTooLong(subject: string): AjcError {
  const message = `the subject ${subject} is too long for the server; raise its max_control_line, or use shorter names`;
  return new AjcError('invalid_argument', message, { reason: 'max_control_line' });
}
