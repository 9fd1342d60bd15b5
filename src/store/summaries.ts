import { amount, Shape, text } from '../base/shape.js';
import { MIB } from '../base/size.js';
import { type Row, type Stretch, type Summary, summarize, summaryShape } from '../model/summary.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';
import { readUnordered } from './nats/reader.js';
import { OptionalStream } from './optional-stream.js';
import type { StreamStatus, Streams } from './streams.js';

const USUAL_SIZE = 256 * MIB;

/** The summaries of the task stream and their rows, each under the sequence after which it begins. */
export class Summaries {
  private readonly stream: OptionalStream;
  private readonly heads: Documents<Summary>;
  private readonly tables: Documents<{ until: number; rows: string }>;

  constructor(
    private readonly js: JetStream,
    streams: Streams,
  ) {
    const { name, prefix } = js.layout.summaries;
    this.stream = new OptionalStream(js, streams, js.layout.summaries, USUAL_SIZE);
    this.heads = new Documents(js, name, `${prefix}head.`, summaryShape);
    this.tables = new Documents(js, name, `${prefix}rows.`, new Shape({ until: amount, rows: text }));
  }

  /** Lowest first. */
  async list(): Promise<Summary[]> {
    const found = new Map<number, Summary>();
    for await (const { value } of this.stream.readAll(this.heads.list('*'))) if (value) found.set(value.after, value);
    return [...found.values()].sort((a, b) => a.after - b.after);
  }

  /** Undefined when the summary has been removed or cut short since it was listed. */
  async rowsOf({ after, until }: Summary): Promise<Row[] | undefined> {
    const { unpackRows } = await import('./summary-rows.js');
    const table = (await this.stream.read(this.tables.get(`${after}`)))?.value;
    const rows = table && table.until >= until ? unpackRows(table.rows) : undefined;
    return rows?.filter(({ sequence }) => sequence <= until);
  }

  /** Stores the rows of a stretch as one summary, or as several if they are too big for a message. */
  async put({ after, until }: Stretch, rows: Row[], tasks: StreamStatus): Promise<Summary[]> {
    const { packRows } = await import('./summary-rows.js');
    const { maxPayload, clock } = this.js.broker;
    const summary = summarize({ after, until }, rows, clock.fromBroker(tasks.lastTime));
    const packed = packRows(rows);
    const half = rows.length >> 1;
    const middle = rows[half - 1]?.sequence;
    if (middle !== undefined && Math.max(packed.length, summary.words.length) > maxPayload / 2) {
      const lower = await this.put({ after, until: middle }, rows.slice(0, half), tasks);
      return [...lower, ...(await this.put({ after: middle, until }, rows.slice(half), tasks))];
    }
    await this.stream.write(() => this.tables.put(`${after}`, { until, rows: packed }, { mayPrune: false }));
    await this.heads.put(`${after}`, summary, { mayPrune: false });
    return [summary];
  }

  async remove({ after }: Summary): Promise<void> {
    for (const documents of [this.heads, this.tables]) {
      const stored = await this.stream.read<{ sequence: number }>(documents.get(`${after}`));
      if (stored?.sequence) await documents.remove(stored.sequence);
    }
  }

  /**
   * False when the task stream has used their sequences again, as it does once it has been made anew, has been
   * restored, or has lost its last writes. The last record that they cover is then newer than its summary.
   */
  async describe(summaries: Summary[], tasks: StreamStatus): Promise<boolean> {
    for (const { after, until, written } of [...summaries].sort((a, b) => b.until - a.until)) {
      if (until > tasks.lastSequence) return false;
      for (let end = until, width = 1; end > Math.max(after, tasks.firstSequence - 1); end -= width, width *= 8) {
        const stretch = { after: Math.max(after, end - width), until: end };
        let newest = 0;
        for await (const batch of readUnordered(this.js, tasks.name, stretch, tasks.messages)) {
          for (const { time } of batch) newest = Math.max(newest, time);
        }
        // A consumer's times may be rounded otherwise.
        if (newest > 0) return newest <= written + 1;
      }
    }
    return true;
  }
}
