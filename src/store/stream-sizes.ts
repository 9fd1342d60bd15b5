/** How big each stream is made, in an account that requires every stream to have a `max_bytes`. */
import { MIB } from '../base/size.js';
import { LEAST_MAX_BYTES } from '../model/storage.js';
import type { Layout } from './layout.js';
import { roleOf } from './stream-hazards.js';

/** Parts of the account's room. They add up to a half, and the other half is left for queues. */
const SHARES = {
  tasks: 0.3,
  waiting: 0.05,
  runs: 0.05,
  configuration: 0.04,
  state: 0.04,
  processes: 0.015,
  elections: 0.005,
};
const QUEUE_SHARE = 0.1;
/** A queue takes no more than this part of what is unreserved, so that there is always room for another. */
const QUEUE_SHARE_OF_REST = 0.2;
/** Stands in for the room of an account that has no limit. */
const USUAL_ROOM = 1024 * MIB;
/** However small the task stream is asked to be, the others are sized for this much room if the account has it. */
const LEAST_ROOM = 32 * MIB;

/** In bytes of one replica. Infinity is no limit. */
export interface Room {
  /** What the account could give to ajc, if ajc had no streams yet. */
  total: number;
  /** What no stream has reserved. */
  unreserved: number;
  /** The most that one stream may have. */
  streamLimit: number;
  /** The size of the task stream, where that has been chosen. */
  tasks?: number;
}

export function fittingSize(layout: Layout, name: string, room: Room): number {
  const { total, unreserved, streamLimit } = room;
  // A size that is about to be refused must not shape the streams that stay.
  const tasks = room.tasks && room.tasks < total && room.tasks <= streamLimit ? room.tasks : undefined;
  const role = roleOf(layout, name);
  const inProportion = tasks ? Math.max(LEAST_ROOM, tasks / SHARES.tasks) : total < Infinity ? total : USUAL_ROOM;
  const base = tasks ? Math.min(inProportion, (total - tasks) / (1 - SHARES.tasks)) : inProportion;
  const size = role ? base * SHARES[role] : Math.min(base * QUEUE_SHARE, unreserved * QUEUE_SHARE_OF_REST);
  return Math.min(streamLimit, Math.max(LEAST_MAX_BYTES, Math.floor(size)));
}
