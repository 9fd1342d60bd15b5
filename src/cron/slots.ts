import { DAY, MINUTE } from '../base/duration.js';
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
  /** With calendars: the first skip after `after`, unless a slot comes sooner. No slot up to `begin` counts. */
  nextSkip?(after: number, begin: number): Skip | undefined;
  /** With calendars: for how long after a slot no other can come, whatever they say or are changed to say. */
  roomAfter?(slot: number): number;
}

/** A slot that a calendar excludes. It stands for `more` slots too, which follow it before `end`. */
export interface Skip {
  slot: number;
  calendar: string;
  more: number;
  end: number;
}

/** Long enough for 29 February, across a century's end. */
const LOOK_BACK = 9 * 366 * DAY;

/** Schedules with the same expression share their slots, and ask the same question one after another. */
const predecessors = new WeakMap<Slots, { slot: number; before: number | undefined }>();

export function atSlots(time: number, zone: string): Slots {
  return {
    kind: 'at',
    zone,
    next: (after) => (after < time ? time : undefined),
    count: (after, until) => (after < time && time <= until ? 1 : 0),
  };
}

/** The slots of several expressions. Those that coincide are one. */
export class JoinedSlots implements Slots {
  readonly kind = 'cron';

  constructor(
    private readonly parts: readonly Slots[],
    readonly zone: string,
  ) {}

  next(after: number): number | undefined {
    const slot = Math.min(...this.parts.map((part) => part.next(after) ?? Infinity));
    return slot < Infinity ? slot : undefined;
  }

  /** The part that comes first is counted by arithmetic, as far as the next slot of any other. */
  count(after: number, until: number): number {
    let total = 0;
    for (let from = after; ; ) {
      const ahead = this.parts.map((part) => ({ part, slot: part.next(from) ?? Number.MAX_VALUE }));
      const [first, second] = ahead.sort((a, b) => a.slot - b.slot);
      if (!first || first.slot > Math.min(until, END_OF_TIME)) return total;
      from = Math.max(first.slot, Math.min(until, (second?.slot ?? Infinity) - 1));
      total += 1 + countSlots(first.part, first.slot, from);
    }
  }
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

/** The slot before a slot, if there was one in the nine years before it. */
export function slotBefore(slots: Slots, slot: number): number | undefined {
  const known = predecessors.get(slots);
  if (known?.slot === slot) return known.before;
  const [before] = lastSlots(slots, slot - LOOK_BACK, slot - 1, 1);
  if (slots.kind === 'cron') predecessors.set(slots, { slot, before });
  return before;
}
