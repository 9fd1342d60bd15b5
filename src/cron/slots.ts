import { MINUTE } from '../base/duration.js';
import { END_OF_TIME } from './time.js';

/** The fixed set of instants at which a schedule is due. */
export interface Slots {
  readonly kind: 'cron' | 'every' | 'at' | 'after';
  /** `UTC` if the schedule names none. */
  readonly zone: string;
  /** Only for `@after`, whose set is empty: the scheduler adds this to the time that the last task finished. */
  readonly delay?: number;
  /** The first slot strictly after `after`, if there is one. */
  next(after: number): number | undefined;
  /** The arithmetic behind `countSlots`. It needs `after < until`. */
  count(after: number, until: number): number;
}

/** `anchor` plus one or more whole intervals. */
export class EverySlots implements Slots {
  readonly kind = 'every';

  constructor(
    private readonly anchor: number,
    private readonly interval: number,
    readonly zone: string,
  ) {}

  next(after: number): number | undefined {
    const slot = this.anchor + (this.passed(after) + 1) * this.interval;
    return slot <= END_OF_TIME ? slot : undefined;
  }

  count(after: number, until: number): number {
    return this.passed(until) - this.passed(after);
  }

  /** The same rhythm, carried back before the schedule's creation to cover everything after `time`. */
  reachingBack(time: number): EverySlots {
    const intervals = Math.max(0, Math.ceil((this.anchor - time) / this.interval));
    return new EverySlots(this.anchor - intervals * this.interval, this.interval, this.zone);
  }

  private passed(time: number): number {
    return Math.max(0, Math.floor((Math.min(time, END_OF_TIME) - this.anchor) / this.interval));
  }
}

export function atSlots(time: number, zone: string): Slots {
  return {
    kind: 'at',
    zone,
    next: (after) => (after < time ? time : undefined),
    count: (after, until) => (after < time && time <= until ? 1 : 0),
  };
}

export function afterSlots(delay: number, zone: string): Slots {
  return { kind: 'after', zone, delay, next: () => undefined, count: () => 0 };
}

/** The exact number of slots in (after, until]. Its cost grows with the days in the range, not with the slots. */
export function countSlots(slots: Slots, after: number, until: number): number {
  return after < until ? slots.count(after, until) : 0;
}

/** The first `count` slots after `after`, or as many as there are. */
export function nextSlots(slots: Slots, after: number, count: number): number[] {
  const found: number[] = [];
  while (found.length < count) {
    const slot = slots.next(found.at(-1) ?? after);
    if (slot === undefined) break;
    found.push(slot);
  }
  return found;
}

/** The newest `count` slots in (after, until], ascending. It visits no other slot. */
export function lastSlots(slots: Slots, after: number, until: number, count: number): number[] {
  let start = Math.min(until, END_OF_TIME);
  let found = 0;
  // Steps back in strides that double until one holds too many slots, and halve from then on.
  let growth = 2;
  for (let stride = MINUTE; found < count && start > after && stride >= 0.5; stride *= growth) {
    const earlier = Math.max(after, start - stride);
    const more = countSlots(slots, earlier, start);
    if (found + more > count) {
      growth = 0.5;
    } else {
      found += more;
      start = earlier;
    }
  }
  return nextSlots(slots, start, found);
}
