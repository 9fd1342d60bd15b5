import { setMaxListeners } from 'node:events';
import type { Clock } from './clock.js';

/** Runs `act` on each value, at most `limit` at once. After a failure it starts no more, and rejects once all ended. */
export async function inParallel<T>(
  values: Iterable<T> | AsyncIterable<T>,
  limit: number,
  act: (value: T) => Promise<unknown>,
): Promise<void> {
  const failures: unknown[] = [];
  let running = 0;
  let freed: (() => void) | undefined;
  const settle = (): void => {
    running--;
    freed?.();
  };
  const oneEnds = (): Promise<void> =>
    new Promise((resolve) => {
      freed = resolve;
    });
  try {
    for await (const value of values) {
      if (failures.length > 0) break;
      running++;
      act(value).then(settle, (error: unknown) => {
        failures.push(error);
        settle();
      });
      if (running >= limit) await oneEnds();
    }
  } finally {
    while (running > 0) await oneEnds();
  }
  if (failures.length > 0) throw failures[0];
}

/** Lets callers that ask for the same thing at the same time share one attempt. */
export class SingleFlight<T> {
  private readonly flights = new Map<string, Promise<T>>();

  has(key: string): boolean {
    return this.flights.has(key);
  }

  run(key: string, attempt: () => Promise<T>): Promise<T> {
    let flight = this.flights.get(key);
    if (!flight) {
      flight = attempt().finally(() => this.flights.delete(key));
      this.flights.set(key, flight);
    }
    return flight;
  }
}

/** A controller that any number of sleepers may listen to, and that aborts with `parent`. */
export function stopper(parent?: AbortSignal): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  if (parent?.aborted) controller.abort();
  else if (parent) {
    const follow = (): void => controller.abort();
    parent.addEventListener('abort', follow);
    controller.signal.addEventListener('abort', () => parent.removeEventListener('abort', follow));
  }
  return controller;
}

/** Resolves when `signal` aborts. */
export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}

/** Waits for `work`, but no longer than `limit`. Says whether it ended in time, with any outcome. */
export function within(clock: Clock, limit: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const cancel = clock.setTimer(limit, () => resolve(false));
    const finish = (): void => {
      cancel();
      resolve(true);
    };
    work.then(finish, finish);
  });
}

/** Waits for `work`, or only until `signal` aborts. Should the work fail after that, nobody hears of it. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const leave = (): void => resolve(undefined);
    if (signal.aborted) leave();
    signal.addEventListener('abort', leave, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', leave));
  });
}
