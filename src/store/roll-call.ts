import { sleep } from '../base/clock.js';
import type { Stall } from '../base/health.js';
import { amount, flag, listOf, optional, parseJson, Shape, text } from '../base/shape.js';
import type { Layout } from './layout.js';
import type { Broker, Subscription } from './nats/broker.js';

/** Nothing says that the last answer has come. */
const WAIT = 300;
const MOST_TOLD = 10;

export interface StalledProcess {
  /** Such as `worker "mail-1"`. */
  process: string;
  stalls: Stall[];
}

const stallShape = new Shape<Stall>({
  attempt: text,
  seconds: amount,
  error: text,
  cause: text,
  fix: optional(text),
  partial: flag,
});
const answerShape = new Shape<StalledProcess>({ process: text, stalls: listOf(stallShape.fits) });

/** How `ajc doctor` learns what daemons keep failing at. It uses no stream, since storing may be the very thing. */
export class RollCall {
  private readonly subject: string;

  constructor(
    private readonly broker: Broker,
    layout: Layout,
  ) {
    this.subject = `${layout.root}.N.roll-call`;
  }

  /** From now on this process answers, while it has something to tell. */
  answerAs(process: string): Subscription {
    const { broker, subject } = this;
    return broker.subscribe(subject, () => {
      const stalls = broker.health.stalls().slice(0, MOST_TOLD);
      if (stalls.length > 0) broker.publish(`${subject}.answer`, JSON.stringify({ process, stalls }));
    });
  }

  /** Undefined when this user may not ask. */
  async ask(): Promise<StalledProcess[] | undefined> {
    const { broker, subject } = this;
    const answers = new Map<string, StalledProcess>();
    const hearing = broker.subscribe(`${subject}.answer`, (message) => {
      const answer = parseJson(message.text);
      if (answerShape.fits(answer)) answers.set(answer.process, answer);
    });
    let allowed = true;
    const deny = (): void => {
      allowed = false;
    };
    const asking = broker.requestMany(subject, '', () => {}, deny);
    await sleep(broker.clock, WAIT);
    await Promise.all([hearing.drain(), asking.drain()]);
    return allowed ? [...answers.values()] : undefined;
  }
}
