import type { DueSkip, DueSlot, Position, Progress, Timeline } from '../cron/timeline.js';
import type { Appointment } from './agenda.js';
import type { History } from './history.js';
import type { TrackedSchedule } from './mark-tracker.js';

/** One schedule as the leader keeps it for the length of a term. There may be 100,000, so it holds little. */
export class ScheduleState implements Position, TrackedSchedule {
  /** The agenda's own. */
  appointment: Appointment<this> | undefined;

  private lastSlot = -Infinity;
  private exhaustedAt = 0;
  private idleFrom: number | undefined;
  /** The definition under which its history was last read for what earlier leaders decided. */
  private recoveredUnder: Timeline | undefined;
  private phase: 'resting' | 'wanted' | 'busy' | 'busy and wanted' = 'resting';
  private gone = false;

  constructor(
    private definition: Timeline,
    readonly history: History,
    private readonly progress: { readonly mark: Progress },
  ) {}

  get timeline(): Timeline {
    return this.definition;
  }

  get mark(): Progress {
    return this.progress.mark;
  }

  get last(): number {
    return this.lastSlot;
  }

  get exhausted(): number {
    return this.exhaustedAt;
  }

  get idleSince(): number | undefined {
    return this.idleFrom;
  }

  get removed(): boolean {
    return this.gone;
  }

  get busy(): boolean {
    return this.phase === 'busy' || this.phase === 'busy and wanted';
  }

  get wantsTurn(): boolean {
    return this.phase === 'wanted' || this.phase === 'busy and wanted';
  }

  get recovered(): boolean {
    return this.recoveredUnder === this.definition;
  }

  get nextDue(): number {
    return this.nextSkip()?.slot ?? this.next()?.due ?? Infinity;
  }

  get oldestUnrecorded(): number {
    return this.history.oldestDue;
  }

  next(): DueSlot | undefined {
    return this.gone ? undefined : this.definition.next(this);
  }

  nextSkip(): DueSkip | undefined {
    return this.gone ? undefined : this.definition.nextSkip(this);
  }

  /** What a later term of this process may go on from, unless the definition has changed or a turn was cut short. */
  handOver(timeline: Timeline, progress: { readonly mark: Progress }): ScheduleState | undefined {
    if (timeline !== this.definition || this.busy) return undefined;
    const successor = new ScheduleState(timeline, this.history, progress);
    successor.lastSlot = this.lastSlot;
    return successor;
  }

  redefine(timeline: Timeline): void {
    this.definition = timeline;
  }

  remove(): void {
    this.gone = true;
  }

  /** Asks for a turn although no slot may be due. During a turn, it asks for another. */
  askForTurn(): void {
    this.phase = this.busy ? 'busy and wanted' : 'wanted';
  }

  beginTurn(): void {
    this.phase = 'busy';
  }

  endTurn(): void {
    this.phase = this.wantsTurn ? 'wanted' : 'resting';
  }

  /** Its history has been read, and what earlier leaders began under this definition is done. */
  finishRecovery(timeline: Timeline): void {
    this.recoveredUnder = timeline;
  }

  /** What is in memory may not be what is stored, so it gets a turn that starts from the history. */
  startOver(): void {
    this.recoveredUnder = undefined;
    this.askForTurn();
  }

  /** Every slot up to this one is dealt with. */
  passSlot(slot: number): void {
    this.lastSlot = slot;
  }

  /** The timings up to this revision have made all the tasks that their limit allows. */
  reachLimit(revision: number): void {
    this.exhaustedAt = revision;
  }

  /** For `@after`: none of its tasks has been unfinished since this time. */
  becomeIdle(since: number): void {
    this.idleFrom = since;
  }

  /** For `@after`: it may have an unfinished task, and so has no next slot. */
  awaitTasks(): void {
    this.idleFrom = undefined;
  }
}
