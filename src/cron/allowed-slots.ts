import type { Exclusions } from './exclusions.js';
import { countSlots, type Skip, type Slots } from './slots.js';

/**
 * A search gives up after this many excluded periods in a row, which is eight years of whole days. A scheduler loses
 * nothing by that, since it searches again at each skip that it records.
 */
const MOST_PASSED = 3000;

/** The slots that no calendar excludes. */
export class AllowedSlots implements Slots {
  readonly kind: Slots['kind'];
  readonly zone: string;
  /** The last search: where it began, and the slot that it found or the time at which it gave up. */
  private search: { after: number; reached: number; found: boolean } | undefined;

  constructor(
    private readonly all: Slots,
    private readonly exclusions: Exclusions,
  ) {
    this.kind = all.kind;
    this.zone = all.zone;
  }

  next(after: number): number | undefined {
    let { search } = this;
    // A search that gave up says less and less as time draws near to where it did.
    const holdsUntil = search && (search.found ? search.reached : (search.after + search.reached) / 2);
    if (!search || after < search.after || after >= (holdsUntil ?? 0)) search = this.searchFrom(after);
    this.search = search;
    return search.found ? search.reached : undefined;
  }

  count(after: number, until: number): number {
    let total = 0;
    for (let slot = this.all.next(after); slot !== undefined && slot <= until; ) {
      const { end, calendar } = this.exclusions.periodAt(slot);
      if (calendar === undefined) total += 1 + countSlots(this.all, slot, Math.min(until, end - 1));
      slot = this.all.next(end - 1);
    }
    return total;
  }

  /** The first slot of an excluded period stands for the rest, so a weekend does not flood the history. */
  nextSkip(after: number, begin: number): Skip | undefined {
    for (let slot = this.all.next(after); slot !== undefined; ) {
      const { start, end, calendar } = this.exclusions.periodAt(slot);
      if (calendar === undefined) break;
      if (this.all.next(Math.max(start - 1, begin)) === slot) {
        return { slot, calendar, more: countSlots(this.all, slot, end - 1), end };
      }
      slot = this.all.next(end - 1);
    }
    return undefined;
  }

  roomAfter(slot: number): number {
    return (this.all.next(slot) ?? Infinity) - slot;
  }

  private searchFrom(after: number): NonNullable<AllowedSlots['search']> {
    let reached = after;
    for (let passed = 0; passed < MOST_PASSED; passed++) {
      const slot = this.all.next(reached);
      if (slot === undefined) return { after, reached: Infinity, found: false };
      const { end, calendar } = this.exclusions.periodAt(slot);
      if (calendar === undefined) return { after, reached: slot, found: true };
      reached = end - 1;
    }
    return { after, reached, found: false };
  }
}
