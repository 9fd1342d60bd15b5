import { within } from '../../base/async.js';
import { Alarm } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { maskOutput } from '../../base/mask.js';
import { KIB } from '../../base/size.js';
import type { LogChunk, LogSource } from '../../model/log.js';
import type { TaskRecord } from '../../model/task.js';
import { Backlog, type Piece } from './backlog.js';
import { LineReader } from './line-reader.js';
import type { LogWriter } from './log-writer.js';

const WRITE_INTERVAL = SECOND / 5;
/** For a try that has printed more than is kept whole. */
const SLOW_WRITE_INTERVAL = SECOND / 2;
/** Of what it prints from then on, the last this many bytes are kept. */
const KEPT_END = 256 * KIB;
/** How long the outcome of a try waits for its last lines. They are still stored if they take longer. */
const LAST_LINES = 2 * SECOND;
/** What storing an entry costs besides its chunks. */
const ENTRY_OVERHEAD = 300;

/** Stores what one try prints, as it comes. Adding to it never waits, and never fails. */
export class TryLog {
  private readonly backlog = new Backlog();
  private readonly readers = new Map<LogSource, LineReader>();
  private readonly alarm: Alarm;
  private secretValues: readonly string[] = [];
  private writing: Promise<void> | undefined;
  private closed = false;
  private offset = 0;
  private cut = 0;
  private previous: number | undefined;
  /** The entries after those that are kept whole, oldest first. */
  private readonly end: { sequence: number; size: number }[] = [];

  constructor(
    private readonly writer: LogWriter,
    private readonly task: TaskRecord,
  ) {
    this.alarm = new Alarm(writer.clock);
  }

  add(source: LogSource, bytes: Buffer, secretValues?: readonly string[]): void {
    if (this.closed || bytes.length === 0) return;
    this.secretValues = secretValues ?? this.secretValues;
    this.backlog.add(source, bytes, this.writer.clock.now());
    this.writing ??= this.keepWriting();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.alarm.ring();
    this.writing ??= this.keepWriting();
    await within(this.writer.clock, LAST_LINES, this.writing);
  }

  private async keepWriting(): Promise<void> {
    for (let isLast = false; !isLast; ) {
      await this.alarm.sleep(this.backlog.isOverflowing ? SLOW_WRITE_INTERVAL : WRITE_INTERVAL);
      isLast = this.closed;
      const { whole, newest } = this.backlog.take();
      await this.write(this.toChunks(whole, newest.length === 0, isLast), false);
      this.cut += newest.reduce((sum, { cut }) => sum + cut, 0);
      if (newest.length > 0) await this.write(this.toChunks(newest, true, isLast), true);
      if (this.backlog.isEmpty && !this.closed) break;
    }
    this.writing = undefined;
  }

  private toChunks(pieces: Piece[], withUnfinished: boolean, isLast: boolean): LogChunk[] {
    const chunks: LogChunk[] = [];
    const add = (source: LogSource, time: number, text: string): void => {
      const last = chunks.at(-1);
      if (last?.source === source && time - last.time < WRITE_INTERVAL) last.text += text;
      else if (text !== '') chunks.push({ time, source, text });
    };
    for (const piece of pieces) add(piece.source, piece.time, this.readerOf(piece.source).read(piece));
    for (const [source, reader] of withUnfinished ? this.readers : []) {
      add(source, this.writer.clock.now(), isLast ? reader.readRest() : reader.readHarmless());
    }
    const { secretKeys } = this.writer;
    return chunks.map((chunk) => ({ ...chunk, text: maskOutput(chunk.text, secretKeys, this.secretValues) }));
  }

  private readerOf(source: LogSource): LineReader {
    const reader = this.readers.get(source) ?? new LineReader(this.writer.secretKeys, () => this.secretValues);
    this.readers.set(source, reader);
    return reader;
  }

  private async write(all: LogChunk[], isOfEnd: boolean): Promise<void> {
    const { writer, task, end } = this;
    for (const { chunks, size } of writer.pack(all)) {
      const { cut, previous } = this;
      const offset = this.offset + cut;
      const entry = { try: task.tries, started: task.tried ?? task.created, offset, size, cut: cut || undefined };
      const sequence = await writer.append(task.id, { ...entry, previous, chunks });
      if (sequence === undefined) {
        this.cut += size;
        continue;
      }
      [this.offset, this.cut, this.previous] = [offset + size, 0, sequence || previous];
      this.backlog.spend(ENTRY_OVERHEAD);
      if (isOfEnd && sequence > 0) end.push({ sequence, size: size + ENTRY_OVERHEAD });
    }
    for (let kept = end.reduce((sum, { size }) => sum + size, 0); kept > KEPT_END; ) {
      const oldest = end.shift() ?? { sequence: 0, size: kept };
      kept -= oldest.size;
      await writer.remove(oldest.sequence);
    }
  }
}
