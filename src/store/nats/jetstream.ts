import { sleep } from '../../base/clock.js';
import { AjcError, hasCode, hasReason } from '../../base/errors.js';
import { isObject, parseJson } from '../../base/shape.js';
import type { Layout } from '../layout.js';
import {
  type ApiError,
  fromApiError,
  NO_MESSAGE,
  NOT_DELETED,
  noJetStream,
  WRITE_IN_FLIGHT,
  WRONG_SEQUENCE,
} from './api-errors.js';
import { Batches, LARGEST_BATCHED } from './batches.js';
import { BigMessages } from './big-messages.js';
import type { Broker } from './broker.js';
import { Failover } from './failover.js';
import type { Headers } from './frame-writer.js';
import { readOne } from './reader.js';

/** A message in a stream. */
export interface StreamMessage {
  subject: string;
  sequence: number;
  /** The broker's timestamp. */
  time: number;
  text: string;
  header(name: string): string | undefined;
}

export interface WriteOptions {
  /** Write only if this is the subject's last sequence; 0 means that it must have none. */
  expected?: number;
  /** Write only if no message with this id was written in the stream's duplicate window. */
  messageId?: string;
  headers?: Headers;
  /** Milliseconds to keep trying; the connection's timeout by default. */
  patience?: number;
  /** False keeps a full store from pruning itself to make room for this. */
  mayPrune?: boolean;
}

type Answer<T> = T & { error?: ApiError };
export type Selector = { last_by_subj: string } | { seq: number; next_by_subj?: string };
interface RawEntry {
  subject: string;
  seq: number;
  time: string;
  data?: string;
  hdrs?: string;
}

export const EXPECTED_SEQUENCE = 'Nats-Expected-Last-Subject-Sequence';

/** A request sent while a stream changes leaders gets no answer at all, so one attempt may not use all the time. */
const ATTEMPT_TIMEOUT = 2000;

/** JetStream's API, riding out short gaps in service. Every read is answered by the stream's leader. */
export class JetStream {
  /** Creates a stream that turned out to be missing, and says whether it is one that may be created. */
  restore: (stream: string) => Promise<boolean> = async () => false;
  private readonly failover: Failover;
  private readonly bigMessages = new BigMessages(this);
  private readonly batches = new Map<string, Batches>();

  constructor(
    readonly broker: Broker,
    readonly layout: Layout,
  ) {
    this.failover = new Failover(broker, [layout.tasks.name, layout.elections.name, layout.processes.name]);
  }

  /** Calls the API. An error whose number is in `tolerated` gives undefined. */
  api<T>(path: string, body?: object): Promise<T>;
  api<T>(path: string, body: object | undefined, tolerated: number[], patience?: number): Promise<T | undefined>;
  api<T>(path: string, body?: object, tolerated: number[] = [], patience?: number): Promise<T | undefined> {
    const subject = `${this.broker.settings.apiPrefix}.${path}`;
    return this.persist(patience, async (timeout) => {
      const reply = await this.broker.request(
        subject,
        body ? JSON.stringify(body) : '',
        timeout,
        undefined,
        this.failover.doubt,
      );
      if (reply.status === 503) throw noJetStream(this.broker);
      const answer = JSON.parse(reply.text) as Answer<T>;
      if (!answer.error) return answer;
      if (tolerated.includes(answer.error.err_code ?? 0)) return undefined;
      throw fromApiError(answer.error, this.broker);
    });
  }

  /** The newest message on a subject. */
  last(stream: string, subject: string, patience?: number): Promise<StreamMessage | undefined> {
    return this.get(stream, { last_by_subj: subject }, patience);
  }

  at(stream: string, sequence: number): Promise<StreamMessage | undefined> {
    return this.get(stream, { seq: sequence });
  }

  /** The first message after a sequence that matches a filter. */
  next(stream: string, filter: string, after: number): Promise<StreamMessage | undefined> {
    return this.get(stream, { seq: after + 1, next_by_subj: filter });
  }

  /** Removes one message, and says whether it was there. */
  async remove(stream: string, sequence: number): Promise<boolean> {
    const body = { seq: sequence, no_erase: true };
    return (await this.api(`STREAM.MSG.DELETE.${stream}`, body, NOT_DELETED)) !== undefined;
  }

  /**
   * Stores a message and returns its sequence, or undefined when a condition in `options` stopped it. A write that got
   * no answer is repeated and then read back, so the caller learns what happened unless this throws.
   */
  write(stream: string, subject: string, text: string, options: WriteOptions = {}): Promise<number | undefined> {
    if (!this.bigMessages.isBig(stream, text)) return this.send(stream, subject, text, options);
    return this.bigMessages.announce().then(() => this.send(stream, subject, text, options));
  }

  /** Whether writes to a stream that are made together should go as one batch. */
  protected takesBatches(_stream: string): boolean {
    return false;
  }

  private batchesOf(stream: string): Batches {
    let batches = this.batches.get(stream);
    if (!batches) {
      batches = new Batches(this.broker, this.failover.doubt);
      this.batches.set(stream, batches);
    }
    return batches;
  }

