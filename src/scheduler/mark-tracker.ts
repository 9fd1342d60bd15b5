import type { Progress } from '../cron/timeline.js';
import { Agenda, type Appointment } from './agenda.js';

/** What the tracker needs to know of a schedule. Times are `Infinity` where there is none. */
export interface TrackedSchedule {
  appointment: Appointment<this> | undefined;
  /** When its first slot that is not dealt with is due. */
  readonly nextDue: number;
  /** When its oldest slot was due that has fired and is not in the history yet. */
  readonly oldestUnrecorded: number;
  readonly wantsTurn: boolean;
  readonly busy: boolean;
  readonly removed: boolean;
}

/**
 * Hands out the schedules that are due, and moves the mark behind them. The mark never passes unfinished work: a slot
 * that is still to come, is being fired, has failed to fire, or has fired and is not in the history yet.
 */
export class MarkTracker<Schedule extends TrackedSchedule> {
  private current: Progress;
  /** Slots up to this time may fire: the definitions were read, up to this revision, after it. */
  private read: { time: number; revision: number };
  private readonly agenda = new Agenda<Schedule>();
  /** Schedules whose turn is under way or failed, with the due time that the mark may not pass. */
  private readonly unsettled = new Map<Schedule, number>();
  private readonly toRecord = new Set<Schedule>();
  private complete = false;
  private latestTurn = -Infinity;

  constructor(mark: Progress, now: number) {
    this.current = mark;
    this.read = { time: Math.min(mark.time, now), revision: mark.revision };
  }

  /** The mark as this leader knows it, which is ahead of the stored one. */
  get mark(): Progress {
    return this.current;
  }

  /** Slots due after this belong to a later round. */
  get horizon(): number {
    return this.read.time;
  }

  /** When a schedule next needs a turn. */
  get firstDue(): number {
    return this.agenda.first;
  }

  /** The schedules with runs to append to their history. */
  get unrecorded(): ReadonlySet<Schedule> {
    return this.toRecord;
  }

  /** When the latest of the turns handed out was due. */
  get lastTurnDue(): number {
    return this.latestTurn;
  }

  /** Every definition written before `time`, the last of them at `revision`, has been read. */
  extendHorizon(time: number, revision: number): void {
    this.read = { time, revision };
  }

  /** Call it for a new schedule, and after each change to one. */
  book(schedule: Schedule): void {
    const due = schedule.nextDue;
    const held = this.unsettled.get(schedule);
    if (schedule.removed) this.unsettled.delete(schedule);
    else if (held !== undefined) this.unsettled.set(schedule, Math.min(held, due));
    if (schedule.busy) return;
    this.noteHistory(schedule);
    const time = schedule.wantsTurn && !schedule.removed ? Math.min(due, this.read.time) : due;
    this.agenda.set(schedule, time === Infinity ? undefined : time);
  }

  /** Until every schedule has been booked, the mark cannot tell what is still to do. */
  finishBooking(): void {
    this.complete = true;
  }

  /** A schedule whose turn it is. It holds the mark back until `settle`. */
  takeDue(): Schedule | undefined {
    const due = this.agenda.first;
    const schedule = this.agenda.takeDue(this.read.time);
    if (!schedule) return undefined;
    this.unsettled.set(schedule, Math.min(due, this.unsettled.get(schedule) ?? due));
    this.latestTurn = Math.max(this.latestTurn, due);
    return schedule;
  }

  /** Its turn has ended well. */
  settle(schedule: Schedule): void {
    this.unsettled.delete(schedule);
    this.book(schedule);
  }

  /** Its turn has failed. It goes on holding the mark back, and gets another at `time`. */
  retry(schedule: Schedule, time: number): void {
    this.book(schedule);
    if (!schedule.removed) this.agenda.set(schedule, time);
  }

  /** Call it when runs have been appended to a schedule's history. That of a deleted schedule was deleted with it. */
  noteHistory(schedule: Schedule): void {
    if (schedule.removed || schedule.oldestUnrecorded === Infinity) this.toRecord.delete(schedule);
    else this.toRecord.add(schedule);
  }

  /** Moves the mark up to the oldest unfinished work. False when it has to stay as it is. */
  advance(): boolean {
    let due = Math.min(this.read.time + 1, this.agenda.first);
    for (const held of this.unsettled.values()) due = Math.min(due, held);
    for (const schedule of this.toRecord) due = Math.min(due, schedule.oldestUnrecorded);
    // Behind the mark, as after a step back of the clock, the mark's revision must wait too.
    if (due - 1 < this.current.time || !this.complete) return false;
    this.current = { ...this.current, time: due - 1, revision: this.read.revision };
    return true;
  }
}
