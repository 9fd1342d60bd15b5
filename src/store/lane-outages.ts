import { within } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { AjcError, hasCode } from '../base/errors.js';
import { CONSUMER, type Lane, NO_STREAM_OR_CONSUMER } from './lanes.js';
import type { JetStream } from './nats/jetstream.js';

/** How long requests wait to hear that their lane is back. */
const GLANCE = SECOND / 2;
const PROBE_PATIENCE = 2 * SECOND;

interface Outage {
  cause: AjcError;
  /** Of the connection. What was learnt over an earlier one is void. */
  generation: number;
  /** Set while the lane is being asked whether it is back. */
  glance?: Promise<unknown>;
}

const shared = new WeakMap<JetStream, LaneOutages>();

/**
 * Remembers the lanes that have stopped answering. A request to one then fails at once rather than at its timeout, so
 * that a loop over the tasks of many queues is not held up by each task of a dead one.
 */
export class LaneOutages {
  private readonly down = new Map<string, Outage>();

  private constructor(private readonly js: JetStream) {}

  /** All who use one connection share what it has learnt. */
  static of(js: JetStream): LaneOutages {
    const outages = shared.get(js) ?? new LaneOutages(js);
    shared.set(js, outages);
    return outages;
  }

  /** Rejects with the reason `queue_offline` when JetStream answers, but not for this lane. */
  async guard<T>(lane: Lane, request: () => Promise<T>): Promise<T> {
    const { broker } = this.js;
    const known = this.down.get(lane.stream);
    if (known?.generation === broker.generation) await this.requireBack(lane, known);
    const { generation } = broker;
    try {
      return await request();
    } catch (cause) {
      if (!hasCode(cause, 'unavailable') || !(await this.isListed(lane))) throw cause;
      this.down.set(lane.stream, { cause, generation });
      throw offline(lane, cause);
    }
  }

  private async requireBack(lane: Lane, outage: Outage): Promise<void> {
    outage.glance ??= within(this.js.broker.clock, GLANCE, this.probe(lane, outage));
    await outage.glance;
    if (this.down.has(lane.stream)) throw offline(lane, outage.cause);
  }

  private async probe({ stream }: Lane, outage: Outage): Promise<void> {
    try {
      await this.js.api(`CONSUMER.INFO.${stream}.${CONSUMER}`, undefined, NO_STREAM_OR_CONSUMER, PROBE_PATIENCE);
      this.down.delete(stream);
    } finally {
      outage.glance = undefined;
    }
  }

  private async isListed({ prefix, stream }: Lane): Promise<boolean> {
    if (!this.js.broker.connected) return false;
    const asked = this.js.api<{ streams: string[] | null }>('STREAM.NAMES', { subject: `${prefix}>` }, [], SECOND);
    return (await asked.catch(() => undefined))?.streams?.includes(stream) === true;
  }
}

function offline({ queue, stream }: Lane, cause: AjcError): AjcError {
  const message = `queue ${queue} is offline, since the servers that hold ${stream} do not answer: ${cause.message}`;
  return new AjcError('unavailable', message, { reason: 'queue_offline', cause });
}
