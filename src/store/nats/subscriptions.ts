import type { Subscription as Wire } from 'nats';
import type { AjcError } from '../../base/errors.js';
import type { TroubleLog } from '../../base/trouble.js';
import type { Link } from './link.js';
import type { Message } from './message.js';
import type { Refusal } from './refusal.js';

export interface Listener {
  subject: string;
  receive(message: Message): void;
  /** How many more messages it wants. */
  left: number;
  /** Of one that listens for the answers to a request: that request's subject, and who hears that either was refused. */
  request?: { subject: string; refused(error: AjcError): void };
}

/** One subscription on the server. */
interface Channel {
  subject: string;
  wire: Wire | undefined;
  listeners: Set<Listener>;
}

/**
 * The subscriptions of a connection, which outlive its links. Each listener has its own until a server refuses one for
 * `max_subscriptions`. From then on, listeners whose subjects begin with the same two tokens share one.
 */
export class Subscriptions {
  private readonly channelOf = new Map<Listener, Channel>();
  /** By subject. Undefined until a server has refused a subscription. */
  private shared: Map<string, Channel> | undefined;
  /** False while refusals of what was sent before the sharing began may still arrive. */
  private settled = false;

  constructor(
    private link: Link,
    private readonly trouble: TroubleLog,
  ) {}

  /** Subscribes to everything afresh on a link. */
  attach(link: Link): void {
    this.link = link;
    this.shared?.clear();
    for (const listener of [...this.channelOf.keys()]) this.add(listener);
  }

  add(listener: Listener): void {
    const shared = listener.request ? undefined : this.shared;
    const subject = shared ? widen(listener.subject) : listener.subject;
    const channel = shared?.get(subject) ?? this.open(subject, shared ? Infinity : listener.left);
    shared?.set(subject, channel);
    channel.listeners.add(listener);
    this.channelOf.set(listener, channel);
  }

  /** Asks the server to send no more, and resolves once what was on its way has arrived. */
  async drain(listener: Listener): Promise<void> {
    const channel = this.channelOf.get(listener);
    this.link.writer.flush();
    if (channel && this.shared?.get(channel.subject) !== channel) await channel.wire?.drain();
  }

  remove(listener: Listener): void {
    const channel = this.channelOf.get(listener);
    this.channelOf.delete(listener);
    if (!channel?.listeners.delete(listener) || channel.listeners.size > 0) return;
    this.shared?.delete(channel.subject);
    channel.wire?.unsubscribe();
  }

  /** Passes a denied publish or subscription on to the requests that it concerns. */
  denied({ denied }: Refusal, error: AjcError): void {
    for (const { subject, request } of [...this.channelOf.keys()]) {
      if (denied?.subject === (denied?.operation === 'publish' ? request?.subject : subject)) request?.refused(error);
    }
  }

  /** The server does not say which subscription it refused, so every request is sent again by its owner. */
  overLimit(error: AjcError): void {
    if (this.shared && !this.settled) return;
    for (const { request } of [...this.channelOf.keys()]) request?.refused(error);
    if (this.shared) this.trouble.report(error);
    else this.startSharing();
  }

  private startSharing(): void {
    for (const { wire } of this.channelOf.values()) wire?.unsubscribe();
    this.shared = new Map();
    void this.link.roundTrip().then(() => {
      this.settled = true;
    });
    this.attach(this.link);
  }

  private open(subject: string, most: number): Channel {
    const listeners = new Set<Listener>();
    const wire = this.link.subscribe(subject, most, (message) => {
      for (const listener of [...listeners]) {
        if (listener.subject !== subject && !matches(listener.subject, message.subject)) continue;
        if (--listener.left === 0) this.remove(listener);
        listener.receive(message);
      }
    });
    return { subject, wire, listeners };
  }
}

function widen(subject: string): string {
  const tokens = subject.split('.');
  return tokens.map((token, index) => (index < 2 || token === '>' ? token : '*')).join('.');
}

/** For a subject that matches the filter's widened form. */
function matches(filter: string, subject: string): boolean {
  const tokens = subject.split('.');
  return filter.split('.').every((token, index) => token === '*' || token === '>' || token === tokens[index]);
}
