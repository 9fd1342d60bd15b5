import { DAY } from '../base/duration.js';
import type { Pattern } from './pattern.js';
import type { Slots } from './slots.js';
import { END_OF_TIME } from './time.js';
import type { Stretch, Zone } from './zone.js';

/**
 * The instants at which a zone's clocks show a pattern's times. Whether an instant is a slot depends only on the
 * stretch that it lies in, so no answer depends on where a search starts. There are none before 1970.
 */
export class CronSlots implements Slots {
  readonly kind = 'cron';
  readonly zone: string;
  // Schedules with the same text share this object, and ask it the same question one after another.
  private asked = Infinity;
  private answer = -Infinity;

  constructor(
    private readonly pattern: Pattern,
    private readonly clocks: Zone,
  ) {
    this.zone = clocks.name;
  }

  next(after: number): number | undefined {
    if (!(after >= this.asked && after < this.answer)) {
      this.answer = this.first(firstInstantAfter(after));
      this.asked = after;
    }
    return this.answer <= END_OF_TIME ? this.answer : undefined;
  }

  count(after: number, until: number): number {
    const end = firstInstantAfter(Math.min(until, END_OF_TIME));
    let total = 0;
    for (let from = firstInstantAfter(after); from < end; ) {
      const stretch = this.stretchAt(from);
      const to = Math.min(end, stretch.end);
      const [offset] = stretch.offsets;
      if (stretch.offsets.length > 1) total += this.countAfterGap(from, to, stretch);
      else if (offset !== undefined) total += this.pattern.count(from + offset, to + offset);
      from = to;
    }
    return total;
  }

  /** Walks the hour or so after a gap, where a moved slot that lands on another is one slot. */
  private countAfterGap(from: number, to: number, stretch: Stretch): number {
    let total = 0;
    for (let slot = this.firstIn(stretch, from); slot < to; slot = this.firstIn(stretch, slot + 1)) total++;
    return total;
  }

  private first(start: number): number {
    for (let from = start; from <= END_OF_TIME; ) {
      const stretch = this.stretchAt(from);
      const slot = this.firstIn(stretch, from);
      if (slot < stretch.end) return slot;
      // No offset reaches a day, so the days far from any of the pattern's times can be skipped unread.
      from = Math.max(stretch.end, this.pattern.first(stretch.end - DAY) - DAY);
    }
    return Infinity;
  }

  /** The first slot at or after `from`, were the stretch to last for ever. */
  private firstIn({ offsets }: Stretch, from: number): number {
    let slot = Infinity;
    for (const offset of offsets) slot = Math.min(slot, this.pattern.first(from + offset) - offset);
    return slot;
  }

  private stretchAt(time: number): Stretch {
    const everyHour = this.pattern.fields.hour.values.length === 24;
    return everyHour ? this.clocks.realStretch(time) : this.clocks.onceStretch(time);
  }
}

function firstInstantAfter(time: number): number {
  return Math.max(0, Math.floor(time) + 1);
}
