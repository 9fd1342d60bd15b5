import type { StreamConfig } from 'nats';
import { AjcError, hasCode, hasReason } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { formatSize } from '../base/text.js';
import { LEAST_MAX_BYTES, type Placement } from '../model/storage.js';
import { type Allowance, allowanceFor, nameOfAllowance } from './allowance.js';
import { gainsLike, isBatchable } from './batching.js';
import type { JetStream } from './nats/jetstream.js';
import { fittingSize } from './stream-sizes.js';
import type { Streams } from './streams.js';

/** A server does not say how much room it has, so a size that it refuses is divided by this and offered again. */
const SHRINK = 4;

/** What the creations of one process share. They choose their sizes in turn, so that each learns from the last. */
export interface Sizing {
  turn: Promise<unknown>;
  /** A guess at what the server has left, once it has refused a size. */
  serverRoom: number;
}

/** Sends a stream's configuration. If the server caps the duplicate window, it is left to the server. */
export async function sendConfig(
  js: JetStream,
  verb: 'CREATE' | 'UPDATE',
  name: string,
  config: object,
): Promise<void> {
  try {
    await js.api(`STREAM.${verb}.${name}`, config);
  } catch (error) {
    if (!hasReason(error, 'duplicate_window')) throw error;
    await js.api(`STREAM.${verb}.${name}`, { ...config, duplicate_window: 0 });
  }
}

/**
 * Makes one stream within the limits of the account and the servers. It learns them from refusals, so that a user who
 * meets none needs no right to ask for them.
 */
export class StreamCreation {
  constructor(
    private readonly js: JetStream,
    private readonly streams: Streams,
    private readonly name: string,
    private readonly config: object,
    private readonly placement: Placement,
    private readonly sizing: Sizing,
  ) {}

  async run(log: Logger): Promise<void> {
    const { replicas } = this.placement;
    if (replicas !== undefined) return this.withReplicas(replicas);
    try {
      await this.withReplicas(3);
    } catch (error) {
      if (!lacksRoom(error) && !hasReason(error, 'no_peers') && !hasReason(error, 'max_streams')) throw error;
      const clustered = this.js.broker.server.cluster !== undefined;
      await this.withReplicas(1).catch((second: unknown) => {
        // In an account that has no tier for one replica, it is the first refusal that says what is wrong.
        throw clustered && hasReason(second, 'no_peers') && error.reason !== 'no_peers' ? error : second;
      });
      if (!clustered || !(await this.streams.status(this.name))?.clustered) return;
      log.warn({}, `Created stream ${this.name} with 1 replica, since the cluster could not hold 3: ${error.message}`);
    }
  }

  private async withReplicas(replicas: number): Promise<void> {
    try {
      await this.attempt(replicas, this.placement.maxBytes).catch((error: unknown) => {
        if (hasReason(error, 'max_bytes_required')) return this.withFittingSize(replicas);
        throw error;
      });
    } catch (error) {
      throw error instanceof AjcError ? await this.explain(error, replicas) : error;
    }
  }

  private async withFittingSize(replicas: number): Promise<void> {
    const { sizing } = this;
    const done = sizing.turn.then(() => this.shrinkToFit(replicas));
    sizing.turn = done.catch(() => {});
    await done;
  }

  private async shrinkToFit(replicas: number): Promise<void> {
    const wanted = await this.fittingSize(replicas);
    for (let size = wanted; ; size = Math.floor(size / SHRINK)) {
      try {
        await this.attempt(replicas, size);
        if (size < wanted) this.sizing.serverRoom = size;
        return;
      } catch (error) {
        const tooBig = lacksRoom(error) || hasReason(error, 'max_stream_bytes');
        if (!tooBig || size / SHRINK < LEAST_MAX_BYTES) throw error;
      }
    }
  }

  private async attempt(replicas: number, maxBytes: number | undefined): Promise<void> {
    const { memory, cluster, tags } = this.placement;
    try {
      await sendConfig(this.js, 'CREATE', this.name, {
        ...this.config,
        ...(this.takesBatches(replicas) && { allow_atomic: true }),
        name: this.name,
        storage: memory ? 'memory' : 'file',
        num_replicas: replicas,
        max_bytes: maxBytes || undefined,
        placement: cluster || tags?.length ? { cluster, tags } : undefined,
      });
    } catch (error) {
      // Racing creations fail in several ways, so ask whether the stream is there rather than how it failed.
      const raced = error instanceof AjcError && error.code !== 'unavailable' && error.code !== 'unauthorized';
      if (!hasReason(error, 'already_exists') && !(raced && (await this.streams.status(this.name)))) throw error;
    }
  }

