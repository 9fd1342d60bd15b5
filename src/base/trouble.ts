import type { Clock } from './clock.js';
import { MINUTE } from './duration.js';
import { AjcError, hasReason, messageOf } from './errors.js';
import type { Logger } from './logger.js';

/** Logs the failures of something that is tried again and again: the first at once, then one a minute. */
export class TroubleLog {
  private quietUntil = -Infinity;

  constructor(
    private readonly log: Logger,
    private readonly clock: Clock,
    /** Completes "Could not …". */
    private readonly attempt: string,
  ) {}

  readonly report = (error: unknown): void => {
    // The connection logs its own loss, once for everything that depends on it.
    if (hasReason(error, 'disconnected') || this.clock.monotonic() < this.quietUntil) return;
    this.quietUntil = this.clock.monotonic() + MINUTE;
    const message = `Could not ${this.attempt}, will try again: ${messageOf(error)}`;
    if (error instanceof AjcError) this.log.warn({}, message);
    else this.log.error({ err: error }, message);
  };
}
