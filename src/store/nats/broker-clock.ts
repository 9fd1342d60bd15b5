import type { Clock } from '../../base/clock.js';
import { formatDuration, SECOND } from '../../base/duration.js';
import type { Logger } from '../../base/logger.js';
import type { Meter } from '../../model/meter.js';

/**
 * The broker's time. The host's clock stands in for it while the two agree within a second. Readings of the broker
 * are carried forward on the monotonic clock, so a step of the host's clock is ignored from the moment it happens.
 */
export class BrokerClock implements Clock {
  /** The broker's time minus the monotonic clock, erring early; undefined until the first reading. */
  private base: number | undefined;
  private correcting = false;
  /** On the monotonic clock. */
  private observedAt = -Infinity;
  private movedAt = -Infinity;

  constructor(
    private readonly host: Clock,
    private readonly log: Logger,
    private readonly meter: Meter,
  ) {
    host.onMove?.(() => {
      this.base = undefined;
      this.movedAt = host.monotonic();
    });
  }

  now(): number {
    const offset = this.offset;
    return Math.floor(this.host.now() + (Math.abs(offset) > SECOND ? offset : 0));
  }

  /** The broker's clock minus the host's, in milliseconds. */
  get offset(): number {
    return this.base === undefined ? 0 : this.base + this.host.monotonic() - this.host.now();
  }

  /** Whether a new reading would add little: the last is under a second old, and the host's clock agrees with it. */
  get isFresh(): boolean {
    return this.host.monotonic() - this.observedAt < SECOND && Math.abs(this.offset) <= SECOND;
  }

  /** Takes a timestamp that the broker made between two readings of the monotonic clock. */
  observe(timestamp: number, sent: number, answered: number): void {
    if (sent <= this.movedAt) return;
    this.observedAt = answered;
    const earliest = timestamp - answered;
    const latest = timestamp + 1 - sent;
    if (this.base === undefined || this.base < earliest || this.base > latest) this.base = earliest;

    const offset = this.offset;
    this.meter.record('clock_offset_seconds', {}, Math.round(offset) / SECOND);
    if (Math.abs(offset) > SECOND === this.correcting) return;
    this.correcting = !this.correcting;
    const gap = `${formatDuration(Math.abs(offset))} ${offset > 0 ? 'behind' : 'ahead of'}`;
    if (this.correcting) this.log.warn({}, `This host's clock is ${gap} the broker's, using the broker's time`);
    else this.log.info({}, "This host's clock agrees with the broker's again");
  }

  monotonic(): number {
    return this.host.monotonic();
  }

  setTimer(delay: number, callback: () => void): () => void {
    return this.host.setTimer(delay, callback);
  }

  fromBroker(timestamp: number): number {
    return this.host.fromBroker(timestamp);
  }
}
