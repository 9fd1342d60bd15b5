import { SECOND } from '../base/duration.js';
import { isName } from '../model/names.js';
import { DELETE_MARKER, isDeleteMarker } from './documents.js';
import { ENTRY_LIFETIME } from './layout.js';
import type { Subscription } from './nats/broker.js';
import type { BrokerClock } from './nats/broker-clock.js';
import type { Headers } from './nats/frame-writer.js';
import type { JetStream, StreamMessage } from './nats/jetstream.js';
import { read } from './nats/reader.js';
import type { Notices } from './notices.js';

const HOLDER_HEADER = 'Ajc-Holder';
const LENGTH_HEADER = 'Ajc-Lease';
const LISTENS_HEADER = 'Ajc-Listens';

/** The most that a follower cuts a lease short by, and so the longest that two schedulers can both believe that they lead. */
export const EARLY = 1.5 * SECOND;

export interface Candidate {
  name: string;
  /** Random, so that two processes with one name are still two. */
  holder: string;
  /** Milliseconds. */
  length: number;
  /** Whether it has called `listenAs`. */
  listens?: boolean;
}

/** An election's key. With a `name` and no `holder`, a Go process holds it. With neither, it is free. */
export interface Lease extends Partial<Candidate> {
  election: string;
  revision: number;
  /** When its holder last wrote it, by the broker's clock. */
  time?: number;
}

/** The keys of the elections bucket. */
export class Leases {
  constructor(
    private readonly js: JetStream,
    private readonly clock: BrokerClock,
    private readonly notices: Notices,
  ) {}

  async get(election: string, patience?: number): Promise<Lease> {
    const entry = await this.js.last(
      this.js.layout.elections.name,
      this.js.layout.elections.prefix + election,
      patience,
    );
    return entry ? decode(entry, this.js.layout.elections.prefix) : { election, revision: 0 };
  }

  /** Subscribes to a subject of this holder's own, so that the broker can tell others when its connection has closed. */
  listenAs(holder: string): Subscription {
    return this.js.broker.subscribe(this.subjectOf(holder), () => {});
  }

  /** Gets a lease, and whether `holder` is listening. That is undefined unless it holds the lease and the broker said. */
  async look(
    election: string,
    holder: string | undefined,
    patience: number,
  ): Promise<{ lease: Lease; listening?: boolean }> {
    if (holder === undefined || !isName(holder)) return { lease: await this.get(election, patience) };
    const { broker } = this.js;
    const { generation } = broker;
    let listening: boolean | undefined = true;
    // Nobody answers. The server's "no responders" comes before its answer to the next request.
    const asking = broker.requestMany(
      this.subjectOf(holder),
      '',
      ({ status }) => {
        if (status === 503) listening = false;
      },
      () => {
        listening = undefined;
      },
    );
    const lease = await this.get(election, patience).finally(asking.close);
    return lease.holder === holder && broker.generation === generation ? { lease, listening } : { lease };
  }

  /** The leases that are held. */
  async list(): Promise<Lease[]> {
    const latest = new Map<string, Lease>();
    for await (const batch of read(this.js, {
      stream: this.js.layout.elections.name,
      filter: `${this.js.layout.elections.prefix}>`,
    })) {
      for (const lease of batch.map((entry) => decode(entry, this.js.layout.elections.prefix)))
        latest.set(lease.election, lease);
    }
    return [...latest.values()].filter((lease) => lease.name !== undefined);
  }

  /** Takes or renews a lease, and reads the broker's time from it. Undefined when it changed since `expected`. */
  async write(
    election: string,
    candidate: Candidate,
    { expected, patience, renewal }: { expected: number; patience: number; renewal: boolean },
  ): Promise<number | undefined> {
    const subject = this.js.layout.elections.prefix + election;
    const headers: Headers = { [HOLDER_HEADER]: candidate.holder, [LENGTH_HEADER]: String(candidate.length) };
    if (candidate.listens) headers[LISTENS_HEADER] = '1';
    const sent = this.clock.monotonic();
    const revision = await this.js.write(this.js.layout.elections.name, subject, candidate.name, {
      expected,
      headers,
      patience,
    });
    if (revision === undefined || (renewal && this.clock.isFresh)) return revision;
    const answered = this.clock.monotonic();
    const reading = this.js.last(this.js.layout.elections.name, subject, patience).then((stored) => {
      if (stored?.sequence === revision) this.clock.observe(stored.time, sent, answered);
    });
    // A new leader must know the time before it acts. A renewal must not wait for it: in a burst, that halves the
    // round trip that the lease can survive.
    if (renewal) reading.catch(() => {});
    else await reading;
    return revision;
  }

  /** Frees a lease if `holder` still has it. */
  async release(election: string, holder: string, patience: number): Promise<void> {
    const lease = await this.get(election, patience);
    if (lease.holder !== holder) return;
    const options = { expected: lease.revision, headers: DELETE_MARKER, patience };
    await this.js.write(this.js.layout.elections.name, this.js.layout.elections.prefix + election, '', options);
    this.notices.send(`lease.${election}`);
  }

  /** It has more tokens than any notice, so that a subscription which is shared between those does not match it. */
  private subjectOf(holder: string): string {
    return `${this.js.layout.root}.N.lease.holder.is.${holder}`;
  }
}

function decode(entry: StreamMessage, prefix: string): Lease {
  const lease = { election: entry.subject.slice(prefix.length), revision: entry.sequence };
  if (isDeleteMarker(entry)) return lease;
  const length = Math.min(Number(entry.header(LENGTH_HEADER)) || ENTRY_LIFETIME, ENTRY_LIFETIME);
  const listens = entry.header(LISTENS_HEADER) !== undefined;
  return { ...lease, name: entry.text, holder: entry.header(HOLDER_HEADER), length, listens, time: entry.time };
}
