import type { ConsumerInfo } from 'nats';
import { toNanoseconds } from '../base/duration.js';
import { hasReason, invalid, messageOf } from '../base/errors.js';
import type { NewQueueLimits } from '../model/queue.js';
import { CONSUMER, type Lane, NO_STREAM_OR_CONSUMER } from './lanes.js';
import type { JetStream } from './nats/jetstream.js';

/** The consumer through which workers take a lane's items. It holds the queue's run time, concurrency and tries. */
export class LaneConsumers {
  constructor(private readonly js: JetStream) {}

  find(lane: Lane): Promise<ConsumerInfo | undefined> {
    return this.js.api(`CONSUMER.INFO.${lane.stream}.${CONSUMER}`, undefined, NO_STREAM_OR_CONSUMER);
  }

  /**
   * False if another process got there first with other limits, which then stand. A concurrency above what NATS allows
   * is lowered to that, unless it must be `exact`.
   */
  async create(lane: Lane, limits: NewQueueLimits, exact = false): Promise<boolean> {
    try {
      await this.put(lane, configOf(limits), 'create');
      return true;
    } catch (error) {
      if (hasReason(error, 'already_exists') || (await this.find(lane))) return false;
      const most = mostAllowed(error);
      if (exact || most === undefined || most >= limits.concurrency) throw explained(error, limits);
      return this.create(lane, { ...limits, concurrency: most });
    }
  }

  async update(lane: Lane, limits: NewQueueLimits): Promise<void> {
    const config = { ...(await this.find(lane))?.config, ...configOf(limits) };
    await this.put(lane, config).catch((error: unknown) => {
      throw explained(error, limits);
    });
  }

  private async put({ stream }: Lane, settings: object, action?: 'create'): Promise<void> {
    const config = { durable_name: CONSUMER, deliver_policy: 'all', ack_policy: 'explicit', ...settings };
    await this.js.api(`CONSUMER.DURABLE.CREATE.${stream}.${CONSUMER}`, { stream_name: stream, config, action });
  }
}

function configOf({ runTime, concurrency, maxTries }: NewQueueLimits): object {
  return { ack_wait: toNanoseconds(runTime), max_ack_pending: concurrency || -1, max_deliver: maxTries || -1 };
}

/** A server tells its own `max_ack_pending` nowhere but in the text of a refusal. */
function mostAllowed(error: unknown): number | undefined {
  const most = /max ack pending exceeds system limit of (\d+)/.exec(messageOf(error))?.[1];
  return most === undefined ? undefined : Number(most);
}

function explained(cause: unknown, { concurrency }: NewQueueLimits): unknown {
  const most = mostAllowed(cause);
  if (most === undefined) return cause;
  const fault = `a concurrency of ${concurrency} is more than the ${most} that NATS allows (max_ack_pending)`;
  const details = { field: 'concurrency', reason: 'refused_limits', cause };
  return invalid(`${fault}; choose at most ${most}, or raise that limit`, details);
}
