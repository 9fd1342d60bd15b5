import type { JetStreamAccountStats, StreamInfo } from 'nats';
import { fromNanoseconds } from '../base/duration.js';
import { AjcError, hasReason, invalid } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { JetStream } from './nats/jetstream.js';
import { brokerTime } from './nats/reader.js';

const NO_STREAM = 10059;

/** Where a stream is kept. Without `replicas` it gets 3 where the cluster can hold them. */
export interface Placement {
  memory?: boolean;
  replicas?: number;
}

export interface StreamStatus {
  name: string;
  /** When the stream was created, which tells it from an earlier one of the same name. */
  created: string;
  messages: number;
  subjects: number;
  bytes: number;
  firstSequence: number;
  lastSequence: number;
  memory: boolean;
  replicas: number;
  /** Replicas that are offline or behind. */
  lagging: number;
  /** Milliseconds; 0 is unlimited. */
  maxAge: number;
  maxMessages: number;
  discardOld: boolean;
}

/** @internal */
export function toStreamStatus({ config, state, created, cluster }: StreamInfo): StreamStatus {
  return {
    name: config.name,
    created,
    messages: state.messages,
    subjects: state.num_subjects ?? 0,
    bytes: state.bytes,
    firstSequence: state.first_seq,
    lastSequence: state.last_seq,
    memory: String(config.storage) === 'memory',
    replicas: config.num_replicas,
    lagging: cluster?.replicas?.filter((replica) => replica.offline || !replica.current).length ?? 0,
    maxAge: fromNanoseconds(config.max_age),
    maxMessages: Math.max(0, config.max_msgs),
    discardOld: String(config.discard) === 'old',
  };
}

/** Creates, inspects and changes streams. */
export class Streams {
  constructor(
    private readonly js: JetStream,
    private readonly log: Logger,
  ) {}

  async status(name: string): Promise<StreamStatus | undefined> {
    const info = await this.js.api<StreamInfo>(`STREAM.INFO.${name}`, undefined, [NO_STREAM]);
    return info && toStreamStatus(info);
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

  /** The streams with subjects that match a filter. */
  async list(subject: string): Promise<StreamStatus[]> {
    const found: StreamStatus[] = [];
    for (;;) {
      const body = { subject, offset: found.length };
      const page = await this.js.api<{ streams: StreamInfo[] | null; total: number }>('STREAM.LIST', body);
      found.push(...(page.streams ?? []).map(toStreamStatus));
      if (!page.streams?.length || found.length >= page.total) return found;
    }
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
}