  private send(stream: string, subject: string, text: string, options: WriteOptions): Promise<number | undefined> {
    const { expected, messageId } = options;
    const headers = { ...options.headers };
    if (expected !== undefined) headers[EXPECTED_SEQUENCE] = String(expected);
    if (messageId !== undefined) headers['Nats-Msg-Id'] = messageId;
    const { apiPrefix } = this.broker.settings;
    // Buckets in another domain or account are written through its API prefix.
    const target = apiPrefix !== '$JS.API' && subject.startsWith('$KV.') ? `${apiPrefix}.${subject}` : subject;

    // Only a write that is safe to repeat may share the fate of others.
    const batched =
      this.takesBatches(stream) && (expected ?? messageId) !== undefined && text.length <= LARGEST_BATCHED;

    let attempts = 0;
    return this.persist(options.patience, async (timeout) => {
      let reply = await (++attempts === 1 && batched
        ? this.batchesOf(stream).write(target, text, timeout, headers)
        : this.broker.request(target, text, timeout, headers, this.failover.doubt));
      if (typeof reply === 'number') return reply;
      if (reply === 'unsure') {
        attempts++;
        reply = await this.broker.request(target, text, timeout, headers, this.failover.doubt);
      }
      const answer = reply.text;
      if (answer === '' && reply.status === 503) throw await this.explainSilence(stream, timeout);
      const ack = parseJson(answer) as Answer<{ seq?: number; duplicate?: boolean }> | undefined;
      if (!isObject(ack) || (!ack.error && !ack.seq)) throw notSettled(stream);
      if (!ack.error && !ack.duplicate) return ack.seq;
      const number = ack.error?.err_code;
      if (ack.error && number !== WRONG_SEQUENCE && number !== WRITE_IN_FLIGHT) {
        throw fromApiError(ack.error, this.broker);
      }
      if (attempts === 1 && number !== WRITE_IN_FLIGHT) return undefined;

      const stored = await this.last(stream, subject, timeout);
      const unchanged = (stored?.sequence ?? 0) === expected;
      if (unchanged && ack.error) throw notSettled(stream);
      const same = Object.entries(options.headers ?? {}).every(([name, value]) => stored?.header(name) === value);
      return !unchanged && same && stored?.text === text ? stored.sequence : undefined;
    });
  }

  private get(stream: string, selector: Selector, patience?: number): Promise<StreamMessage | undefined> {
    return this.bigMessages.isAtRisk(stream)
      ? this.getOverLeaf(stream, selector, patience)
      : this.getByRequest(stream, selector, patience);
  }

  private getOverLeaf(stream: string, selector: Selector, patience?: number): Promise<StreamMessage | undefined> {
    const { bigMessages } = this;
    return this.persist(patience, async (timeout) => {
      const found = (await bigMessages.exist()) && (await readOne(this, stream, selector));
      if (found && !('last_by_subj' in selector)) return found;
      // A consumer may be on a replica that is behind, so the leader has the last word.
      const newer = found &&
        'last_by_subj' in selector && { seq: found.sequence + 1, next_by_subj: selector.last_by_subj };
      // No more than one attempt's time, so that a request that gets no answer is not repeated.
      const answer = await this.getByRequest(stream, newer || selector, Math.min(timeout, ATTEMPT_TIMEOUT)).catch(
        (error: unknown) => {
          bigMessages.suspect(error);
          throw error;
        },
      );
      return answer ?? (found || undefined);
    });
  }

  private async getByRequest(
    stream: string,
    selector: Selector,
    patience?: number,
  ): Promise<StreamMessage | undefined> {
    const ask = (): Promise<{ message: RawEntry } | undefined> =>
      this.api(`STREAM.MSG.GET.${stream}`, selector, [NO_MESSAGE], patience);
    const answer = await ask().catch(async (error: unknown) => {
      if (hasReason(error, 'stream_not_found') && (await this.restore(stream))) return ask();
      throw error;
    });
    if (!answer) return undefined;
    const { subject, seq, time, data = '', hdrs = '' } = answer.message;
    return {
      subject,
      sequence: seq,
      time: this.broker.clock.fromBroker(Date.parse(time)),
      text: Buffer.from(data, 'base64').toString(),
      header: (name) => {
        const lines = Buffer.from(hdrs, 'base64').toString().split('\r\n');
        return lines
          .find((line) => line.startsWith(`${name}:`))
          ?.slice(name.length + 1)
          .trim();
      },
    };
  }

  /** "No responders" means no JetStream, no stream, or a stream between leaders. Only the last is worth a retry. */
  private async explainSilence(stream: string, patience: number): Promise<AjcError> {
    try {
      await this.api(`STREAM.INFO.${stream}`, undefined, [], patience);
    } catch (error) {
      if (!hasReason(error, 'stream_not_found') || !(await this.restore(stream))) throw error;
    }
    return notSettled(stream);
  }

  private async persist<T>(patience: number | undefined, attempt: (timeout: number) => Promise<T>): Promise<T> {
    const { clock, settings } = this.broker;
    let left = patience ?? settings.timeout;
    const deadline = clock.monotonic() + left;
    for (let pause = 5; ; pause = Math.min(250, pause * 2)) {
      try {
        return await attempt(Math.min(left, Math.max(ATTEMPT_TIMEOUT, left / 2)));
      } catch (error) {
        const passing = hasCode(error, 'unavailable') && error.reason !== 'jetstream_disabled' && !this.broker.closed;
        if (hasReason(error, 'no_leader') || hasReason(error, 'no_responders')) this.failover.doubt();
        left = deadline - clock.monotonic() - pause;
        if (!passing || left < 50) throw error;
        await sleep(clock, pause);
      }
    }
  }
}

function notSettled(stream: string): AjcError {
  return new AjcError('unavailable', `stream ${stream} is not taking writes; it may be electing a leader`, {
    reason: 'no_leader',
  });
}
