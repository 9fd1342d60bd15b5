import type { Clock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';

const FREE_FAILURES = 10;
/** How long one failure counts against an address. */
const PENALTY = 5 * SECOND;
const MOST_ADDRESSES = 10_000;

/** Lets an address fail a few times in a row, and after that once in a while. */
export class Throttle {
  /** By address, least recent first: when its failures will all be forgiven. */
  private readonly debts = new Map<string, number>();

  constructor(private readonly clock: Clock) {}

  /** Milliseconds until the address may try again. */
  wait(address: string): number {
    return Math.max(0, (this.debts.get(address) ?? -Infinity) - this.clock.monotonic() - (FREE_FAILURES - 1) * PENALTY);
  }

  fail(address: string): void {
    const until = Math.max(this.debts.get(address) ?? -Infinity, this.clock.monotonic()) + PENALTY;
    this.debts.delete(address);
    this.debts.set(address, until);
    const [oldest = ''] = this.debts.keys();
    if (this.debts.size > MOST_ADDRESSES) this.debts.delete(oldest);
  }
}
