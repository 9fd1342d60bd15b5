import type { Layout } from './layout.js';
import type { Broker, Subscription } from './nats/broker.js';

/** What a notice is about: stored state that has just changed. */
export type Topic =
  'schedules' | 'alerts' | 'waiting' | 'storage' | `${'queue' | 'seats' | 'lease' | 'worker'}.${string}`;

/** Tells other processes to look again now. A notice may be lost, so each listener also looks now and then. */
export class Notices {
  private readonly outgoing = new Map<Topic, string>();

  constructor(
    private readonly broker: Broker,
    private readonly layout: Layout,
  ) {}

  /** Notices of one topic sent in the same turn of the event loop go out as one. */
  send(topic: Topic, sender = ''): void {
    if (this.outgoing.size === 0) setImmediate(() => this.flush());
    this.outgoing.set(topic, this.outgoing.has(topic) ? '' : sender);
  }

  flush(): void {
    for (const [topic, sender] of this.outgoing) this.broker.publish(`${this.layout.root}.N.${topic}`, sender);
    this.outgoing.clear();
  }

  /** Tells upkeep of a deadline that is too near for the sweep to find it in time. */
  sendDeadline(task: string, time: number): void {
    this.broker.publish(`${this.layout.root}.N.deadline`, `${task} ${time}`);
  }

  onDeadline(receive: (task: string, time: number) => void): Subscription {
    return this.broker.subscribe(`${this.layout.root}.N.deadline`, ({ text }) => {
      const [task, time] = text.split(' ');
      if (task && Number.isFinite(Number(time))) receive(task, Number(time));
    });
  }

  /** Also calls back after a reconnect, when notices may have been missed, and when a test moves the time. It ignores those sent as `self`. */
  listen(topic: Topic, look: () => void, self?: string): Pick<Subscription, 'close'> {
    const subscription = this.broker.subscribe(`${this.layout.root}.N.${topic}`, ({ text }) => text === self || look());
    const stopListening = this.broker.onChange(look);
    const stopFollowing = this.broker.clock.onMove?.(look);
    return {
      close() {
        subscription.close();
        stopListening();
        stopFollowing?.();
      },
    };
  }
}
