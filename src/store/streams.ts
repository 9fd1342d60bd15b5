import type { JetStreamAccountStats, StreamInfo } from 'nats';
import { SECOND } from '../base/duration.js';
import { AjcError, hasReason, invalid } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Placement } from '../model/storage.js';
import { type Allowance, toAllowances } from './allowance.js';
import type { JetStream } from './nats/jetstream.js';
import { brokerTime } from './nats/reader.js';
import { type StreamStatus, toStreamStatus } from './stream-status.js';

export type { Placement, StreamStatus };

const NO_STREAM = 10059;
/** The server waits 4 s for a stream whose servers are down, and one attempt gets half of this. */
const LIST_PATIENCE = 12 * SECOND;

export interface StreamListing {
  streams: StreamStatus[];
  /** The names of those whose servers are down. */
  offline: string[];
}

interface ListPage {
  streams: StreamInfo[] | null;
  missing?: string[];
  total: number;
  limit: number;
}

/** Creates, inspects and changes streams. */
export class Streams {
  /** By name: when each stream that this process has seen was created, and how often that has changed. */
  private readonly seen = new Map<string, { created: string; incarnation: number }>();
  private readonly replacementListeners = new Set<(name: string) => void>();

  constructor(
    private readonly js: JetStream,
    private readonly log: Logger,
  ) {}

  async status(name: string): Promise<StreamStatus | undefined> {
    const info = await this.js.api<StreamInfo>(`STREAM.INFO.${name}`, undefined, [NO_STREAM]);
    return info && this.note(info);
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

  /** The bytes that the account keeps on disk, and its limit, 0 being none. The server's own limit does not show. */
  async usage(): Promise<{ bytes: number; limit: number }> {
    const { storage, limits } = await this.js.api<JetStreamAccountStats>('INFO');
    return { bytes: storage, limit: Math.max(0, limits.max_storage) };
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
  async create(name: string, config: object, { memory, replicas }: Placement): Promise<void> {
    const attempt = async (num_replicas: number): Promise<void> => {
      try {
        await this.js.api(`STREAM.CREATE.${name}`, {
          name,
          ...config,
          storage: memory ? 'memory' : 'file',
          num_replicas,
        });
      } catch (error) {
        // Racing creations fail in several ways, so ask whether the stream is there rather than how it failed.
        const raced = error instanceof AjcError && error.code !== 'unavailable' && error.code !== 'unauthorized';
        if (!hasReason(error, 'already_exists') && !(raced && (await this.status(name)))) throw error;
      }
    };
    if (replicas !== undefined) return attempt(replicas);
    try {
      await attempt(3);
    } catch (error) {
      if (!hasReason(error, 'no_peers') && !hasReason(error, 'no_room')) throw error;
      await attempt(1);
      if (this.js.broker.server.cluster === undefined) return;
      this.log.warn({}, `Created stream ${name} with 1 replica, since the cluster could not hold 3: ${error.message}`);
    }
  }

  /** Changes some of a stream's settings, keeping the rest as they are. */
  async update(name: string, changes: Record<string, unknown>): Promise<void> {
    const { config, cluster } = await this.js.api<StreamInfo>(`STREAM.INFO.${name}`);
    if (Object.entries(changes).every(([field, value]) => config[field as keyof typeof config] === value)) return;
    // A lone 2.9 server would accept the number, and then report copies that do not exist.
    if (Number(changes.num_replicas) > config.num_replicas && !cluster?.name) {
      throw invalid(`replicas above 1 need a cluster, and ${name} is on a single server`, { field: 'replicas' });
    }
    await this.js.api(`STREAM.UPDATE.${name}`, { ...config, ...changes });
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
    const { created, config } = info;
    const before = this.seen.get(config.name);
    const replaced = before !== undefined && before.created !== created;
    this.seen.set(config.name, { created, incarnation: (before?.incarnation ?? 0) + Number(replaced) });
    if (replaced) for (const listener of [...this.replacementListeners]) listener(config.name);
    return toStreamStatus(info);
  }
}