  /** A queue follows the task stream, unless it is kept in a way that gains nothing by them. */
  private takesBatches(replicas: number): boolean {
    const { layout } = this.js;
    const tasks = this.streams.lastSeen(layout.tasks.name)?.status;
    return isBatchable(layout, this.name) && !!tasks?.batches && gainsLike(tasks, { ...this.placement, replicas });
  }

  private async fittingSize(replicas: number): Promise<number> {
    const { layout } = this.js;
    const allowance = await this.allowance(replicas);
    const {
      limit = Infinity,
      reserved = 0,
      streamLimit = Infinity,
    } = (this.placement.memory ? allowance?.memory : allowance?.disk) ?? {};
    // An account without tiers pays for each replica, yet reports what is reserved as if there were one.
    const copies = (count: number): number => (allowance?.tier === undefined ? count : 1);
    const ours = (await this.ownConfigs()).filter(
      ({ num_replicas }) => (allowance?.tier ?? num_replicas) === num_replicas,
    );
    const sum = (part: (config: StreamConfig) => number): number => ours.reduce((all, config) => all + part(config), 0);
    const total = limit - Math.max(0, reserved - sum(({ max_bytes }) => max_bytes));
    const unreserved = total - sum(({ max_bytes, num_replicas }) => max_bytes * copies(num_replicas));
    const tasks = this.streams.lastSeen(layout.tasks.name)?.status.maxBytes || this.streams.defaults.maxBytes;
    return fittingSize(layout, this.name, {
      total: Math.min(total / copies(replicas), this.sizing.serverRoom),
      unreserved: unreserved / copies(replicas),
      streamLimit,
      tasks,
    });
  }

  /** Of ajc's streams and queues that have reserved room in the same kind of storage. */
  private async ownConfigs(): Promise<StreamConfig[]> {
    const { layout } = this.js;
    const names = [...layout.streams.map(({ name }) => name), ...(await this.streams.names(`${layout.root}.>`))];
    const configs: StreamConfig[] = [];
    for (const name of new Set(names)) {
      if (layout.laneOfStream(name) && !this.streams.lastSeen(name)) await this.streams.status(name).catch(() => {});
      const { status, config } = this.streams.lastSeen(name) ?? {};
      if (config && status?.maxBytes && status.memory === Boolean(this.placement.memory)) configs.push(config);
    }
    return configs;
  }

  private async allowance(replicas: number): Promise<Allowance | undefined> {
    try {
      return allowanceFor(await this.streams.allowances(), replicas);
    } catch (error) {
      if (hasCode(error, 'unauthorized')) return undefined;
      throw error;
    }
  }

  /** Adds the limit's value, which the server leaves out. */
  private async explain(error: AjcError, replicas: number): Promise<AjcError> {
    if (!['max_streams', 'max_stream_bytes', 'no_room', 'no_peers'].includes(error.reason ?? '')) return error;
    const allowance = error.reason === 'no_peers' ? undefined : await this.allowance(replicas);
    const limit = allowance && this.describeLimit(error, allowance);
    const message = `cannot create stream ${this.name}${limit ? `, since ${limit}` : ''}: ${error.message}`;
    return new AjcError(error.code, message, { reason: error.reason, cause: error });
  }

  private describeLimit({ reason }: AjcError, allowance: Allowance): string | undefined {
    const { memory } = this.placement;
    const account = nameOfAllowance(allowance);
    const { limit, reserved, streamLimit } = memory ? allowance.memory : allowance.disk;
    const where = memory ? 'in memory' : 'on disk';
    if (reason === 'max_streams') {
      const needed = `ajc needs ${this.js.layout.streams.length}, one more for each queue, and one for each priority in use`;
      return `${account} may have ${allowance.maxStreams} streams, and ${needed}`;
    }
    if (reason === 'max_stream_bytes') return `${account} allows a stream ${formatSize(streamLimit)} ${where}`;
    if (limit === 0) return `${account} may keep nothing ${where} (try it ${memory ? 'without' : 'with'} --memory)`;
    if (limit === Infinity) return undefined;
    return `${account} may keep ${formatSize(limit)} ${where}, of which streams have reserved ${formatSize(reserved)}`;
  }
}

function lacksRoom(error: unknown): error is AjcError {
  return hasReason(error, 'no_room');
}
