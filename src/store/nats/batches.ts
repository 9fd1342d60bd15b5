import { randomBytes } from 'node:crypto';
import { MINUTE } from '../../base/duration.js';
import { hasCode } from '../../base/errors.js';
import { isObject, parseJson } from '../../base/shape.js';
import { type ApiError, WRITE_IN_FLIGHT, WRONG_SEQUENCE } from './api-errors.js';
import type { Broker, Message } from './broker.js';
import type { Headers } from './frame-writer.js';

/** Fewer writes than this are quicker one by one, since the server makes a store of its own for each batch. */
const FEWEST = 16;
/** About half of what a server takes by default. */
const MOST = 512;
/** In characters. A bigger write gains nothing, and needs no further header to bring it near `max_payload`. */
export const LARGEST_BATCHED = 8 * 1024;
/** Milliseconds for which writes gather behind those that the stream is busy with. */
const LONGEST_HOLD = 10;

/** The stream or the server takes no such batches. */
const NOT_TAKEN = [10174, 10177, 10199];
/** The errors that come before anything is stored: also a gap, a repeated id, and too many open batches. */
const NOTHING_STORED = [...NOT_TAKEN, WRONG_SEQUENCE, WRITE_IN_FLIGHT, 10176, 10201, 10210];

/** A write's sequence, the answer to it alone, or that it may or may not have been stored. */
export type Written = number | Message | 'unsure';

interface Write {
  subject: string;
  text: string;
  timeout: number;
  headers: Headers;
  resolve(written: Written | Promise<Written>): void;
}

/**
 * Sends the writes to one stream that are made at the same time as an atomic batch, which the server flushes or
 * replicates once. One failed condition refuses a whole batch, and its writes are then sent one by one.
 */
export class Batches {
  private gathered: Write[] = [];
  private unanswered = 0;
  private cancelHold: (() => void) | undefined;
  /** On the monotonic clock. */
  private refusedUntil = 0;

  constructor(
    private readonly broker: Broker,
    private readonly onLate: () => void,
  ) {}

  write(subject: string, text: string, timeout: number, headers: Headers): Promise<Written> {
    return new Promise((resolve) => {
      const count = this.gathered.push({ subject, text, timeout, headers, resolve });
      if (count === 1) process.nextTick(this.sendUnlessBusy);
      else if (count === MOST) this.send();
    });
  }

  private readonly sendUnlessBusy = (): void => {
    if (this.gathered.length === 0) return;
    if (this.unanswered < FEWEST) this.send();
    else this.cancelHold ??= this.broker.clock.setTimer(LONGEST_HOLD, this.send);
  };

  private readonly send = (): void => {
    const writes = this.gathered;
    this.gathered = [];
    this.cancelHold?.();
    this.cancelHold = undefined;
    if (writes.length < FEWEST || this.broker.clock.monotonic() < this.refusedUntil) this.sendSingly(writes);
    else void this.sendTogether(writes);
  };

  private sendSingly(writes: Write[]): void {
    for (const write of writes) write.resolve(this.request(write, 1));
  }

  private async sendTogether(writes: Write[]): Promise<void> {
    const id = randomBytes(9).toString('base64url');
    let [timeout, place] = [Infinity, 0];
    let answer: Promise<Message> | undefined;
    try {
      for (const write of writes) {
        const headers = { ...write.headers, 'Nats-Batch-Id': id, 'Nats-Batch-Sequence': String(++place) };
        timeout = Math.min(timeout, write.timeout);
        if (place < writes.length) this.broker.publish(write.subject, write.text, undefined, headers);
        else answer = this.request({ ...write, timeout, headers: { ...headers, 'Nats-Batch-Commit': '1' } }, place);
      }
      this.settle(writes, parseJson((await answer)?.text ?? ''));
    } catch (error) {
      // Anything else, such as a denied subject, is about one write, and the batch was never committed.
      if (!hasCode(error, 'unavailable')) this.sendSingly(writes);
      else for (const write of writes) write.resolve(Promise.reject(error));
    }
  }

  private settle(writes: Write[], answer: unknown): void {
    const { seq, count, error } = (isObject(answer) ? answer : {}) as {
      seq?: number;
      count?: number;
      error?: ApiError;
    };
    const number = error?.err_code ?? 0;
    // A server that knows nothing of batches stores each write by itself, and answers for the last.
    if (NOT_TAKEN.includes(number) || (seq && !error && count === undefined)) {
      this.refusedUntil = this.broker.clock.monotonic() + MINUTE;
    }
    if (NOTHING_STORED.includes(number)) this.sendSingly(writes);
    else if (error || !seq || count !== writes.length) for (const write of writes) write.resolve('unsure');
    else for (const [index, write] of writes.entries()) write.resolve(seq - count + 1 + index);
  }

  private request({ subject, text, timeout, headers }: Write, count: number): Promise<Message> {
    const answer = this.broker.request(subject, text, timeout, headers, this.onLate);
    const answered = (): void => {
      this.unanswered -= count;
      if (this.gathered.length > 0 && this.unanswered < FEWEST) process.nextTick(this.sendUnlessBusy);
    };
    this.unanswered += count;
    answer.then(answered, answered);
    return answer;
  }
}
