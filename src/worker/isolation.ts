import type { Clock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import type { TaskRecord } from '../model/task.js';

/**
 * How long a suspect has its worker to itself, and how long another task must have run for it not to be waited for. A
 * task that runs for hours must not idle a worker for hours. It grows fourfold each time that a suspect is lost again.
 */
const SOLITUDE = 30 * SECOND;

/** Somebody who is claiming or running a task, since a time on the monotonic clock. */
interface Neighbour {
  readonly claimedAt: number;
}

/** Gives a worker over to one suspect at a time, so that another crash shows whose fault it is. */
export class Isolation {
  private current: { holder: Neighbour; span: number; resume(): void; cancelTimer?(): void } | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly claimants: ReadonlyMap<string, Neighbour>,
    /** Stops the pulling, and returns a function that resumes it. */
    private readonly pause: () => () => void,
  ) {}

  /** Whether the worker is given over to somebody else. */
  excludes(holder: Neighbour): boolean {
    return this.current !== undefined && this.current.holder !== holder;
  }

  /** From now on nothing else starts. */
  reserve(holder: Neighbour, { suspect = 1 }: TaskRecord): void {
    this.current ??= { holder, span: SOLITUDE * 4 ** (suspect - 1), resume: this.pause() };
  }

  /** Whether the tasks that were running have made way. */
  get isClear(): boolean {
    const since = this.clock.monotonic() - (this.current?.span ?? 0);
    return [...this.claimants.values()].every((other) => other === this.current?.holder || other.claimedAt < since);
  }

  /** The suspect's time alone counts from here. */
  begin(holder: Neighbour): void {
    const { current } = this;
    if (current?.holder === holder)
      current.cancelTimer ??= this.clock.setTimer(current.span, () => this.release(holder));
  }

  release(holder: Neighbour): void {
    const { current } = this;
    if (current?.holder !== holder) return;
    this.current = undefined;
    current.cancelTimer?.();
    current.resume();
  }
}
