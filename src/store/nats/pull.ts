import { toNanoseconds } from '../../base/duration.js';
import { AjcError } from '../../base/errors.js';
import type { Broker, Message } from './broker.js';
import type { StreamMessage } from './jetstream.js';

/** A stream's message as a consumer delivered it. */
export class Delivery implements StreamMessage {
  readonly sequence: number;
  readonly time: number;
  /** Its place among all that the consumer delivered. A gap shows a lost message. */
  readonly position: number;
  /** How many more the consumer knows of. */
  readonly pending: number;

  constructor(
    private readonly message: Message,
    private readonly broker: Broker,
  ) {
    // $JS.ACK.<stream>.<consumer>.<deliveries>.<sequence>.<position>.<time>.<pending>, with or without a domain and
    // an account before the stream.
    const tokens = message.reply.split('.');
    const first = tokens.length === 9 ? 5 : 7;
    this.sequence = Number(tokens[first]);
    this.position = Number(tokens[first + 1]);
    this.time = broker.clock.fromBroker(Number(tokens[first + 2]?.slice(0, -6)));
    this.pending = Number(tokens[first + 3]);
  }

  get subject(): string {
    return this.message.subject;
  }

  get text(): string {
    return this.message.text;
  }

  header(name: string): string | undefined {
    return this.message.header(name);
  }

  ack(): void {
    this.broker.publish(this.message.reply);
  }

  /** Starts the consumer's wait for an ack afresh. */
  keep(): void {
    this.broker.publish(this.message.reply, '+WPI');
  }
}

export interface PullRequest {
  stream: string;
  consumer: string;
  batch: number;
  /** Milliseconds to wait for messages. */
  wait: number;
  /** End as soon as something was delivered and nothing more is ready, rather than wait to fill the batch. */
  eager: boolean;
  maxBytes?: number;
}

export interface Pull {
  /** Resolves when no more will be delivered. It rejects when the consumer could not be asked. */
  done: Promise<void>;
  /** Ends it early. Messages already on their way are still delivered. */
  cancel(): void;
}

/** How long past its own expiry a pull is given, in case the server's word that it ended is lost. */
const GRACE = 1500;

export function pull(broker: Broker, request: PullRequest, receive: (delivery: Delivery) => void): Pull {
  const { stream, consumer, batch, wait, eager, maxBytes } = request;
  let cancel = (): void => {};
  const done = new Promise<void>((resolve, reject) => {
    if (!broker.connected) throw broker.disconnected();
    let received = 0;
    const finish = (error?: AjcError): void => {
      cancelTimer();
      stopListening();
      subscription.close();
      cancel = () => {};
      if (error) reject(error);
      else resolve();
    };
    const drain = (): void => {
      cancel = () => {};
      void subscription.drain().then(() => finish());
    };
    // 404 and 408 say that nothing is ready. A 409 is normal only when it ends a batch at its size in bytes.
    const refusal = ({ status, description }: Message): AjcError | undefined => {
      if (status === 404 || status === 408 || /Size Exceeds MaxBytes|Batch Completed/.test(description))
        return undefined;
      const words = status === 503 ? 'it does not answer' : `${description} (${status})`;
      const message = `consumer ${consumer} of stream ${stream} ended a pull: ${words}`;
      return new AjcError('unavailable', message, { reason: 'pull_refused' });
    };
    const deliver = (message: Message): void => {
      if (message.reply === '') finish(refusal(message));
      else {
        receive(new Delivery(message, broker));
        if (++received === batch) finish();
      }
    };
    const subject = `${broker.settings.apiPrefix}.CONSUMER.MSG.NEXT.${stream}.${consumer}`;
    const body = JSON.stringify({ batch, expires: toNanoseconds(wait), no_wait: eager, max_bytes: maxBytes });
    const subscription = broker.requestMany(subject, body, deliver, finish);
    const cancelTimer = broker.clock.setTimer(wait + GRACE, drain);
    const stopListening = broker.onChange(() => finish(broker.disconnected()));
    cancel = drain;
  });
  return { done, cancel: () => cancel() };
}
