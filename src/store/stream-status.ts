import type { StreamInfo } from 'nats';
import { fromNanoseconds } from '../base/duration.js';
import { formatSize } from '../base/text.js';

export interface StreamStatus {
  name: string;
  /** When the stream was created, which tells it from an earlier one of the same name. */
  created: string;
  messages: number;
  subjects: number;
  bytes: number;
  firstSequence: number;
  lastSequence: number;
  /** When the last message was stored, by the broker's clock. */
  lastTime: number;
  memory: boolean;
  replicas: number;
  /** Whether its server is in a cluster, which the server that this process uses may not be. */
  clustered: boolean;
  /** Replicas that are offline or behind. */
  lagging: number;
  /** Milliseconds; 0 is unlimited. */
  maxAge: number;
  maxMessages: number;
  maxBytes: number;
  discardOld: boolean;
  duplicateWindow: number;
  /** Whether it takes atomic batches of writes. */
  batches: boolean;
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
    lastTime: Date.parse(state.last_ts),
    memory: String(config.storage) === 'memory',
    replicas: config.num_replicas,
    clustered: Boolean(cluster?.name),
    lagging: cluster?.replicas?.filter((replica) => replica.offline || !replica.current).length ?? 0,
    maxAge: fromNanoseconds(config.max_age),
    maxMessages: Math.max(0, config.max_msgs),
    maxBytes: Math.max(0, config.max_bytes),
    discardOld: String(config.discard) === 'old',
    duplicateWindow: fromNanoseconds(config.duplicate_window ?? 0),
    batches: 'allow_atomic' in config && config.allow_atomic === true,
  };
}

/** An amount of a stream. */
export type Load = Pick<StreamStatus, 'bytes' | 'messages'>;

/** The part of a stream's `max_bytes` or `max_msgs` that a load takes, whichever is greater. 0 where it has neither. */
export function fullness(status: StreamStatus, { bytes, messages }: Load = status): number {
  return Math.max(bytes / (status.maxBytes || Infinity), messages / (status.maxMessages || Infinity));
}

/** Such as `max_bytes 512 MiB`; empty where it has neither limit. */
export function describeLimits({ maxBytes, maxMessages }: StreamStatus): string {
  const limits = [maxBytes && `max_bytes ${formatSize(maxBytes)}`, maxMessages && `max_msgs ${maxMessages}`];
  return limits.filter(Boolean).join(', ');
}
