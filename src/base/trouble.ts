import type { Clock } from './clock.js';
import { formatDuration, MINUTE, SECOND } from './duration.js';
import { AjcError, hasReason, messageOf } from './errors.js';
import type { Logger } from './logger.js';

/** Something that has failed for this long, with no success in between, is stalled. */
export const STALL_AFTER = 10 * SECOND;

export interface TroubleScope {
  /** The one queue that it concerns. Such trouble is told, but leaves the process ready, since the rest goes on. */
  queue?: string;
  /** With `queue`: all the queues that the process works for. It is unready once every one of them is stalled. */
  among?: readonly string[];
  /** It holds up only a part of the work, such as one schedule, and so leaves the process ready. */
  partial?: boolean;
  /** What `ajc doctor` advises. By default that follows from the error. */
  fix?: string;
  /** Begins the log line in place of "Could not …". Each new cause is then logged, and not just one a minute. */
  notice?: string;
}

/** Failures in a row. The times are on the monotonic clock. */
export interface Streak {
  readonly attempt: string;
  readonly scope: TroubleScope;
  readonly first: number;
  last: number;
  error: unknown;
}

/** The streaks of one process that have not ended. */
export class Streaks {
  /** What has not failed again for this long is taken to be no longer tried. */
  lapse = STALL_AFTER;
  private readonly open = new Set<Streak>();

  constructor(private readonly clock: Clock) {}

  add(streak: Streak): void {
    for (const old of this.open) if (!this.has(old)) this.open.delete(old);
    this.open.add(streak);
  }

  end(streak: Streak): void {
    this.open.delete(streak);
  }

  has(streak: Streak): boolean {
    return this.open.has(streak) && this.clock.monotonic() - streak.last < this.lapse;
  }

  stalled(): Streak[] {
    const since = this.clock.monotonic() - STALL_AFTER;
    return [...this.open].filter((streak) => this.has(streak) && streak.first <= since && streak.last > streak.first);
  }
}

/**
 * Follows the failures of something that is tried again and again. It logs the first at once, again when they have
 * lasted for `STALL_AFTER`, and then one a minute. Get one from `Health.track`.
 */
export class TroubleLog {
  private quietUntil = -Infinity;
  private streak: Streak | undefined;
  private toldOfStall = false;

  constructor(
    private readonly log: Logger,
    private readonly clock: Clock,
    /** Completes "Could not …". */
    private readonly attempt: string,
    private readonly scope: TroubleScope = {},
    private readonly streaks = new Streaks(clock),
  ) {}

  readonly report = (error: unknown): void => {
    // The connection tells of its own loss, once for everything that depends on it.
    if (hasReason(error, 'disconnected')) return;
    const now = this.clock.monotonic();
    const isNews = this.scope.notice !== undefined && messageOf(this.streak?.error) !== messageOf(error);
    const lasted = now - this.extendStreak(error, now).first;
    const stalled = lasted >= STALL_AFTER;
    if (now < this.quietUntil && stalled === this.toldOfStall && !isNews) return;
    this.quietUntil = now + MINUTE;
    this.toldOfStall = stalled;
    const span = stalled ? ` for ${formatDuration(Math.floor(lasted / SECOND) * SECOND)}` : '';
    const opening = this.scope.notice ? this.scope.notice + span : `Could not ${this.attempt}${span}, will try again`;
    const message = `${opening}: ${messageOf(error)}`;
    if (!(error instanceof AjcError)) this.log.error({ err: error }, message);
    else if (stalled) this.log.error({}, message);
    else this.log.warn({}, message);
  };

  /** Call it after each success. It costs nothing while all is well. */
  readonly clear = (): void => {
    if (!this.streak) return;
    if (this.toldOfStall) this.log.info({}, `Able to ${this.attempt} again`);
    this.drop();
  };

  /** For when it is no longer tried, as at the end of a leader's term. */
  readonly drop = (): void => {
    if (this.streak) this.streaks.end(this.streak);
    this.streak = undefined;
    this.toldOfStall = false;
  };

  private extendStreak(error: unknown, now: number): Streak {
    if (this.streak && this.streaks.has(this.streak)) return Object.assign(this.streak, { last: now, error });
    this.drop();
    const streak = { attempt: this.attempt, scope: this.scope, first: now, last: now, error };
    this.streaks.add(streak);
    this.streak = streak;
    return streak;
  }
}
