import type { Layout } from './layout.js';
import type { Broker, Subscription } from './nats/broker.js';

/** What a notice is about: stored state that has just changed. */
export type Topic = 'schedules' | 'waiting' | 'storage' | `queue.${string}` | `lease.${string}` | `worker.${string}`;

/** Tells other processes to look again now. A notice may be lost, so each listener also looks now and then. */
export class Notices {
  private readonly outgoing = new Set<Topic>();

  constructor(
    private readonly broker: Broker,
    private readonly layout: Layout,
  ) {}

  /** Notices of one topic sent in the same turn of the event loop go out as one. */
  send(topic: Topic): void {
    if (this.outgoing.size === 0) setImmediate(() => this.flush());
    this.outgoing.add(topic);
  }

  flush(): void {
    for (const topic of this.outgoing) this.broker.publish(`${this.layout.root}.N.${topic}`);
    this.outgoing.clear();
  }

  /** Also calls back after a reconnect, when notices may have been missed. */
  listen(topic: Topic, look: () => void): Pick<Subscription, 'close'> {
    const subscription = this.broker.subscribe(`${this.layout.root}.N.${topic}`, look);
    const stopListening = this.broker.onChange(look);
    return {
      close() {
        subscription.close();
        stopListening();
      },
    };
  }
}
