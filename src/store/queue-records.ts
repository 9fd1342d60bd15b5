import { AjcError, messageOf } from '../base/errors.js';
import { isObject, parseJson } from '../base/shape.js';
import { type QueueControls, queueControlsShape } from '../model/queue.js';
import { parseRate } from '../model/rate.js';
import { Documents, isDeleteMarker } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

/** A queue's pause and rate, as far as they can be read. */
export interface QueueRecord {
  controls: QueueControls;
  /** Milliseconds between two starts over all workers, when it has a rate. */
  spacing?: number;
  /** What is wrong with it. Workers then take nothing from the queue, since it may have held a pause or a rate. */
  fault?: AjcError;
}

/** Reads the records of queues, telling one that is junk from one that is absent. */
export class QueueRecords {
  private readonly keys: Documents<QueueControls>;

  constructor(private readonly js: JetStream) {
    const { name, prefix } = js.layout.configuration;
    this.keys = new Documents(js, name, `${prefix}queues.`, queueControlsShape);
  }

  async get(queue: string): Promise<QueueRecord> {
    const entry = await this.js.last(this.keys.stream, this.keys.subject(queue));
    if (!entry || isDeleteMarker(entry)) return { controls: {} };
    const controls = parseJson(entry.text);
    if (!queueControlsShape.fits(controls)) return junk(queue, readable(controls), queueControlsShape.fault(controls));
    try {
      return { controls, spacing: controls.rate === undefined ? undefined : parseRate(controls.rate) };
    } catch (error) {
      return junk(queue, controls, messageOf(error));
    }
  }

  /** Changes some fields, and drops any that cannot be read. */
  async change(queue: string, changes: QueueControls): Promise<void> {
    for (;;) {
      const entry = await this.js.last(this.keys.stream, this.keys.subject(queue));
      const before = !entry || isDeleteMarker(entry) ? '{}' : entry.text;
      const changed = { ...readable(parseJson(before)), ...changes };
      if (JSON.stringify(changed) === before) return;
      if (await this.keys.put(queue, changed, { expected: entry?.sequence ?? 0 })) return;
    }
  }
}

function readable(record: unknown): QueueControls {
  const fields = Object.entries(isObject(record) ? record : {});
  return Object.fromEntries(fields.filter(([field, value]) => queueControlsShape.fits({ [field]: value })));
}

function junk(queue: string, controls: QueueControls, cause: string | undefined): QueueRecord {
  const fix = `mend it with "ajc queue configure ${queue} --rate none", or with the rate that it is to have`;
  const message = `queue ${queue} gives out no tasks, since its record cannot be read: ${cause}; ${fix}`;
  return { controls, fault: new AjcError('internal', message, { reason: 'queue_unreadable' }) };
}
