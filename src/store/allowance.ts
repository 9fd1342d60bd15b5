/** The limits that an account puts on JetStream. */

/** Bytes of one kind of storage. */
export interface Space {
  used: number;
  /** The sum of the streams' `max_bytes`, which no new stream can be given. */
  reserved: number;
  limit: number;
  /** The largest `max_bytes` that one stream may have. */
  streamLimit: number;
}

/** What an account may keep and keeps, in all or in one tier. Infinity is no limit. */
export interface Allowance {
  /** A tier covers the streams with this many replicas, and its bytes are those of one replica. */
  tier?: number;
  disk: Space;
  memory: Space;
  streams: number;
  maxStreams: number;
  /** On each stream. */
  maxConsumers: number;
  maxAckPending: number;
  maxBytesRequired: boolean;
}

interface TierStats {
  memory: number;
  storage: number;
  reserved_memory?: number;
  reserved_storage?: number;
  streams: number;
  limits: {
    max_memory: number;
    max_storage: number;
    max_streams: number;
    max_consumers: number;
    max_ack_pending: number;
    memory_max_stream_bytes: number;
    storage_max_stream_bytes: number;
    max_bytes_required: boolean | number;
  };
}

/** @internal */
export function toAllowances(stats: TierStats & { tiers?: Partial<Record<string, TierStats>> }): Allowance[] {
  const tiers = Object.entries(stats.tiers ?? {}).flatMap(([name, tier]) =>
    tier ? [toAllowance(tier, Number(name.slice(1)))] : [],
  );
  return tiers.length > 0 ? tiers : [toAllowance(stats)];
}

/** Undefined when the account has tiers, and none for so many replicas. */
export function allowanceFor(allowances: Allowance[], replicas: number): Allowance | undefined {
  return allowances.find(({ tier }) => tier === undefined || tier === replicas);
}

export function nameOfAllowance({ tier }: Allowance): string {
  return tier ? `the account's tier R${tier}` : 'the account';
}

function toAllowance({ limits, ...stats }: TierStats, tier?: number): Allowance {
  const orNone = (limit: number): number => (limit > 0 ? limit : Infinity);
  const space = (used: number, reserved = 0, limit = -1, streamLimit = 0): Space => ({
    // The server adds up a tier's replicas, and holds that against its limit times their number.
    used: Math.ceil(used / (tier ?? 1)),
    reserved,
    limit: limit < 0 ? Infinity : limit,
    streamLimit: orNone(streamLimit),
  });
  return {
    tier,
    disk: space(stats.storage, stats.reserved_storage, limits.max_storage, limits.storage_max_stream_bytes),
    memory: space(stats.memory, stats.reserved_memory, limits.max_memory, limits.memory_max_stream_bytes),
    streams: stats.streams,
    maxStreams: orNone(limits.max_streams),
    maxConsumers: orNone(limits.max_consumers),
    maxAckPending: orNone(limits.max_ack_pending),
    maxBytesRequired: Boolean(limits.max_bytes_required),
  };
}
