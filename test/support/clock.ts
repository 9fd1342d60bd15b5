import { type Clock, systemClock } from '../../src/base/clock.js';

/**
 * A clock for `connect({ clock })` that runs at real speed and can be stepped. Give the same one to every client of a
 * test. The monotonic clock is never stepped, so leases and timeouts are as they would be.
 */
export class TestClock implements Clock {
  /** How many milliseconds too soon every timer wakes. */
  early = 0;
  /** A step wakes timers up to this long, which pace a loop. Longer ones are taken for time limits. */
  longestPace = 500;
  private hostOffset = 0;
  /** The broker's offset from real time, by the real time from which it held, newest first. */
  private readonly brokerOffsets: { from: number; offset: number }[];
  private readonly pacing = new Set<() => void>();

  /** The host and the broker both read `start` now. */
  constructor(start: string | number = Date.now()) {
    this.brokerOffsets = [{ from: -Infinity, offset: new Date(start).getTime() - Date.now() }];
  }

  now() {
    return this.brokerNow() + this.hostOffset;
  }

  brokerNow() {
    return this.fromBroker(Date.now());
  }

  monotonic() {
    return systemClock.monotonic();
  }

  fromBroker(timestamp: number) {
    return timestamp + this.brokerOffsets.find(({ from }) => from <= timestamp)!.offset;
  }

  setTimer(delay: number, callback: () => void) {
    const cancel = () => {
      this.pacing.delete(wake);
      clear();
    };
    const wake = () => {
      cancel();
      callback();
    };
    const clear = systemClock.setTimer(delay - this.early, wake);
    if (delay <= this.longestPace) this.pacing.add(wake);
    return cancel;
  }

  /** Steps the host's clock alone, forward or back. */
  stepHost(milliseconds: number) {
    this.hostOffset += milliseconds;
    this.hurry();
  }

  /** Steps the host's clock and the broker's. A running daemon follows at its next lease renewal or heartbeat. */
  step(milliseconds: number) {
    // Waits for a new millisecond, so that every timestamp lies clearly before the step or after it.
    const from = Date.now() + 1;
    while (Date.now() < from);
    this.brokerOffsets.unshift({ from, offset: this.brokerOffsets[0]!.offset + milliseconds });
    this.hurry();
  }

  /** Steps both clocks so that the broker's reads `time`. */
  stepTo(time: string | number | Date) {
    this.step(new Date(time).getTime() - this.brokerNow());
  }

  /** Wakes the loops once to read the broker's time, and again to act on it. */
  private hurry() {
    const wakeAll = () => {
      for (const wake of [...this.pacing]) if (this.pacing.has(wake)) wake();
    };
    wakeAll();
    setTimeout(wakeAll, 30).unref();
  }
}
