import type { ConsumerInfo } from 'nats';
import { SingleFlight } from '../base/async.js';
import { sleep } from '../base/clock.js';
import { fromNanoseconds, MINUTE, SECOND, toNanoseconds } from '../base/duration.js';
import { hasReason } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { defaultLimits, type NewQueueLimits, type QueueLimits } from '../model/queue.js';
import { CONSUMER, type Lane } from './lanes.js';
import type { JetStream } from './nats/jetstream.js';
import type { Notices } from './notices.js';
import type { StreamStatus, Streams } from './streams.js';

const NO_STREAM_OR_CONSUMER = [10059, 10014];

export interface LaneStatus {
  lane: Lane;
  limits: QueueLimits;
  stream: StreamStatus;
  /** Items that no worker has been given. */
  ready: number;
  /** Items given out and not acked. */
  running: number;
  /** The last sequence given out: every item still in the stream up to it is in flight, or stuck. */
  delivered: number;
  /** Every item up to this sequence has been acked. */
  ackFloor: number;
}

/** The streams and consumers that make up queues. */
export class Queues {
  private readonly creating = new SingleFlight<LaneStatus>();
  private readonly checking = new SingleFlight<StreamStatus | undefined>();
  private readonly seen = new Map<string, number>();

  constructor(
    private readonly js: JetStream,
    private readonly streams: Streams,
    private readonly notices: Notices,
    private readonly log: Logger,
  ) {}

  /** Whether a queue exists. A yes is remembered for a second, so that enqueueing does not ask each time. */
  async exists(queue: string): Promise<boolean> {
    const { clock } = this.js.broker;
    if (clock.monotonic() - (this.seen.get(queue) ?? -Infinity) < SECOND) return true;
    const found = await this.checking.run(queue, () => this.streams.status(this.js.layout.lane(queue).stream));
    if (found) this.seen.set(queue, clock.monotonic());
    return found !== undefined;
  }

  async delete(queue: string): Promise<void> {
    // The normal lane goes last, since the queue exists for as long as that one does.
    for (const priority of ['high', 'low', 'normal'] as const)
      await this.streams.delete(this.js.layout.lane(queue, priority).stream);
    this.seen.delete(queue);
    this.notices.send(`queue.${queue}`);
  }

  async names(): Promise<string[]> {
    const lanes = (await this.streams.names(`${this.js.layout.root}.Q.>`)).map((name) =>
      this.js.layout.laneOfStream(name),
    );
    return lanes.flatMap((lane) => (lane?.priority === 'normal' ? [lane.queue] : [])).sort();
  }

  /** The lanes of all queues that hold at least one item. */
  async occupiedLanes(): Promise<Lane[]> {
    const streams = await this.streams.list(`${this.js.layout.root}.*.*.*`);
    return streams.flatMap(({ name, messages }) => (messages > 0 ? (this.js.layout.laneOfStream(name) ?? []) : []));
  }

  /** Undefined when the lane does not exist. One whose creator died before adding the consumer is completed. */
  async status(lane: Lane): Promise<LaneStatus | undefined> {
    for (let attempt = 0; ; attempt++) {
      const stream = await this.streams.status(lane.stream);
      if (!stream) return undefined;
      const consumer = await this.consumer(lane);
      if (consumer) return toLaneStatus(lane, stream, consumer);
      // A creator that is still alive gets a moment to add the consumer with the limits it was asked for.
      if (attempt < 5) await sleep(this.js.broker.clock, 10 * 2 ** attempt);
      else await this.putConsumer(lane, consumerLimits(await this.inheritedLimits(lane)), 'create');
    }
  }

  /** The lanes that a queue has, highest first; none when there is no such queue. */
  async lanes(queue: string): Promise<LaneStatus[]> {
    const found = (await Promise.all(this.js.layout.lanes(queue).map((lane) => this.status(lane)))).filter(
      (lane) => !!lane,
    );
    return found.some(({ lane }) => lane.priority === 'normal') ? found : [];
  }

