import { DAY } from '../base/duration.js';
import { Cache } from './cache.js';
import type { Exclusions } from './exclusions.js';
import type { Skip, Slots } from './slots.js';
import { END_OF_TIME } from './time.js';

/** A slot that finds no allowed day within so many is skipped. */
export const FURTHEST_MOVE = 60;
/** Each slot is moved by itself, so a schedule that moves them may have only so many in a day. */
export const MOST_MOVED_PER_DAY = 100;

const REACH = (FURTHEST_MOVE + 2) * DAY;
const BLOCK = 32 * DAY;
/** A search gives up after a year's blocks whose slots are all skipped. */
const MOST_PASSED = 12;

/** When a slot fires, or with `calendar` when it is skipped. */
interface Fate {
  slot: number;
  calendar?: string;
}

/** The calendar that excludes a time, after so many edits. */
type Judge = (time: number, edits: number) => string | undefined;

/** Slots that move, at their time of day, to the nearest day that the calendars allow. Those that meet are one. */
export class MovedSlots implements Slots {
  readonly kind: Slots['kind'];
  readonly zone: string;
  private readonly blocks = new Cache<number, Fate[]>(2 * MOST_PASSED);
  private room: [slot: number, length: number] | undefined;

  constructor(
    private readonly all: Slots,
    private readonly exclusions: Exclusions,
    private readonly direction: 1 | -1,
  ) {
    this.kind = all.kind;
    this.zone = all.zone;
  }

  next(after: number): number | undefined {
    let passed = 0;
    for (const fates of this.blocksAfter(after)) {
      const found = fates.find(({ slot, calendar }) => slot > after && calendar === undefined);
      if (found) return found.slot;
      if (fates.length > 0 && ++passed > MOST_PASSED) break;
    }
    return undefined;
  }

  count(after: number, until: number): number {
    let total = 0;
    for (const fates of this.blocksAfter(after, until)) {
      for (const { slot, calendar } of fates) if (slot > after && slot <= until && calendar === undefined) total++;
    }
    return total;
  }

  nextSkip(after: number): Skip | undefined {
    for (const fates of this.blocksAfter(after)) {
      const { slot, calendar } = fates.find((fate) => fate.slot > after) ?? {};
      if (slot !== undefined) return calendar === undefined ? undefined : { slot, calendar, more: 0, end: slot + 1 };
    }
    return undefined;
  }

  /** Any slot nearby may be moved here, so it is the time until the next time of day that one of them has. */
  roomAfter(slot: number): number {
    if (this.room?.[0] === slot) return this.room[1];
    const wall = this.wallOf(slot);
    let length = (this.all.next(slot) ?? Infinity) - slot;
    for (const source of this.sources(slot - REACH, slot + REACH)) {
      const ahead = (((this.wallOf(source) - wall) % DAY) + DAY) % DAY || DAY;
      length = Math.min(length, Math.max(1, this.exclusions.clocks.instantOf(wall + ahead) - slot));
    }
    this.room = [slot, length];
    return length;
  }

  /** It passes over the blocks that no slot can reach. */
  private *blocksAfter(after: number, until = END_OF_TIME): Generator<Fate[]> {
    for (let from = Math.max(0, after); ; ) {
      const source = this.all.next(from - REACH);
      if (source === undefined) return;
      const index = Math.floor(Math.max(from, source - REACH) / BLOCK);
      if (index * BLOCK > Math.min(until, END_OF_TIME)) return;
      yield this.blocks.get(index, () => this.fatesIn(index * BLOCK, (index + 1) * BLOCK));
      from = (index + 1) * BLOCK;
    }
  }

  private fatesIn(from: number, to: number): Fate[] {
    const judge = this.newJudge();
    const fates = new Map<number, Fate>();
    for (const source of this.direction > 0 ? this.sources(from - REACH, to) : this.sources(from, to + REACH)) {
      const fate = this.fateOf(source, judge);
      if (fate.slot >= from && fate.slot < to && fate.slot <= END_OF_TIME) fates.set(fate.slot, fate);
    }
    return [...fates.values()].sort((a, b) => a.slot - b.slot);
  }

  /**
   * Follows a slot through the edits of its calendars, so that it has one fate however they fall. An edit leaves alone
   * a slot that has been dealt with. One that it would move into the past stays where it is, if that is still allowed.
   */
  private fateOf(source: number, judge: Judge): Fate {
    const { exclusions } = this;
    let edits = exclusions.editsBefore(source - REACH);
    let fate = this.place(source, edits, judge);
    for (const edit of exclusions.edits.slice(edits)) {
      if (fate.slot <= edit) break;
      const moved = this.place(source, ++edits, judge);
      fate = moved.slot > edit ? moved : { slot: fate.slot, calendar: judge(fate.slot, edits) };
    }
    return fate;
  }

  private place(source: number, edits: number, judge: Judge): Fate {
    const calendar = judge(source, edits);
    if (calendar === undefined) return { slot: source };
    const wall = this.wallOf(source);
    for (let days = 1; days <= FURTHEST_MOVE; days++) {
      const slot = this.exclusions.clocks.instantOf(wall + this.direction * days * DAY);
      if (judge(slot, edits) === undefined) return { slot };
    }
    return { slot: source, calendar };
  }

  /** The slots of a long closure all try the same days, so it remembers its answers. */
  private newJudge(): Judge {
    const answers: Map<number, string | undefined>[] = [];
    return (time, edits) => {
      answers[edits] ??= new Map();
      const known = answers[edits];
      if (!known.has(time)) known.set(time, this.exclusions.periodAfterEdits(time, edits).calendar);
      return known.get(time);
    };
  }

  private *sources(from: number, to: number): Generator<number> {
    for (let slot = this.all.next(from - 1); slot !== undefined && slot < to; slot = this.all.next(slot)) yield slot;
  }

  private wallOf(time: number): number {
    return time + this.exclusions.clocks.offsetAt(time);
  }
}
