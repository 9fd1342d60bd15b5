import { isDeepStrictEqual } from 'node:util';
import { fromNanoseconds, toNanoseconds } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import { amount, definedIn, flag, optional, Shape, span, text } from '../base/shape.js';
import { defaultLimits, type NewQueueLimits } from '../model/queue.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

interface LimitCopy {
  max_age: number;
  max_entries: number;
  discard_old: boolean;
  max_tries: number;
  max_runtime: number;
  max_concurrent: number;
  memory: boolean;
  /** Only a size that the user chose. */
  max_bytes?: number;
  /** Of a queue in memory: the id of the server that holds it, which changes with each start of that server. */
  server?: string;
}

const copyShape = new Shape<LimitCopy>({
  max_age: span,
  max_entries: amount,
  discard_old: flag,
  max_tries: amount,
  max_runtime: span,
  max_concurrent: amount,
  memory: flag,
  max_bytes: optional(amount),
  server: optional(text),
});

/** No queue's name holds a "/", and whoever may write a queue's record may write a key beside it. */
const SUFFIX = '/limits';

/**
 * A queue's limits live in its stream and its consumer, and vanish with them. These copies bring them back. A queue
 * with the default limits needs none.
 */
export class LimitCopies {
  private readonly copies: Documents<LimitCopy>;

  constructor(private readonly js: JetStream) {
    const { name, prefix } = js.layout.configuration;
    this.copies = new Documents(js, name, `${prefix}queues.`, copyShape);
  }

  async find(queue: string): Promise<NewQueueLimits | undefined> {
    const { value } = await this.copies.get(queue + SUFFIX);
    return value && toLimits(value);
  }

  /** Stores the copy if it can, and says whether it did. A producer may not, and leaves that to the queue's workers. */
  async offer(queue: string, limits: NewQueueLimits): Promise<boolean> {
    const change = (stored = toCopy(defaultLimits(queue))): LimitCopy | undefined => {
      const server = limits.memory ? (this.loneServer() ?? stored.server) : undefined;
      const max_bytes = (limits.maxBytes ?? stored.max_bytes) || undefined;
      const changed = { ...stored, ...toCopy(limits), max_bytes, server };
      return isDeepStrictEqual(definedIn(changed), stored) ? undefined : changed;
    };
    try {
      await this.copies.update(queue + SUFFIX, change);
      return true;
    } catch (error) {
      if (error instanceof AjcError) return false;
      throw error;
    }
  }

  async remove(queue: string): Promise<void> {
    const { value, sequence } = await this.copies.get(queue + SUFFIX);
    if (value) await this.copies.markDeleted(queue + SUFFIX, { expected: sequence });
  }

  /** The queues that have a copy. */
  async queues(): Promise<string[]> {
    const found = new Set<string>();
    for await (const { key, value } of this.copies.list('*')) {
      if (key.endsWith(SUFFIX)) found[value ? 'add' : 'delete'](key.slice(0, -SUFFIX.length));
    }
    return [...found];
  }

  /**
   * The limits of a queue whose stream is missing, if a restart took it rather than somebody's delete. Only a lone
   * server loses a stream in that way, and only one in memory: a cluster makes it again by itself.
   */
  async ofLostQueue(queue: string): Promise<NewQueueLimits | undefined> {
    const { jetstream, cluster } = this.js.broker.server;
    if (jetstream && cluster !== undefined && this.isLocal()) return undefined;
    const { value } = await this.copies.get(queue + SUFFIX);
    if (!value?.memory || (value.server !== undefined && value.server === this.loneServer())) return undefined;
    return toLimits(value);
  }

  /** Undefined when the streams are on another server than the one that this process is connected to. */
  private loneServer(): string | undefined {
    const { id, jetstream, cluster } = this.js.broker.server;
    return jetstream && cluster === undefined && this.isLocal() ? id : undefined;
  }

  private isLocal(): boolean {
    return this.js.broker.settings.apiPrefix === '$JS.API';
  }
}

function toCopy(limits: NewQueueLimits): LimitCopy {
  return {
    max_age: toNanoseconds(limits.maxAge),
    max_entries: limits.maxEntries,
    discard_old: limits.discardOld,
    max_tries: limits.maxTries,
    max_runtime: toNanoseconds(limits.runTime),
    max_concurrent: limits.concurrency,
    memory: limits.memory,
  };
}

function toLimits(copy: LimitCopy): NewQueueLimits {
  return {
    maxAge: fromNanoseconds(copy.max_age),
    maxEntries: copy.max_entries,
    discardOld: copy.discard_old,
    maxTries: copy.max_tries,
    runTime: fromNanoseconds(copy.max_runtime),
    concurrency: copy.max_concurrent,
    memory: copy.memory,
    maxBytes: copy.max_bytes,
  };
}
