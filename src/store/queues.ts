import { SingleFlight } from '../base/async.js';
import { sleep } from '../base/clock.js';
import { MINUTE, SECOND, toNanoseconds } from '../base/duration.js';
import { AjcError, hasCode, hasReason } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { defaultLimits, type NewQueueLimits, type QueueLimits } from '../model/queue.js';
import { LaneConsumers } from './lane-consumers.js';
import { LaneOutages } from './lane-outages.js';
import { halfMadeStatus, type LaneStatus, toLaneStatus } from './lane-status.js';
import type { Lane } from './lanes.js';
import { LimitCopies } from './limit-copies.js';
import type { JetStream } from './nats/jetstream.js';
import type { Notices } from './notices.js';
import { QueueRecords } from './queue-records.js';
import { SeatPlans } from './seats.js';
import type { StreamStatus, Streams } from './streams.js';

export type { LaneStatus };

/** How long a server's refusal to create a lane is taken to stand, so that not every task asks again. */
const REFUSAL_MEMORY = 5 * SECOND;

/** A queue's lanes, highest first. It has none at all when there is no such queue. */
export interface QueueSurvey {
  lanes: LaneStatus[];
  /** Why some of its lanes are not among those. */
  outage?: AjcError;
}

/** The streams and consumers that make up queues. */
export class Queues {
  readonly copies: LimitCopies;
  readonly records: QueueRecords;
  readonly seats: SeatPlans;
  private readonly outages: LaneOutages;
  private readonly consumers: LaneConsumers;
  private readonly creating = new SingleFlight<LaneStatus>();
  private readonly checking = new SingleFlight<boolean>();
  private readonly seen = new Map<string, number>();
  private readonly refusals = new Map<string, { error: AjcError; time: number }>();

  constructor(
    private readonly js: JetStream,
    private readonly streams: Streams,
    private readonly notices: Notices,
    private readonly log: Logger,
  ) {
    this.outages = LaneOutages.of(js);
    this.copies = new LimitCopies(js);
    this.records = new QueueRecords(js);
    this.seats = new SeatPlans(js);
    this.consumers = new LaneConsumers(js);
  }

  /** Whether a queue exists. A yes is remembered for a second, so that enqueueing does not ask each time. */
  async exists(queue: string): Promise<boolean> {
    const { clock } = this.js.broker;
    if (clock.monotonic() - (this.seen.get(queue) ?? -Infinity) < SECOND) return true;
    const lane = this.js.layout.lane(queue);
    const found = await this.checking.run(queue, () =>
      this.stream(lane).then(Boolean, (error: unknown) => {
        if (hasReason(error, 'queue_offline')) return true;
        throw error;
      }),
    );
    if (found) this.seen.set(queue, clock.monotonic());
    return found;
  }

  async delete(queue: string): Promise<void> {
    await this.copies.remove(queue);
    // The normal lane goes last, since the queue exists for as long as that one does.
    for (const priority of ['high', 'low', 'normal'] as const)
      await this.streams.delete(this.js.layout.lane(queue, priority).stream);
    this.seen.delete(queue);
    this.refusals.clear();
    this.notices.send(`queue.${queue}`);
  }

  async names(): Promise<string[]> {
    const lanes = (await this.streams.names(`${this.js.layout.root}.Q.>`)).map((name) =>
      this.js.layout.laneOfStream(name),
    );
    return lanes.flatMap((lane) => (lane?.priority === 'normal' ? [lane.queue] : [])).sort();
  }

  /** Those names, and the names of queues that a restart may have taken. `status` tells, and brings them back. */
  async knownNames(): Promise<string[]> {
    return [...new Set((await Promise.all([this.names(), this.copies.queues()])).flat())].sort();
  }

  /** The lanes of all queues that hold at least one item, but for those that are offline. */
  async occupiedLanes(): Promise<Lane[]> {
    const streams = await this.streams.list(`${this.js.layout.root}.*.*.*`);
    return streams.flatMap(({ name, messages }) => (messages > 0 ? (this.js.layout.laneOfStream(name) ?? []) : []));
  }

  /** Undefined when the lane does not exist. One that lacks its consumer gets it, or else has a `fault`. */
  async status(lane: Lane): Promise<LaneStatus | undefined> {
    for (let attempt = 0; ; attempt++) {
      const stream = await this.stream(lane);
      if (!stream) return undefined;
      const consumer = await this.outages.guard(lane, () => this.consumers.find(lane));
      if (consumer) return toLaneStatus(lane, stream, consumer);
      // A creator that is still alive gets a moment to add the consumer with the limits it was asked for.
      if (attempt < 5) await sleep(this.js.broker.clock, 10 * 2 ** attempt);
      else {
        const halfMade = await this.addConsumer(lane, stream);
        if (halfMade) return halfMade;
      }
    }
  }

  /** The lanes that a queue has, highest first; none when there is no such queue. */
  async lanes(queue: string): Promise<LaneStatus[]> {
    const { lanes, outage } = await this.survey(queue);
    if (outage) throw outage;
    return lanes;
  }

  /** Like `lanes`, but goes on without those whose servers are down. */
  async survey(queue: string): Promise<QueueSurvey> {
    let outage: AjcError | undefined;
    const look = (lane: Lane): Promise<LaneStatus | undefined> =>
      this.status(lane).catch((error: unknown) => {
        if (!hasReason(error, 'queue_offline')) throw error;
        outage = error;
        return undefined;
      });
    const found = (await Promise.all(this.js.layout.lanes(queue).map(look))).filter((lane) => !!lane);
    return { lanes: outage || found.some(({ lane }) => lane.priority === 'normal') ? found : [], outage };
  }

