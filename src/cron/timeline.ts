import { createHash } from 'node:crypto';
import { formatInstant } from '../base/clock.js';
import { fromNanoseconds, MINUTE, SECOND } from '../base/duration.js';
import {
  type EarlierTiming,
  NO_PAUSE,
  type ScheduleRecord,
  type Start,
  type StoredSchedule,
  type TimingFields,
} from '../model/schedule.js';
import { exceptCalendars } from './except.js';
import { parseSchedule, type Seed } from './parse.js';
import { atSlots, countSlots, lastSlots, type Skip, type Slots, slotBefore } from './slots.js';

/** The most that passes between an editor's reading of `now` and its write. */
const EDIT_TIME = 5 * SECOND;

/** One timing of a schedule, in force for the slots in (`after`, `until`]. */
export interface Timing {
  slots: Slots;
  after: number;
  until: number;
  since: number;
  revision: number;
  byGo: boolean;
  jitter: number;
  limit: number | undefined;
  /** The edit that replaced it. A slot that jitter still held back falls due then, ahead of the next timing's. */
  replaced?: { time: number; revision: number };
  /** When a pause ended it. */
  pausedAt?: number;
}

export interface DueSlot {
  slot: number;
  /** The slot plus its jitter. */
  due: number;
  timing: Timing;
}

export interface DueSkip extends Skip {
  timing: Timing;
}

/** The mark, as numbers. */
export interface Progress {
  time: number;
  revision: number;
  goUntil: number;
}

/** How far a schedule has been dealt with. */
export interface Position {
  mark: Progress;
  /** The last slot known to be dealt with. */
  last: number;
  /** Timings up to this revision have reached their limit. */
  exhausted: number;
  /** For `@after`: since when no task of the schedule is unfinished. Undefined while one is. */
  idleSince: number | undefined;
}

/** The write that a schedule's current timing started with. */
export function startOf({ record, revision, time }: StoredSchedule): Start {
  // A start from a later revision than its own record was copied from another bucket, and means nothing here.
  if (record.since && record.since.revision <= revision) return record.since;
  return { time: formatInstant(time), revision, ...(record.format === undefined && { go: true }) };
}

/** When a record's pause is over. A resume by release 0.1.0 leaves fields of the pause behind, which are over at once. */
export function pauseEndOf({ paused, paused_until, pauses }: ScheduleRecord): number {
  if (!paused) return (paused_until ?? pauses) ? -Infinity : Infinity;
  return paused_until === undefined ? Infinity : Date.parse(paused_until);
}

/**
 * A schedule whose pause is over by `now`, as if it had been resumed on time; any other as it is. Both forms have the
 * same slots, so nothing depends on when the second is stored.
 */
export function pastItsPause<Stored extends StoredSchedule>(stored: Stored, now: number): Stored {
  const { record } = stored;
  const end = pauseEndOf(record);
  if (end === Infinity || end > now) return stored;
  const start = startOf(stored);
  if (!record.paused) return { ...stored, record: { ...record, ...NO_PAUSE, since: start } };
  const before = (record.earlier ?? []).map((timing) => ({ ...timing, until: timing.until ?? start.time }));
  const earlier = [...before, { ...timingFields(record), since: start }];
  const since = { time: formatInstant(Math.max(end - 1, Date.parse(start.time))), revision: start.revision };
  return { ...stored, record: { ...record, ...NO_PAUSE, since, earlier } };
}

/** What makes a schedule's slots its own, under its present timing or an earlier one. */
export function seedOf(record: ScheduleRecord, { anchor }: TimingFields = record): Seed {
  const createdAt = Date.parse(record.created_at);
  return { name: record.name, createdAt, anchor: anchor === undefined ? undefined : Date.parse(anchor) };
}

/** The slots of a stored schedule across its timings, with their bounds and jitter. Pure. */
export class Timeline {
  /** Most schedules have one timing that says nothing beyond its slots. Keeping only those saves a fifth of the heap. */
  private readonly kept: Timing[] | Slots;
  /** The answer that `firstDueAfter` last gave. */
  private upcoming = -Infinity;

