import { SingleFlight } from '../base/async.js';
import { hasReason } from '../base/errors.js';
import { MIB } from '../base/size.js';
import { allowanceFor } from './allowance.js';
import type { StreamLayout } from './layout.js';
import type { JetStream } from './nats/jetstream.js';
import type { Streams } from './streams.js';

/** Of an account's storage, it takes no more than this part. */
const SHARE = 0.05;
/** A server does not say how much room it has. One that refuses a size is offered so much less that tasks keep theirs. */
const SHRINK = 16;
const LEAST_SIZE = MIB / 4;

/** A stream that exists only once its feature is used. It has a size limit, at which it drops its oldest entries. */
export class OptionalStream {
  private readonly creation = new SingleFlight<void>();

  constructor(
    private readonly js: JetStream,
    private readonly streams: Streams,
    readonly layout: StreamLayout,
    private readonly usualSize: number,
  ) {}

  /** Runs a write, creating the stream if that is what it lacks. */
  async write<T>(attempt: () => Promise<T>): Promise<T> {
    try {
      return await attempt();
    } catch (error) {
      if (!hasReason(error, 'stream_not_found')) throw error;
      await this.creation.run('', () => this.create());
      return attempt();
    }
  }

  /** Runs a read, which without the stream finds nothing. */
  read<T>(attempt: Promise<T>): Promise<T | undefined> {
    return attempt.catch((error: unknown) => {
      if (hasReason(error, 'stream_not_found')) return undefined;
      throw error;
    });
  }

  async *readAll<T>(found: AsyncIterable<T>): AsyncGenerator<T> {
    try {
      yield* found;
    } catch (error) {
      if (!hasReason(error, 'stream_not_found')) throw error;
    }
  }

  async resize(maxBytes: number): Promise<void> {
    await this.write(() => this.streams.update(this.layout.name, { max_bytes: maxBytes }));
  }

  /** It is kept as the history of the schedules is, which ajc always made itself. */
  private async create(): Promise<void> {
    const { memory = false, replicas = 1 } = (await this.streams.status(this.js.layout.runs.name)) ?? {};
    const allowance = allowanceFor(await this.streams.allowances(), replicas);
    const { limit = Infinity, streamLimit = Infinity } = (memory ? allowance?.memory : allowance?.disk) ?? {};
    const share = (limit * SHARE) / (allowance?.tier === undefined ? replicas : 1);
    const wanted = Math.min(memory ? this.usualSize / SHRINK : this.usualSize, share, streamLimit);
    for (let size = Math.floor(Math.max(wanted, LEAST_SIZE)); ; size = Math.floor(size / SHRINK)) {
      // Three is the default, which unlike a choice may fall back on one while a server is down.
      const placement = { memory, replicas: replicas === 3 ? undefined : replicas, maxBytes: size };
      try {
        return await this.streams.create(this.layout.name, this.layout.config, placement);
      } catch (error) {
        if (!hasReason(error, 'no_room') || size / SHRINK < LEAST_SIZE) throw error;
      }
    }
  }
}
