import { MINUTE } from '../base/duration.js';
import { AjcError, hasCode } from '../base/errors.js';
import { parseJson } from '../base/shape.js';
import { MIB } from '../base/size.js';
import { type LogEntry, logEntryShape } from '../model/log.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';
import { OptionalStream } from './optional-stream.js';
import type { Streams } from './streams.js';

const USUAL_SIZE = 256 * MIB;

/** What tasks have printed, with one subject for each task. */
export class Logs {
  readonly stream: OptionalStream;
  private readonly entries: Documents<LogEntry>;
  /** On the monotonic clock. */
  private purgeFrom = 0;

  constructor(
    private readonly js: JetStream,
    streams: Streams,
  ) {
    const { logs } = js.layout;
    this.stream = new OptionalStream(js, streams, logs, USUAL_SIZE);
    this.entries = new Documents(js, logs.name, logs.prefix, logEntryShape);
  }

  /** Returns the entry's sequence, unless an earlier call has stored it. */
  append(task: string, entry: LogEntry): Promise<number | undefined> {
    const messageId = `${task}.${entry.started}.${entry.offset + entry.size}`;
    return this.stream.write(() => this.entries.put(task, entry, { messageId, mayPrune: false }));
  }

  async remove(sequence: number): Promise<void> {
    await this.entries.remove(sequence);
  }

  /** A task's entries after a sequence, oldest first. */
  async *list(task: string, after = 0): AsyncGenerator<{ entry: LogEntry; sequence: number }> {
    for await (const { value, sequence } of this.stream.readAll(this.entries.list(task, after))) {
      if (value) yield { entry: value, sequence };
    }
  }

  /** The entries of the try that printed last, newest first, as far back as none is missing. */
  async *backwards(task: string): AsyncGenerator<LogEntry> {
    for (let entry = (await this.stream.read(this.entries.get(task)))?.value; entry; ) {
      yield entry;
      const message = entry.previous && !entry.cut ? await this.js.at(this.entries.stream, entry.previous) : undefined;
      const earlier = parseJson(message?.text ?? '');
      entry = logEntryShape.fits(earlier) && earlier.offset < entry.offset ? earlier : undefined;
    }
  }

  /** When the oldest entry was stored: Infinity if there is none, and 0 if the stream does not answer. */
  async oldest(): Promise<number> {
    const first = this.stream.read(this.js.next(this.entries.stream, '>', 0));
    return first.then(
      (entry) => entry?.time ?? Infinity,
      () => 0,
    );
  }

  /** Removes the logs of a task, or with `*` of all. Should that fail, the stream's size limit removes them in time. */
  async forget(task: string): Promise<void> {
    const { clock } = this.js.broker;
    if (clock.monotonic() < this.purgeFrom) return;
    try {
      // Asking first is cheaper for the server than a purge that finds nothing, and needs no permission of its own.
      if ((await this.entries.get(task)).sequence > 0) await this.entries.purge(task);
    } catch (error) {
      if (!(error instanceof AjcError)) throw error;
      if (hasCode(error, 'unauthorized') || hasCode(error, 'unavailable')) this.purgeFrom = clock.monotonic() + MINUTE;
    }
  }
}
