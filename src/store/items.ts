import { AjcError, hasCode, hasReason } from '../base/errors.js';
import { memberText } from '../base/json-text.js';
import { isObject, parseJson } from '../base/shape.js';
import type { Meter } from '../model/meter.js';
import { keepResultTexts } from '../model/result-text.js';
import type { TaskRecord } from '../model/task.js';
import { taskShape } from '../model/task-shape.js';
import { LaneOutages } from './lane-outages.js';
import { CONSUMER, type Lane } from './lanes.js';
import type { Subscription } from './nats/broker.js';
import type { JetStream, StreamMessage, WriteOptions } from './nats/jetstream.js';
import { type Delivery, type Pull, type PullRequest, pull } from './nats/pull.js';
import { MAX_RIDER, type StoredTask } from './tasks.js';

/** A task's place in a queue. */
export interface Item {
  /** From the subject, which holds even when the body is junk. */
  taskId: string;
  sequence: number;
  time: number;
}

/** An item in a worker's hands. */
export interface HeldItem extends Item {
  lane: Lane;
  corrupt: boolean;
  /** The record as it was when the item was written. Only a conditional write proves that it still is. */
  rider: StoredTask | undefined;
  delivery: Pick<Delivery, 'ack' | 'keep'>;
}

/** The items in queues. */
export class Items {
  private readonly outages: LaneOutages;

  constructor(
    private readonly js: JetStream,
    private readonly meter: Meter,
  ) {
    this.outages = LaneOutages.of(js);
  }

  /** Adds a task's first item, unless it has one or has had one lately. Says whether it did. */
  add(lane: Lane, task: StoredTask, patience?: number): Promise<boolean> {
    const { id } = task.record;
    return this.write(lane, id, riderOf(task), { expected: 0, messageId: id, patience });
  }

  /**
   * Puts a task at the back of its queue, replacing any item that it has and so freeing that one's place among the
   * running. `occasion` names this deliberate repeat, so that only a repeat of the repeat is dropped.
   */
  async replace(lane: Lane, id: string, occasion: string, task?: StoredTask): Promise<void> {
    await this.write(lane, id, task ? riderOf(task) : '', { messageId: `${id}.${occasion}` });
  }

  async find(lane: Lane, id: string): Promise<Item | undefined> {
    const entry = await this.ask(lane, () => this.js.last(lane.stream, lane.prefix + id));
    return entry && toItem(lane, entry);
  }

  /** The first item after a sequence. */
  async next(lane: Lane, after: number): Promise<Item | undefined> {
    const entry = await this.ask(lane, () => this.js.next(lane.stream, `${lane.prefix}>`, after));
    return entry && toItem(lane, entry);
  }

  async remove(lane: Lane, item: Pick<Item, 'sequence'>): Promise<void> {
    await this.ask(lane, () => this.js.remove(lane.stream, item.sequence));
  }

  pull(lane: Lane, size: Pick<PullRequest, 'batch' | 'wait' | 'eager'>, receive: (item: HeldItem) => void): Pull {
    this.meter.add('queue_poll_total', { queue: lane.queue });
    return pull(this.js.broker, { stream: lane.stream, consumer: CONSUMER, ...size }, (delivery) => {
      const { sequence, time } = delivery;
      const taskId = delivery.subject.slice(lane.prefix.length);
      const body = parseJson(delivery.text);
      const corrupt = !isObject(body) || body.job !== taskId;
      const rider =
        !corrupt && Number.isInteger(body.sequence) && taskShape.fits(body.record) && body.record.id === taskId
          ? { record: withResultTexts(body.record, delivery.text), sequence: Number(body.sequence), time }
          : undefined;
      receive({ taskId, sequence, time, lane, corrupt, rider, delivery });
    });
  }

  /** Calls back once, when anybody next sends an item to the lane. It may not be stored yet. */
  onNext(lane: Lane, wake: () => void): Subscription {
    return this.js.broker.subscribe(`${lane.prefix}>`, wake, 1);
  }

  /** A lane that does not exist has no items. */
  private async ask<T>(lane: Lane, request: () => Promise<T>): Promise<T | undefined> {
    try {
      return await this.outages.guard(lane, request);
    } catch (error) {
      if (hasReason(error, 'stream_not_found')) return undefined;
      throw error;
    }
  }

  private async write(lane: Lane, id: string, extra: string, options: WriteOptions): Promise<boolean> {
    const { queue } = lane;
    try {
      const sequence = await this.js.write(lane.stream, lane.prefix + id, `{"kind":0,"job":"${id}"${extra}}`, options);
      if (sequence !== undefined) this.meter.add('queue_enqueue_count', { queue });
      return sequence !== undefined;
    } catch (error) {
      if (!hasReason(error, 'stream_not_found')) this.meter.add('queue_enqueue_error_count', { queue });
      if (hasCode(error, 'queue_full')) throw new AjcError('queue_full', `queue ${queue} is full: ${error.message}`);
      throw error;
    }
  }
}

function withResultTexts(rider: TaskRecord, item: string): TaskRecord {
  return rider.dependency_results ? keepResultTexts(rider, memberText(item, 'record')) : rider;
}

function riderOf({ sequence, text }: StoredTask): string {
  return text && text.length <= MAX_RIDER ? `,"sequence":${sequence},"record":${text}` : '';
}

function toItem(lane: Lane, { subject, sequence, time }: StreamMessage): Item {
  return { taskId: subject.slice(lane.prefix.length), sequence, time };
}