  /** Creates what is missing of a lane: its queue with the defaults, and a priority lane with its queue's limits. */
  ensure(lane: Lane): Promise<LaneStatus> {
    const { clock } = this.js.broker;
    return this.creating.run(lane.stream, async () => {
      for (;;) {
        const status = await this.status(lane);
        if (status) return status;
        const refusal = this.refusals.get(lane.stream);
        if (refusal && clock.monotonic() - refusal.time < REFUSAL_MEMORY) throw refusal.error;
        const normal = lane.priority === 'normal' ? undefined : await this.ensure(this.js.layout.lane(lane.queue));
        const limits = normal && { ...normal.limits, maxBytes: (await this.copies.find(lane.queue))?.maxBytes };
        await this.create(lane, limits ?? defaultLimits(lane.queue)).catch((error: unknown) => {
          if (isRefusal(error)) this.refusals.set(lane.stream, { error, time: clock.monotonic() });
          throw error;
        });
        if (!normal) this.log.info({}, `Created queue ${lane.queue} with the default limits`);
      }
    });
  }

  /**
   * Creates a lane, or leaves nothing of it. If another process got there first, that one's limits stand. With `exact`,
   * a concurrency that NATS does not allow is refused rather than lowered.
   */
  async create(lane: Lane, limits: NewQueueLimits, { exact = false } = {}): Promise<void> {
    const config = {
      description: 'Choria Async Jobs Work Queue',
      subjects: [`${lane.prefix}>`],
      retention: 'workqueue',
      max_msgs_per_subject: 1,
      ...streamLimits(limits),
    };
    await this.streams.create(lane.stream, config, limits);
    try {
      const made = await this.consumers.create(lane, limits, exact);
      if (made && lane.priority === 'normal') await this.copies.offer(lane.queue, { maxBytes: 0, ...limits });
    } catch (error) {
      const unused = isRefusal(error) && (await this.streams.status(lane.stream))?.lastSequence === 0;
      // Not every role may delete a stream. What is left then shows as a queue with a fault.
      if (unused) await this.streams.delete(lane.stream).catch(() => {});
      throw error;
    }
    this.announce(lane);
  }

  /** Changes all of a lane's limits, or none. */
  async configure({ lane, limits: before }: LaneStatus, limits: QueueLimits): Promise<void> {
    // The consumer goes first because its change can be undone, where the stream's may drop items.
    await this.consumers.update(lane, limits);
    try {
      await this.streams.update(lane.stream, { ...streamLimits(limits), num_replicas: limits.replicas });
    } catch (error) {
      if (isRefusal(error)) await this.consumers.update(lane, before).catch(() => {});
      throw error;
    }
    if (lane.priority === 'normal') await this.copies.offer(lane.queue, limits);
    this.announce(lane);
  }

  /** Gives each of a queue's lanes a `max_bytes`, 0 being none. */
  async resize(lanes: LaneStatus[], maxBytes: number): Promise<void> {
    for (const { lane, limits } of lanes) {
      await this.streams.resize(lane.stream, maxBytes, limits.discardOld);
      if (lane.priority === 'normal') await this.copies.offer(lane.queue, { ...limits, maxBytes });
    }
  }

  private announce({ queue }: Lane): void {
    this.notices.send(`queue.${queue}`);
    this.notices.flush();
  }

  /** The lane's stream. That of a queue which a restart has taken is made again. */
  private async stream(lane: Lane): Promise<StreamStatus | undefined> {
    const stream = await this.outages.guard(lane, () => this.streams.status(lane.stream));
    const lost = !stream && lane.priority === 'normal' && (await this.copies.ofLostQueue(lane.queue));
    if (!lost) return stream;
    try {
      await this.create(lane, lost);
    } catch (error) {
      if (hasCode(error, 'unauthorized')) return undefined;
      throw error;
    }
    this.log.warn({}, `Queue ${lane.queue} was in the memory of a server that restarted; made it again`);
    return this.streams.status(lane.stream);
  }

  /** Returns the lane's status if it has to stay without. */
  private async addConsumer(lane: Lane, stream: StreamStatus): Promise<LaneStatus | undefined> {
    const { queue, priority } = lane;
    const normal = priority === 'normal' ? undefined : await this.status(this.js.layout.lane(queue));
    const limits = normal?.limits ?? (await this.copies.find(queue)) ?? defaultLimits(queue);
    try {
      await this.consumers.create(lane, limits);
    } catch (cause) {
      if (!isRefusal(cause)) throw cause;
      const message = `queue ${queue} gives out no tasks, since stream ${lane.stream} has no consumer and none can be made: ${cause.message}`;
      return halfMadeStatus(lane, stream, limits, new AjcError(cause.code, message, { reason: cause.reason, cause }));
    }
    this.log.warn({}, `Stream ${lane.stream} had no consumer; made it again with the limits of queue ${queue}`);
    this.announce(lane);
    return undefined;
  }
}

/** Whether the server has said no, rather than nothing. */
export function isRefusal(error: unknown): error is AjcError {
  return error instanceof AjcError && error.code !== 'unavailable';
}

function streamLimits({ maxAge, maxEntries, discardOld }: NewQueueLimits): Record<string, unknown> {
  return {
    max_age: toNanoseconds(maxAge),
    max_msgs: maxEntries || -1,
    discard: discardOld ? 'old' : 'new',
    duplicate_window: toNanoseconds(Math.min(maxAge || Infinity, 2 * MINUTE)),
  };
}
