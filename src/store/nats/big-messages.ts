/**
 * JetStream answers a request for a stored message with the message in base64, which makes it a third longer. A leaf node
 * that is sent an answer over its `max_payload` drops its link, for all its clients. A consumer delivers a message as it
 * is, but costs three requests. So whoever stores a big message first leaves a flag, and a process whose streams are on
 * other servers reads through consumers once it has seen that flag.
 */
import { SingleFlight } from '../../base/async.js';
import { sleep } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { AjcError, hasCode } from '../../base/errors.js';
import type { JetStream } from './jetstream.js';

/** For how long a reader trusts that there is no flag. Whoever first sets it waits that long before storing anything big. */
const TRUST = SECOND;
/** Room for the rest of the answer, and for the message's headers. */
const ENVELOPE = 600;

export class BigMessages {
  private flagged = false;
  /** On the monotonic clock. */
  private lookedAt = -Infinity;
  private readonly flight = new SingleFlight<void>();

  constructor(private readonly js: JetStream) {}

  /** Whether the answer to a request for this message would be over the limit. */
  isBig(stream: string, text: string): boolean {
    const most = (this.js.broker.maxPayload * 3) / 4 - ENVELOPE;
    return text.length * 3 > most && this.mayHold(stream) && Buffer.byteLength(text) > most;
  }

  /** Sets the flag, if this user may. */
  announce(): Promise<void> {
    return this.flight.run('announce', async () => {
      if (this.flagged) return;
      const { name } = this.js.layout.state;
      try {
        const flag = await this.js.last(name, this.subject);
        if (!flag) await this.js.write(name, this.subject, '{}', { expected: 0 });
        await sleep(
          this.js.broker.clock,
          flag ? Math.min(TRUST, flag.time + TRUST - this.js.broker.clock.now()) : TRUST,
        );
      } catch (error) {
        if (!hasCode(error, 'unauthorized')) throw error;
      }
      this.flagged = true;
    });
  }

  /** Whether a stream can hold a big message, and is reached through a leaf node's link. */
  isAtRisk(stream: string): boolean {
    const { broker } = this.js;
    if (!this.mayHold(stream)) return false;
    const { jetstream, domain } = broker.link.greeting;
    const { apiPrefix } = broker.settings;
    return !jetstream || (apiPrefix !== '$JS.API' && apiPrefix !== `$JS.${domain}.API`);
  }

  async exist(): Promise<boolean> {
    const { clock } = this.js.broker;
    if (this.flagged || clock.monotonic() - this.lookedAt < TRUST) return this.flagged;
    await this.flight.run('look', async () => {
      const asked = clock.monotonic();
      if (await this.js.last(this.js.layout.state.name, this.subject)) this.flagged = true;
      this.lookedAt = asked;
    });
    return this.flagged;
  }

  /** The Go tool sets no flag. A read that gets no answer is the only sign of its big tasks. */
  suspect(error: unknown): void {
    if (error instanceof AjcError && error.reason === 'timeout') this.flagged = true;
  }

  private mayHold(stream: string): boolean {
    return stream === this.js.layout.tasks.name || stream === this.js.layout.configuration.name;
  }

  private get subject(): string {
    return `${this.js.layout.state.prefix}marks.big-messages`;
  }
}
