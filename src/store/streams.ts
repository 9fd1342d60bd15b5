import type { JetStreamAccountStats, StreamConfig, StreamInfo } from 'nats';
import { SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { formatSize } from '../base/text.js';
import type { Placement } from '../model/storage.js';
import { type Allowance, toAllowances } from './allowance.js';
import { BATCHING_VERSION, gainsByBatches, gainsLike, hasBatches, isBatchable } from './batching.js';
import { ACCEPTED_WORK_CEILING } from './headroom.js';
import type { JetStream } from './nats/jetstream.js';
import { brokerTime } from './nats/reader.js';
import { type Sizing, StreamCreation, sendConfig } from './stream-creation.js';
import { type StreamStatus, toStreamStatus } from './stream-status.js';

export type { StreamStatus };

const NO_STREAM = 10059;
/** The server waits 4 s for a stream whose servers are down, and one attempt gets half of this. */
const LIST_PATIENCE = 12 * SECOND;

export interface StreamListing {
  streams: StreamStatus[];
  /** The names of those whose servers are down. */
  offline: string[];
}

/** A stream as this process last saw it. */
export interface Sighting {
  status: StreamStatus;
  /** @internal */
  config: StreamConfig;
  /** On the monotonic clock. */
  time: number;
  incarnation: number;
}

interface ListPage {
  streams: StreamInfo[] | null;
  missing?: string[];
  total: number;
  limit: number;
}

/** Creates, inspects and changes streams. */
export class Streams {
  private readonly seen = new Map<string, Sighting>();
  private readonly sizing: Sizing = { turn: Promise.resolve(), serverRoom: Infinity };
  private readonly replacementListeners = new Set<(name: string) => void>();

  constructor(
    private readonly js: JetStream,
    private readonly log: Logger,
    /** Where new streams go unless they are told otherwise, and the size of a new task stream. */
    readonly defaults: Placement = {},
  ) {}

  async status(name: string): Promise<StreamStatus | undefined> {
    const info = await this.js.api<StreamInfo>(`STREAM.INFO.${name}`, undefined, [NO_STREAM]);
    return info && this.note(info);
  }

  /** What `status` last found, even if the stream has gone since. */
  lastSeen(name: string): Sighting | undefined {
    return this.seen.get(name);
  }

  /** Goes up each time that a stream is found to have been deleted and made again, and so to have started at sequence 1. */
  incarnation(name: string): number {
    return this.seen.get(name)?.incarnation ?? 0;
  }

  /** Calls back when a stream's incarnation goes up. Returns a function that stops that. */
  onReplaced(listener: (name: string) => void): () => void {
    this.replacementListeners.add(listener);
    return () => this.replacementListeners.delete(listener);
  }

  /** What the account may keep, and keeps. The server's own limits do not show, except by its refusals. */
  async allowances(): Promise<Allowance[]> {
    return toAllowances(await this.js.api<JetStreamAccountStats>('INFO'));
  }

  /** Asks the broker for its time. */
  time(): Promise<number> {
    return brokerTime(this.js, this.js.layout.elections.name, `${this.js.layout.elections.prefix}>`);
  }

  /** The streams with subjects that match a filter. It takes 4 s while one of them is without a leader. */
  async survey(subject: string): Promise<StreamListing> {
    const patience = Math.max(LIST_PATIENCE, this.js.broker.settings.timeout);
    const listing: StreamListing = { streams: [], offline: [] };
    for (let offset = 0; ; ) {
      const page = await this.js.api<ListPage>('STREAM.LIST', { subject, offset }, [], patience);
      const { streams, missing = [], total = 0, limit = 0 } = page ?? {};
      // A stream with no server left is among both, as if it were empty.
      const answered = (streams ?? []).filter(({ config }) => !missing.includes(config.name));
      listing.streams.push(...answered.map(toStreamStatus));
      listing.offline.push(...missing);
      offset += limit;
      if (limit === 0 || offset >= total) return listing;
    }
  }

  /** Those of them that answer. */
  async list(subject: string): Promise<StreamStatus[]> {
    return (await this.survey(subject)).streams;
  }

  /** The names of those streams. Unlike `list`, it includes a stream whose servers are down. */
  async names(subject: string): Promise<string[]> {
    const found: string[] = [];
    for (;;) {
      const body = { subject, offset: found.length };
      const page = await this.js.api<{ streams: string[] | null; total: number }>('STREAM.NAMES', body);
      found.push(...(page.streams ?? []));
      if (!page.streams?.length || found.length >= page.total) return found;
    }
  }

  /** Creates a stream. Losing a race to create it is as good as winning. */
  create(name: string, config: object, placement: Placement): Promise<void> {
    const { layout } = this.js;
    const lane = layout.laneOfStream(name);
    const queue = lane && lane.priority !== 'normal' ? layout.lane(lane.queue).stream : '';
    const [ofQueue, ofTasks] = [queue, layout.tasks.name].map((model) => this.seen.get(model)?.config.placement);
    const { cluster, tags } =
      [placement, ofQueue, this.defaults, ofTasks].find((place) => place?.cluster || place?.tags?.length) ?? {};
    return new StreamCreation(this.js, this, name, config, { ...placement, cluster, tags }, this.sizing).run(this.log);
  }

  /** Changes some of a stream's settings, keeping the rest as they are. */
  async update(name: string, changes: Record<string, unknown>): Promise<void> {
    const { config, cluster } = await this.js.api<StreamInfo>(`STREAM.INFO.${name}`);
    if (Object.entries(changes).every(([field, value]) => config[field as keyof typeof config] === value)) return;
    // A lone 2.9 server would accept the number, and then report copies that do not exist.
    if (Number(changes.num_replicas) > config.num_replicas && !cluster?.name) {
      throw invalid(`replicas above 1 need a cluster, and ${name} is on a single server`, { field: 'replicas' });
    }
    await sendConfig(this.js, 'UPDATE', name, { ...config, ...changes });
    await this.status(name);
  }

  /** Whether a stream that is kept like this one is quicker with batches of writes. Undefined when there is no telling. */
  gainsByBatches(status: StreamStatus): Promise<boolean | undefined> {
    return gainsByBatches(this.js, status);
  }

  /** Turns batches of writes on or off. The task stream comes last, since it is the one that processes go by. */
  async setBatches(on: boolean): Promise<void> {
    const { layout, broker } = this.js;
    if (on && !hasBatches(broker)) {
      const versions = `nats-server ${BATCHING_VERSION} or later, and this is ${broker.server.version}`;
      throw invalid(`batches of writes need ${versions}`, { field: 'batchWrites' });
    }
    const tasks = await this.status(layout.tasks.name);
    const others = (await this.names(`${layout.root}.>`)).filter((name) => name !== layout.tasks.name);
    for (const name of [...others.filter((other) => isBatchable(layout, other)), layout.tasks.name]) {
      const status = await this.status(name);
      if (!status || !tasks) continue;
      const wanted = on && (name === tasks.name || gainsLike(tasks, status));
      if (status.batches !== wanted) await this.update(name, { allow_atomic: wanted });
    }
  }

  /** Gives a stream a `max_bytes`, 0 being none. The server would drop entries to meet a small one, so that is refused. */
  async resize(name: string, maxBytes: number, discardOld = false): Promise<void> {
    const { bytes = 0 } = (await this.status(name)) ?? {};
    if (maxBytes > 0 && bytes > maxBytes * ACCEPTED_WORK_CEILING) {
      const advice = 'give a greater size, or first remove some of its tasks';
      throw invalid(`${name} holds ${formatSize(bytes)}, too much for a limit of ${formatSize(maxBytes)}; ${advice}`, {
        field: 'maxBytes',
      });
    }
    await this.update(name, { max_bytes: maxBytes || -1, discard: discardOld ? 'old' : 'new' });
  }

  /** Removes the messages up to a sequence, or all. Returns how many. */
  async purge(name: string, upTo?: number): Promise<number> {
    const body = upTo === undefined ? undefined : { seq: upTo + 1 };
    return (await this.js.api<{ purged: number }>(`STREAM.PURGE.${name}`, body)).purged;
  }

  async delete(name: string): Promise<void> {
    await this.js.api(`STREAM.DELETE.${name}`, undefined, [NO_STREAM]);
  }

  private note(info: StreamInfo): StreamStatus {
    const status = toStreamStatus(info);
    const before = this.seen.get(status.name);
    const replaced = before !== undefined && before.status.created !== status.created;
    const incarnation = (before?.incarnation ?? 0) + Number(replaced);
    this.seen.set(status.name, { status, config: info.config, time: this.js.broker.clock.monotonic(), incarnation });
    if (replaced) for (const listener of [...this.replacementListeners]) listener(status.name);
    return status;
  }
}
