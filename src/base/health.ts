import type { Clock } from './clock.js';
import { formatDuration, SECOND } from './duration.js';
import { AjcError, messageOf } from './errors.js';
import type { Logger } from './logger.js';
import { maskText } from './mask.js';
import { STALL_AFTER, Streaks, TroubleLog, type TroubleScope } from './trouble.js';

/** Something that a process has been unable to do for at least `STALL_AFTER`. */
export interface Stall {
  /** Completes "Could not …". */
  attempt: string;
  queue?: string;
  /** Whole seconds since the first failure. */
  seconds: number;
  /** The latest failure: its message, and its reason or else its code. */
  error: string;
  cause: string;
  fix?: string;
  /** Whether the rest of the work goes on. */
  partial: boolean;
}

/** Knows what a process keeps failing at. Readiness, metrics and `ajc doctor` all read it. */
export class Health {
  private readonly streaks: Streaks;

  constructor(
    readonly log: Logger,
    readonly clock: Clock,
  ) {
    this.streaks = new Streaks(clock);
  }

  /** Says how long one attempt can take to fail, so that two slow failures still count as one streak. */
  allowFor(timeout: number): void {
    this.streaks.lapse = Math.max(STALL_AFTER, timeout) + STALL_AFTER / 2;
  }

  /** `attempt` completes "Could not …". Call `report` at each failure, and `clear` at each success. */
  track(attempt: string, scope?: TroubleScope): TroubleLog {
    return new TroubleLog(this.log, this.clock, attempt, scope, this.streaks);
  }

  /** Those that stop the work come first, and among them the oldest, which is the likeliest cause of the others. */
  stalls(): Stall[] {
    const stalled = this.streaks.stalled();
    const unserved = new Set(stalled.map(({ scope }) => scope.among && scope.queue));
    const stalls = stalled.map(({ attempt, scope: { queue, among, partial = false, fix }, first, error }) => ({
      attempt,
      queue,
      seconds: Math.floor((this.clock.monotonic() - first) / SECOND),
      error: maskText(messageOf(error)),
      cause: error instanceof AjcError ? (error.reason ?? error.code) : 'internal',
      fix,
      partial: queue === undefined ? partial : !among?.every((each) => unserved.has(each)),
    }));
    return stalls.sort((a, b) => Number(a.partial) - Number(b.partial) || b.seconds - a.seconds);
  }
}

export function describeStall({ attempt, seconds, error }: Stall): string {
  return `could not ${attempt} for ${formatDuration(seconds * SECOND)}: ${error}`;
}
