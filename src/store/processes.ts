import { hasReason } from '../base/errors.js';
import { type ProcessRecord, processShape } from '../model/process.js';
import { Documents } from './documents.js';
import type { BrokerClock } from './nats/broker-clock.js';
import type { JetStream } from './nats/jetstream.js';

const REFUSAL_WAIT = 300;

export interface Heartbeat {
  process: ProcessRecord;
  sequence: number;
  time: number;
}

/** Heartbeats. The bucket drops one after ten seconds, so a process that has one is alive, or only just dead. */
export class Processes {
  private readonly beats: Documents<ProcessRecord>;

  constructor(
    private readonly js: JetStream,
    private readonly clock: BrokerClock,
  ) {
    this.beats = new Documents(js, js.layout.processes.name, js.layout.processes.prefix, processShape);
  }

  /** Stores a heartbeat, and reads the broker's time from it. */
  async beat(process: ProcessRecord): Promise<void> {
    const sent = this.clock.monotonic();
    const sequence = await this.beats.put(process.id, process);
    const answered = this.clock.monotonic();
    const stored = await this.beats.get(process.id);
    if (stored.sequence === sequence) this.clock.observe(stored.time, sent, answered);
  }

  async find(id: string): Promise<ProcessRecord | undefined> {
    return (await this.beats.get(id)).value;
  }

  /** Whether the broker has a connection to a worker. It refuses at once a request that nobody would receive. */
  isConnected(worker: string): Promise<boolean> {
    return this.js.broker.request(`${this.js.layout.root}.N.worker.${worker}`, '', REFUSAL_WAIT).then(
      ({ status }) => status !== 503,
      (error: unknown) => hasReason(error, 'timeout'),
    );
  }

  async leave(id: string): Promise<void> {
    await this.beats.markDeleted(id, { patience: 500 });
  }

  /** The latest heartbeat of each process. */
  async list(): Promise<Heartbeat[]> {
    const latest = new Map<string, Heartbeat>();
    for await (const { key, value, sequence, time } of this.beats.list('*')) {
      if (value) latest.set(key, { process: value, sequence, time });
      else latest.delete(key);
    }
    return [...latest.values()];
  }
}