  /** Creates what is missing of a lane: its queue with the defaults, and a priority lane with its queue's limits. */
  ensure(lane: Lane): Promise<LaneStatus> {
    return this.creating.run(lane.stream, async () => {
      for (;;) {
        const status = await this.status(lane);
        if (status) return status;
        if (lane.priority !== 'normal') await this.ensure(this.js.layout.lane(lane.queue));
        await this.create(lane, await this.inheritedLimits(lane));
        if (lane.priority === 'normal') this.log.info({}, `Created queue ${lane.queue} with the default limits`);
      }
    });
  }

  /** Creates a lane. If another process got there first, that one's limits stand. */
  async create(lane: Lane, limits: NewQueueLimits): Promise<void> {
    const config = {
      description: 'Choria Async Jobs Work Queue',
      subjects: [`${lane.prefix}>`],
      retention: 'workqueue',
      max_msgs_per_subject: 1,
      ...streamLimits(limits),
    };
    await this.streams.create(lane.stream, config, limits);
    await this.putConsumer(lane, consumerLimits(limits), 'create');
    this.notices.send(`queue.${lane.queue}`);
  }

  async configure(lane: Lane, limits: QueueLimits): Promise<void> {
    await this.streams.update(lane.stream, { ...streamLimits(limits), num_replicas: limits.replicas });
    await this.putConsumer(lane, { ...(await this.consumer(lane))?.config, ...consumerLimits(limits) });
    this.notices.send(`queue.${lane.queue}`);
  }

  private async inheritedLimits({ queue, priority }: Lane): Promise<NewQueueLimits> {
    return (priority !== 'normal' && (await this.status(this.js.layout.lane(queue)))?.limits) || defaultLimits(queue);
  }

  private consumer(lane: Lane): Promise<ConsumerInfo | undefined> {
    return this.js.api(`CONSUMER.INFO.${lane.stream}.${CONSUMER}`, undefined, NO_STREAM_OR_CONSUMER);
  }

  private async putConsumer(lane: Lane, limits: object, action?: 'create'): Promise<void> {
    const config = { durable_name: CONSUMER, deliver_policy: 'all', ack_policy: 'explicit', ...limits };
    try {
      await this.js.api(`CONSUMER.DURABLE.CREATE.${lane.stream}.${CONSUMER}`, {
        stream_name: lane.stream,
        config,
        action,
      });
    } catch (error) {
      if (!action || !(hasReason(error, 'already_exists') || (await this.consumer(lane)))) throw error;
    }
  }
}

function streamLimits({ maxAge, maxEntries, discardOld }: NewQueueLimits): Record<string, unknown> {
  return {
    max_age: toNanoseconds(maxAge),
    max_msgs: maxEntries || -1,
    discard: discardOld ? 'old' : 'new',
    duplicate_window: toNanoseconds(Math.min(maxAge || Infinity, 2 * MINUTE)),
  };
}

function consumerLimits({ runTime, concurrency, maxTries }: NewQueueLimits): object {
  return { ack_wait: toNanoseconds(runTime), max_ack_pending: concurrency || -1, max_deliver: maxTries || -1 };
}

function toLaneStatus(lane: Lane, stream: StreamStatus, consumer: ConsumerInfo): LaneStatus {
  const { ack_wait = 0, max_ack_pending = 0, max_deliver = 0 } = consumer.config;
  return {
    lane,
    stream,
    limits: {
      maxAge: stream.maxAge,
      maxEntries: stream.maxMessages,
      discardOld: stream.discardOld,
      maxTries: Math.max(0, max_deliver),
      runTime: fromNanoseconds(ack_wait),
      concurrency: Math.max(0, max_ack_pending),
      memory: stream.memory,
      replicas: stream.replicas,
    },
    ready: consumer.num_pending,
    running: consumer.num_ack_pending,
    delivered: consumer.delivered.stream_seq,
    ackFloor: consumer.ack_floor.stream_seq,
  };
}
