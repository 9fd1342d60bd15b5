import type { ConsumerInfo } from 'nats';
import { fromNanoseconds } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import type { NewQueueLimits, QueueLimits } from '../model/queue.js';
import type { Lane } from './lanes.js';
import type { StreamStatus } from './streams.js';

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
  /** Whether items have left it without being given to a worker, as by a purge or a cancel. */
  hasSkipped: boolean;
  /** The most items that the server lets one pull ask for. */
  maxBatch: number;
  /** The most milliseconds that it lets one wait. */
  maxWait: number;
  /** Why it gives out nothing: it has no consumer, or that is paused. */
  fault?: AjcError;
}

/** @internal */
export function toLaneStatus(lane: Lane, stream: StreamStatus, consumer: ConsumerInfo): LaneStatus {
  const { ack_wait = 0, max_ack_pending = 0, max_deliver = 0, max_batch, max_expires = 0 } = consumer.config;
  const { stream_seq: delivered, consumer_seq: deliveries } = consumer.delivered;
  const limits = {
    maxTries: Math.max(0, max_deliver),
    runTime: fromNanoseconds(ack_wait),
    concurrency: Math.max(0, max_ack_pending),
  };
  return {
    lane,
    stream,
    limits: limitsOf(stream, limits),
    ready: consumer.num_pending,
    running: consumer.num_ack_pending,
    delivered,
    ackFloor: consumer.ack_floor.stream_seq,
    hasSkipped: Math.max(delivered, stream.firstSequence - 1) > deliveries,
    maxBatch: max_batch || Infinity,
    maxWait: fromNanoseconds(max_expires) || Infinity,
    fault: consumer.paused ? pausedInNats(lane, consumer) : undefined,
  };
}

function pausedInNats({ queue, stream }: Lane, { name, config }: ConsumerInfo): AjcError {
  const state = `its consumer is paused in NATS until ${config.pause_until}`;
  const message = `queue ${queue} gives out no tasks, since ${state}; run "nats consumer resume ${stream} ${name}"`;
  return new AjcError('conflict', message, { reason: 'consumer_paused' });
}

/** A lane whose consumer cannot be made, with the limits that it is to have. */
export function halfMadeStatus(lane: Lane, stream: StreamStatus, wanted: NewQueueLimits, fault: AjcError): LaneStatus {
  const idle = { running: 0, delivered: 0, ackFloor: 0, hasSkipped: false, maxBatch: Infinity, maxWait: Infinity };
  return { lane, stream, limits: limitsOf(stream, wanted), ready: stream.messages, ...idle, fault };
}

function limitsOf(
  { maxAge, maxMessages, discardOld, memory, replicas }: StreamStatus,
  { maxTries, runTime, concurrency }: Pick<QueueLimits, 'maxTries' | 'runTime' | 'concurrency'>,
): QueueLimits {
  return { maxAge, maxEntries: maxMessages, discardOld, maxTries, runTime, concurrency, memory, replicas };
}
