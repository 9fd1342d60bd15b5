import type { Clock } from '../../base/clock.js';
import { AjcError } from '../../base/errors.js';

interface Pending<Reply> {
  token: number;
  subject: string;
  expires: number;
  lateAt: number;
  onLate: (() => void) | undefined;
  resolve(reply: Reply): void;
  reject(error: AjcError): void;
}

const SWEEP_INTERVAL = 50;
const LATE_AFTER = 1000;
const FIRST_PLACES = 64;

/** The requests in flight on one reply subscription. One timer serves them all, since a timer each is costly. */
export class Requests<Reply> {
  /**
   * Each is at its token modulo the length. A `Map` that is always changing leaves its outgrown tables in the old heap,
   * where they keep requests, and all that their callers hold, from being collected young.
   */
  private places = new Array<Pending<Reply> | undefined>(FIRST_PLACES);
  private count = 0;
  private lastToken = 0;
  private cancelSweep: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly address: string,
  ) {}

  /** Calls `send` with the token that the reply must carry, and `onLate` if that has not come after a second. */
  open(subject: string, timeout: number, send: (token: number) => void, onLate?: () => void): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const token = this.freeToken();
      send(token);
      const now = this.clock.monotonic();
      const [expires, lateAt] = [now + timeout, now + Math.min(timeout, LATE_AFTER)];
      this.places[token % this.places.length] = { token, subject, expires, lateAt, onLate, resolve, reject };
      this.count++;
      this.cancelSweep ??= this.clock.setTimer(SWEEP_INTERVAL, this.sweep);
    });
  }

  answer(token: number, reply: Reply): void {
    this.take(token)?.resolve(reply);
  }

  /** Fails every request, or those sent to one subject. */
  fail(error: AjcError, subject?: string): void {
    for (const request of this.pending()) {
      if (subject === undefined || request.subject === subject) this.take(request.token)?.reject(error);
    }
  }

  private freeToken(): number {
    if (2 * this.count >= this.places.length) {
      // Tokens that differ modulo a length also differ modulo twice that.
      const pending = this.pending();
      this.places = new Array(2 * this.places.length);
      for (const request of pending) this.places[request.token % this.places.length] = request;
    }
    do this.lastToken++;
    while (this.places[this.lastToken % this.places.length]);
    return this.lastToken;
  }

  private pending(): Pending<Reply>[] {
    return this.places.filter((request) => request !== undefined);
  }

  private take(token: number): Pending<Reply> | undefined {
    const place = token % this.places.length;
    const request = this.places[place];
    if (request?.token !== token) return undefined;
    this.places[place] = undefined;
    this.count--;
    return request;
  }

  private readonly sweep = (): void => {
    this.cancelSweep = undefined;
    if (this.count === 0) return;
    const now = this.clock.monotonic();
    // After a blocked event loop, timers run before the socket is read: let answers that have arrived come first.
    setImmediate(() => {
      for (const { token, subject, expires, lateAt, onLate } of this.pending()) {
        if (lateAt <= now) onLate?.();
        if (expires > now) continue;
        const message = `NATS at ${this.address} did not answer in time on ${subject}`;
        this.take(token)?.reject(new AjcError('unavailable', message, { reason: 'timeout' }));
      }
    });
    this.cancelSweep = this.clock.setTimer(SWEEP_INTERVAL, this.sweep);
  };
}
