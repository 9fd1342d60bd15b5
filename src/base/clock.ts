/** The one source of time and timers. Pass your own to `connect()` to move time in a test. */
export interface Clock {
  /** The host's wall clock, in milliseconds since 1970. It may step in either direction. */
  now(): number;
  /** Milliseconds from an arbitrary start. It never steps. */
  monotonic(): number;
  /** Calls back once after about `delay` milliseconds, possibly a little early. Returns a function that cancels. */
  setTimer(delay: number, callback: () => void): () => void;
  /** Reads a timestamp that the broker made. Only a clock that moves the broker's time changes it. */
  fromBroker(timestamp: number): number;
  /** Only for such a clock: calls back each time that it has moved the time, so that ajc follows at once. Returns a function that stops that. */
  onMove?(listener: () => void): () => void;
}

/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  fromBroker: (timestamp) => timestamp,
  setTimer(delay, callback) {
    let timer: NodeJS.Timeout;
    const arm = (remaining: number): void => {
      timer =
        remaining > LONGEST_TIMEOUT
          ? setTimeout(() => arm(remaining - LONGEST_TIMEOUT), LONGEST_TIMEOUT)
          : setTimeout(callback, remaining);
    };
    arm(Math.max(0, delay));
    return () => clearTimeout(timer);
  },
};

/** Resolves after `delay`, or as soon as `signal` aborts. It never rejects. */
export function sleep(clock: Clock, delay: number, signal?: AbortSignal): Promise<void> {
  return new Alarm(clock).sleep(delay, signal);
}

/** The sleep of one loop, which other code can cut short. A ring while the loop is awake ends its next sleep. */
export class Alarm {
  private rung = false;
  private wake: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  readonly ring = (): void => {
    if (this.wake) this.wake();
    else this.rung = true;
  };

  sleep(delay: number, signal?: AbortSignal): Promise<void> {
    if (this.rung || signal?.aborted) {
      this.rung = false;
      return Promise.resolve();
    }
    return new Promise((resolve) => {
      const wake = (): void => {
        cancel();
        signal?.removeEventListener('abort', wake);
        this.wake = undefined;
        resolve();
      };
      const cancel = this.clock.setTimer(delay, wake);
      signal?.addEventListener('abort', wake);
      this.wake = wake;
    });
  }
}

/** The last second formatted: a busy worker asks for the same one thousands of times. */
let formatted = { second: Number.NaN, text: '' };

/** An instant as stored: RFC 3339 in UTC, without a fraction when it is a whole second. */
export function formatInstant(time: number): string {
  const whole = Math.floor(time);
  const second = Math.floor(whole / 1000);
  if (second !== formatted.second) formatted = { second, text: new Date(whole).toISOString().slice(0, -5) };
  const fraction = whole - second * 1000;
  return fraction === 0 ? `${formatted.text}Z` : `${formatted.text}.${String(fraction).padStart(3, '0')}Z`;
}
