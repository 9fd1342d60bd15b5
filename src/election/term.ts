import { stopper } from '../base/async.js';
import type { Clock } from '../base/clock.js';

/** One unbroken stretch of leadership. */
export class Term {
  private readonly controller: AbortController;

  constructor(
    private readonly clock: Clock,
    /** On the monotonic clock. */
    public trustedUntil: number,
    /** Whether the last holder that this process saw was a Go process. */
    readonly followsGo: boolean,
    stop: AbortSignal,
  ) {
    this.controller = stopper(stop);
  }

  /** Aborts when the lease is lost or the process is stopping. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** Check this before each step of leader-only work. Once false it stays false. */
  get active(): boolean {
    if (this.clock.monotonic() >= this.trustedUntil) this.end();
    return !this.signal.aborted;
  }

  end(): void {
    this.controller.abort();
  }
}