  constructor(readonly stored: StoredSchedule) {
    const { record } = stored;
    const slots = isPlain(record) ? parseSchedule(record.schedule, seedOf(record)) : undefined;
    this.kept = slots && slots.kind !== 'at' ? slots : this.readTimings();
  }

  get timings(): readonly Timing[] {
    const { kept: slots, stored } = this;
    if (Array.isArray(slots)) return slots;
    const since = Math.floor(stored.time);
    const byGo = stored.record.format === undefined;
    return [
      { slots, after: since, until: Infinity, since, revision: stored.revision, byGo, jitter: 0, limit: undefined },
    ];
  }

  /** Whether its slots depend on when its tasks finish. */
  get followsTasks(): boolean {
    return this.timings.some(({ slots }) => slots.kind === 'after');
  }

  /** When it was last paused, as far as that can bear on slots that are not dealt with. */
  get pausedAt(): number {
    return Math.max(-Infinity, ...this.timings.map(({ pausedAt = -Infinity }) => pausedAt));
  }

  /** The first slot that is not dealt with. */
  next(position: Position): DueSlot | undefined {
    for (const { timing, slots, after } of this.remaining(position)) {
      const slot = slots.next(after);
      if (slot !== undefined && slot <= timing.until) return { slot, due: this.dueOf(timing, slot), timing };
    }
    return undefined;
  }

  /** The first slot that a calendar excludes and that is not dealt with, unless one that fires comes before it. */
  nextSkip(position: Position): DueSkip | undefined {
    if (!this.stored.calendars) return undefined;
    for (const { timing, slots, after } of this.remaining(position)) {
      const skip = slots.nextSkip?.(after, timing.after);
      if (skip && skip.slot <= timing.until) return { ...skip, timing };
      const slot = slots.next(after);
      if (slot !== undefined && slot <= timing.until) break;
    }
    return undefined;
  }

  /** The slot before one of its slots, by the timing that gave that. It need not have fired. */
  slotBefore(slot: number): number | undefined {
    const slots = Array.isArray(this.kept) ? this.kept.find(({ until }) => slot <= until)?.slots : this.kept;
    return slots && slotBefore(slots, slot);
  }

  /** When it is first due after `time`, as if nothing were left from before. Cheap to repeat while time moves on. */
  firstDueAfter(time: number): number {
    if (this.upcoming <= time) {
      const mark = { time, revision: Infinity, goUntil: 0 };
      this.upcoming = this.next({ mark, last: -Infinity, exhausted: 0, idleSince: undefined })?.due ?? Infinity;
    }
    return this.upcoming;
  }

  /** The newest `count` slots that are not dealt with and are due by `time`, oldest first. */
  newest(position: Position, time: number, count: number): number[] {
    return this.remaining(position)
      .flatMap(({ timing, slots, after }) => {
        const until = Math.min(timing.until, this.dueUpTo(timing, time, slots));
        return until > after ? lastSlots(slots, after, until, count) : [];
      })
      .slice(-count);
  }

  /** How many slots up to and including `slot` are not dealt with. */
  count(position: Position, slot: number): number {
    let total = 0;
    for (const { timing, slots, after } of this.remaining(position)) {
      const until = Math.min(slot, timing.until);
      if (until > after) total += countSlots(slots, after, until);
    }
    return total;
  }

