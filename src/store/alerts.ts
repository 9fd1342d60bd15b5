import { MIB } from '../base/size.js';
import {
  type DestinationRecord,
  destinationShape,
  type Incident,
  incidentShape,
  type WatchRecord,
  watchShape,
} from '../model/alert.js';
import { hashOf } from '../model/id.js';
import { type Document, Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';
import type { Notices } from './notices.js';
import { OptionalStream } from './optional-stream.js';
import type { Streams } from './streams.js';

const USUAL_SIZE = 16 * MIB;
/** The stream keeps every incident of a subject, but of the other entries only the last. */
const REPLACE = { 'Nats-Rollup': 'sub' };
const ABSENT = { key: '', value: undefined, sequence: 0, time: 0 };

/** Incidents, and how far the watch for them and each destination have got. Every write is conditional. */
export class Alerts {
  private readonly stream: OptionalStream;
  private readonly incidents: Documents<Incident>;
  private readonly watches: Documents<WatchRecord>;
  private readonly couriers: Documents<DestinationRecord>;

  constructor(
    js: JetStream,
    private readonly streams: Streams,
    private readonly notices: Notices,
  ) {
    const { alerts } = js.layout;
    this.stream = new OptionalStream(js, streams, alerts, USUAL_SIZE);
    this.incidents = new Documents(js, alerts.name, `${alerts.prefix}I.`, incidentShape);
    this.watches = new Documents(js, alerts.name, alerts.prefix, watchShape);
    this.couriers = new Documents(js, alerts.name, `${alerts.prefix}D.`, destinationShape);
  }

  /** Any text as the key of a subject or a destination. */
  keyOf(...parts: (string | undefined)[]): string {
    return hashOf(JSON.stringify(parts)).slice(0, 32);
  }

  async lastSequence(): Promise<number> {
    return (await this.streams.status(this.stream.layout.name))?.lastSequence ?? 0;
  }

  async lastIncident(subject: string): Promise<Document<Incident>> {
    return (await this.stream.read(this.incidents.get(subject))) ?? ABSENT;
  }

  /** Oldest first. */
  listIncidents(after = 0): AsyncGenerator<Document<Incident>> {
    return this.stream.readAll(this.incidents.list('*', after));
  }

  async raise(subject: string, incident: Incident, expected: number): Promise<number | undefined> {
    const sequence = await this.stream.write(() => this.incidents.put(subject, incident, { expected }));
    this.notices.send('alerts');
    return sequence;
  }

  async watch(): Promise<Document<WatchRecord>> {
    return (await this.stream.read(this.watches.get('watch'))) ?? ABSENT;
  }

  putWatch(record: WatchRecord, expected: number): Promise<number | undefined> {
    return this.stream.write(() => this.watches.put('watch', record, { expected, headers: REPLACE }));
  }

  async destination(key: string): Promise<Document<DestinationRecord>> {
    return (await this.stream.read(this.couriers.get(key))) ?? ABSENT;
  }

  async destinations(): Promise<Document<DestinationRecord>[]> {
    const latest = new Map<string, Document<DestinationRecord>>();
    for await (const each of this.stream.readAll(this.couriers.list('*'))) latest.set(each.key, each);
    return [...latest.values()];
  }

  putDestination(key: string, record: DestinationRecord, expected: number): Promise<number | undefined> {
    return this.stream.write(() => this.couriers.put(key, record, { expected, headers: REPLACE }));
  }
}
