import { type Clock, systemClock } from '../base/clock.js';

/** Runs at real speed, and can be moved on together with the broker's time. Leases and time limits are not affected. */
export class MovingClock implements Clock {
  readonly monotonic = systemClock.monotonic;
  readonly setTimer = systemClock.setTimer;
  /** How far ahead of real time it was, by the real time from which that held, newest first. */
  private readonly leads: { from: number; lead: number }[];
  private readonly listeners = new Set<() => void>();

  constructor(start: number) {
    this.leads = [{ from: -Infinity, lead: start - Date.now() }];
  }

  now(): number {
    return this.fromBroker(Date.now());
  }

  fromBroker(timestamp: number): number {
    return timestamp + (this.leads.find(({ from }) => from <= timestamp)?.lead ?? 0);
  }

  onMove(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** It never goes back. */
  moveTo(time: number): void {
    // Waits for a new millisecond, so that each of the broker's timestamps lies clearly before the move or after it.
    const from = Date.now() + 1;
    while (Date.now() < from);
    this.leads.unshift({ from, lead: Math.max(time, this.fromBroker(from)) - from });
    for (const listener of this.listeners) listener();
  }
}