  private readTimings(): Timing[] {
    const stored = pastItsPause(this.stored, Infinity);
    const { record, revision } = stored;
    const earlier = record.earlier?.filter(({ since }) => since.revision <= revision) ?? [];
    const all: EarlierTiming[] = [...earlier, { ...timingFields(record), since: startOf(stored) }];
    const timings = all.map((fields, index) => {
      if (fields.paused) return undefined;
      const successor = all[index + 1];
      const since = Date.parse(fields.since.time);
      const ended = successor ? Date.parse(fields.until ?? successor.since.time) : Infinity;
      const seed = seedOf(record, fields);
      let slots = parseSchedule(fields.schedule, seed);
      // `@at now` or a start of `now` was read on the client's clock, and may have passed before the broker stored it.
      const justCreated =
        (slots.kind === 'at' || seed.anchor !== undefined) && index === 0 && since - seed.createdAt < MINUTE;
      // After an edit, the slots of the timing before it may have passed it too.
      const editedAt = Date.parse(all[index - 1]?.replaced_at ?? '');
      if (slots.kind === 'at' && editedAt > 0 && (slots.next(editedAt - EDIT_TIME) ?? Infinity) <= since)
        slots = atSlots(since + 1, slots.zone);
      const timing: Timing = {
        slots: exceptCalendars(slots, fields, stored.calendars, since),
        after: Math.max(
          justCreated ? Math.min(since, seed.createdAt - 1) : since,
          fields.start_at ? Date.parse(fields.start_at) - 1 : -Infinity,
        ),
        until: Math.min(ended, fields.end_at ? Date.parse(fields.end_at) : Infinity),
        since,
        revision: fields.since.revision,
        byGo: fields.since.go === true,
        jitter: fromNanoseconds(fields.jitter ?? 0),
        limit: fields.limit,
      };
      // A pause also stops a slot that has passed but that its jitter still holds back.
      if (successor?.paused)
        Object.assign(timing, { until: Math.min(timing.until, this.dueUpTo(timing, ended)), pausedAt: ended });
      else if (successor) timing.replaced = { time: ended, revision: successor.since.revision };
      return timing;
    });
    // The copy has no spare capacity, which counts with 100,000 of them.
    return timings.filter((timing) => timing !== undefined).slice();
  }

  private remaining({ mark, last, exhausted, idleSince }: Position): { timing: Timing; slots: Slots; after: number }[] {
    const found = [];
    for (const timing of this.timings) {
      if (timing.revision <= exhausted) continue;
      let { slots } = timing;
      let after = Math.max(last, timing.after);
      if (slots.kind === 'after') {
        if (idleSince === undefined) continue;
        slots = slotAfter(timing, Math.max(idleSince, last));
      } else if (timing.revision <= mark.revision) {
        // The mark speaks of due times as they were at its revision.
        const known = (timing.replaced?.revision ?? 0) <= mark.revision ? timing : { ...timing, replaced: undefined };
        after = Math.max(after, this.dueUpTo(known, mark.time));
      }
      found.push({ timing, slots, after: timing.byGo ? Math.max(after, mark.goUntil) : after });
    }
    return found;
  }

  /** An instant that parts the slots due by `time` from those due later. */
  private dueUpTo(timing: Timing, time: number, slots = timing.slots): number {
    if (timing.jitter === 0 || time <= timing.after) return time;
    const [slot] = lastSlots(slots, timing.after, time, 1);
    return slot !== undefined && this.dueOf(timing, slot) > time ? slot - 1 : time;
  }

  /** Jitter stops short of the next slot, so slots keep their order. Every scheduler must derive the same offset. */
  private dueOf({ slots, jitter, replaced }: Timing, slot: number): number {
    if (jitter === 0) return slot;
    const span = Math.min(jitter, slots.roomAfter?.(slot) ?? (slots.next(slot) ?? Infinity) - slot);
    const hash = createHash('sha256').update(`jitter\n${this.stored.record.name}\n${slot}`).digest();
    return Math.min(slot + (hash.readUIntBE(0, 6) % span), Math.max(slot, replaced?.time ?? Infinity));
  }
}

function isPlain({ since, earlier, jitter, start_at, end_at, limit, paused, except }: ScheduleRecord): boolean {
  return !(since || earlier || jitter || start_at || end_at || paused || except) && limit === undefined;
}

/** The one slot that an `@after` timing has left. A wait that ended before the timing started begins afresh. */
function slotAfter({ slots, since, after }: Timing, idleSince: number): Slots {
  const delay = slots.delay ?? 0;
  const waited = idleSince + delay > since ? idleSince + delay : since + delay;
  const slot = after > since && idleSince < after ? Math.max(idleSince + delay, after + 1) : waited;
  return atSlots(slot, slots.zone);
}

export function timingFields(fields: TimingFields): TimingFields {
  const { schedule, anchor, except, on_except, jitter, start_at, end_at, limit, paused } = fields;
  return { schedule, anchor, except, on_except, jitter, start_at, end_at, limit, paused };
}
