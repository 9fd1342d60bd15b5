import { formatInstant } from '../base/clock.js';
import type { RunOutcome, RunRecord } from '../model/run.js';
import type { Runs } from '../store/runs.js';

/** A slot whose task is out. A burst holds one for each schedule, so it has numbers where a run has texts. */
export interface Postponed {
  slot: number;
  due: number;
  time: number;
  task: string | undefined;
  /** What else its run has to say, which is seldom anything. */
  notes: Pick<RunRecord, 'reason' | 'open' | 'failures'> | undefined;
  next: Postponed | undefined;
}

/**
 * Appends to one schedule's history. Each append expects the entry before it and must be for a later slot, so a slot
 * has one entry however many leaders replay it. The runs of a deleted namesake count as none.
 */
export class History {
  /** The schedule's tasks so far. */
  total = 0;
  /**
   * The newest run as last read or written. One that was written with no policy in force is not kept: a schedule that
   * gains a policy reads its history again.
   */
  previous: RunRecord | undefined;
  private manualSequence = 0;
  private sequence = 0;
  private lastSlot = -Infinity;
  /** The first of the runs that can wait for a quiet moment. */
  private postponed: Postponed | undefined;
  private flushing: Promise<void> | undefined;

  constructor(
    private readonly runs: Runs,
    private readonly schedule: string,
    private readonly createdAt: string,
  ) {}

  /** When the oldest postponed run was due. The mark may not pass it. */
  get oldestDue(): number {
    return this.postponed?.due ?? Infinity;
  }

  /** The tasks of the runs by hand up to this sequence have all ended. */
  get manualUpTo(): number {
    return this.manualSequence;
  }

  passManual(sequence: number): void {
    this.manualSequence = sequence;
  }

  /** The fields that every run has, for a slot dealt with at `time`. */
  run(slot: number, outcome: RunOutcome, time: number, due?: number): RunRecord {
    const late = due === undefined ? undefined : Math.max(0, time - due);
    return { slot: formatInstant(slot), outcome, time: formatInstant(time), late, of: this.createdAt };
  }

  async reload(): Promise<void> {
    const { run, sequence } = await this.runs.last(this.schedule);
    this.follow(run?.of === this.createdAt ? run : undefined, sequence);
    // Here this schedule is the deleted one. A run of it at the end would make the new one forget its tasks and their count.
    if (run && Date.parse(run.of) > Date.parse(this.createdAt)) this.lastSlot = Date.parse(run.slot);
  }

  /** False when the history was not as last seen, in which case it is now read afresh. */
  async append(run: RunRecord): Promise<boolean> {
    const entry = { ...run, total: this.total + (run.task ? 1 : 0) };
    const sequence = await this.runs.append(this.schedule, entry, this.sequence);
    if (sequence === undefined) await this.reload();
    else this.follow(entry, sequence);
    return sequence !== undefined;
  }

  postpone(fired: Postponed): void {
    let last = this.postponed;
    while (last?.next) last = last.next;
    if (last) last.next = fired;
    else this.postponed = fired;
  }

  flush(): Promise<void> {
    this.flushing ??= this.appendPostponed().finally(() => {
      this.flushing = undefined;
    });
    return this.flushing;
  }

  private follow(run: RunRecord | undefined, sequence: number): void {
    this.previous = run;
    this.sequence = sequence;
    this.total = run?.total ?? 0;
    this.lastSlot = run ? Date.parse(run.slot) : -Infinity;
  }

  private async appendPostponed(): Promise<void> {
    for (let first = this.postponed; first; first = this.postponed) {
      const { slot, due, time, task, notes } = first;
      const run = this.run(slot, notes?.reason === undefined ? 'fired' : 'failed', time, due);
      if (this.lastSlot < slot && !(await this.append({ ...run, task, ...notes }))) continue;
      this.postponed = first.next;
      if (!notes?.open) this.previous = undefined;
    }
  }
}
