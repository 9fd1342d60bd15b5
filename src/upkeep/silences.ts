import { SECOND } from '../base/duration.js';
import { LEAST_RESCUE_AFTER } from '../model/rescue-time.js';
import type { Item } from '../store/items.js';
import { ENTRY_LIFETIME } from '../store/layout.js';
import type { Heartbeat } from '../store/processes.js';
import type { LaneStatus } from '../store/queues.js';

/** The time between two readings of the heartbeats. */
export const HEARING_INTERVAL = 2 * SECOND;
/** Silence counts only while it could have been broken: a longer gap between readings may have been the broker's. */
const LONGEST_GAP = 2 * HEARING_INTERVAL;
/** After a gap this long, a heartbeat may have come and been dropped unread. */
const BLIND_GAP = ENTRY_LIFETIME - HEARING_INTERVAL;

/** One item in flight, and for how long no heartbeat has listed its task. */
export class ItemWatch {
  /** Undefined until the heartbeats have been read once. */
  private counted: number | undefined;
  private lookAt = LEAST_RESCUE_AFTER;
  /** Its record has shown that none of ajc's workers is running it. */
  unclaimed = false;

  constructor(
    readonly item: Item,
    public status: LaneStatus,
  ) {}

  get silence(): number {
    return this.counted ?? 0;
  }

  /** Whether its record should be read. */
  get isDue(): boolean {
    return this.silence >= this.lookAt;
  }

  /** Leaves its record alone until the silence has lasted this long. */
  postpone(silence: number, unclaimed: boolean): void {
    this.lookAt = silence;
    this.unclaimed = unclaimed;
  }

  hear(): void {
    this.counted = 0;
    this.postpone(LEAST_RESCUE_AFTER, false);
  }

  miss(elapsed: number): void {
    this.counted = this.counted === undefined ? 0 : this.counted + elapsed;
  }
}

/** What rescue has seen. It outlasts a term, or a leader that stalls every few seconds would never rescue. */
export class Silences {
  /** By stream. Items up to `delivered` are watched from the next survey on, so quick tasks are never looked at. */
  private readonly lanes = new Map<string, { delivered: number; watches: ItemWatch[] }>();
  /** Heartbeats are told apart by more than their sequence, which starts again when their bucket is made anew. */
  private heard = new Set<string>();
  /** On the monotonic clock. */
  private heardAt = -Infinity;
  private generation = 0;

  get watches(): ItemWatch[] {
    return [...this.lanes.values()].flatMap(({ watches }) => watches);
  }

  /** Starts afresh on a new connection: whatever broke the last one may have silenced the workers too. */
  followConnection(generation: number): void {
    if (this.generation !== generation) this.lanes.clear();
    this.generation = generation;
  }

  /** The last sequence of a lane that is worth watching. */
  horizon({ lane, delivered }: LaneStatus): number {
    return Math.min(this.lanes.get(lane.stream)?.delivered ?? Infinity, delivered);
  }

  /** Notes which items a lane has in flight. */
  survey(status: LaneStatus, items: Item[]): void {
    const { lane, delivered } = status;
    const known = new Map(this.lanes.get(lane.stream)?.watches.map((watch) => [identify(watch.item), watch]));
    const watches = items.map((item) => known.get(identify(item)) ?? new ItemWatch(item, status));
    for (const watch of watches) watch.status = status;
    this.lanes.set(lane.stream, { delivered, watches });
  }

  forgetLanes(isGone: (stream: string) => boolean): void {
    for (const stream of this.lanes.keys()) if (isGone(stream)) this.lanes.delete(stream);
  }

  /** Counts every silence from nothing, because the workers may have been unable to break it. */
  excuse(): void {
    for (const watch of this.watches) watch.hear();
  }

  /** Takes in the heartbeats that were read between two times. Only the time between readings is sure to be silence. */
  hear(heartbeats: Heartbeat[], asked: number, answered: number): void {
    const gap = asked - this.heardAt;
    const fresh = heartbeats.filter((heartbeat) => !this.heard.has(identify(heartbeat)));
    const listed = new Set(fresh.flatMap(({ process }) => process.running ?? []));
    for (const watch of this.watches) {
      if (gap >= BLIND_GAP || listed.has(watch.item.taskId)) watch.hear();
      else watch.miss(gap > LONGEST_GAP ? HEARING_INTERVAL : gap);
    }
    this.heard = new Set(heartbeats.map(identify));
    this.heardAt = answered;
  }
}

function identify({ sequence, time }: Item | Heartbeat): string {
  return `${sequence} ${time}`;
}
