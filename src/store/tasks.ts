import type { Clock } from '../base/clock.js';
import { MINUTE, SECOND } from '../base/duration.js';
import { AjcError, hasReason } from '../base/errors.js';
import { writeJson } from '../base/json-text.js';
import { parseJson } from '../base/shape.js';
import { formatSize } from '../base/text.js';
import { followUpEntry } from '../model/follow-up.js';
import type { Meter } from '../model/meter.js';
import { isName } from '../model/names.js';
import { keepResultTexts } from '../model/result-text.js';
import type { Stretch } from '../model/summary.js';
import type { TaskRecord } from '../model/task.js';
import { taskShape } from '../model/task-shape.js';
import type { Events } from './events.js';
import type { Holds } from './holds.js';
import type { JetStream, StreamMessage } from './nats/jetstream.js';
import { read, readAt, readStretch, readUnordered } from './nats/reader.js';
import { FOLLOW_UPS, type Waiting } from './waiting.js';

/** A record with the sequence that a write must expect to replace it. */
export interface StoredTask {
  record: TaskRecord;
  sequence: number;
  /** When it was written. */
  time: number;
  /** The JSON that was stored, when this process has just written it or it is small. */
  text?: string;
  /** Set on a slot's new record that reached the broker long after a scheduler had made it. */
  belated?: true;
}

/** A slot's record is kept for longer than this, so a second one that is stored any sooner finds the first in its way. */
export const BELATED = 10 * SECOND;

/** How long side entries are kept for a record that has not been written. */
export const WRITE_GAP = MINUTE;

/** A record up to this many characters rides inside its item, which saves the worker a read. */
export const MAX_RIDER = 2048;

/** Room for the subject's headers within the server's limit on a message. */
const HEADER_ROOM = 256;
/** Room that a new record leaves for what its tries will add. */
const GROWTH_ROOM = 4096;
/** More than a new record's other fields can come to, links to others aside. Most records need not be measured. */
const MOST_BESIDE_PAYLOAD = 32 * 1024;

/** Task records. Every write is conditional, and announces itself with an event. */
export class Tasks {
  constructor(
    private readonly js: JetStream,
    private readonly events: Events,
    private readonly holds: Holds,
    private readonly waiting: Waiting,
    private readonly clock: Clock,
    private readonly meter: Meter,
  ) {}

  /** The most bytes of JSON that a record may have. */
  get sizeLimit(): number {
    return this.js.broker.maxPayload - HEADER_ROOM;
  }

  /** Refuses a new record that would leave no room for its outcome. */
  checkRoom(record: TaskRecord): void {
    const limit = this.sizeLimit - Math.min(GROWTH_ROOM, this.sizeLimit / 4);
    if (!isLinked(record) && !record.steps && (record.payload?.length ?? 0) + MOST_BESIDE_PAYLOAD <= limit) return;
    const size = Buffer.byteLength(JSON.stringify(record));
    if (size <= limit) return;
    const payload = Buffer.byteLength(record.payload ?? '', 'base64');
    const room = Math.max(0, Math.floor((limit - size + (record.payload?.length ?? 0)) / 4) * 3);
    const server = `the server's max_payload is ${formatSize(this.js.broker.maxPayload)}, and payloads are stored as base64`;
    throw new AjcError(
      'payload_too_large',
      `the payload is too big: ${payload} bytes, over the limit of ${room} (${server})`,
      {
        field: 'payload',
      },
    );
  }

  /** Throws with the reason `task_unreadable` when what is stored is not a task. */
  async get(id: string): Promise<StoredTask | undefined> {
    const entry = isName(id)
      ? await this.js.last(this.js.layout.tasks.name, this.js.layout.tasks.prefix + id)
      : undefined;
    if (!entry?.text) return undefined;
    const task = decode(entry, this.js.layout.tasks.prefix);
    if (typeof task !== 'string') return entry.text.length <= MAX_RIDER ? { ...task, text: entry.text } : task;
    throw new AjcError('internal', `the record of task ${id} cannot be read: ${task}`, { reason: 'task_unreadable' });
  }

  /** Like `get`, for callers to whom an unreadable record is as good as none. */
  async find(id: string): Promise<StoredTask | undefined> {
    try {
      return await this.get(id);
    } catch (error) {
      if (hasReason(error, 'task_unreadable')) return undefined;
      throw error;
    }
  }

  /** Returns undefined when the id is taken, or was within the last two minutes. */
  create(record: TaskRecord): Promise<StoredTask | undefined> {
    return isLinked(record) ? this.writeLinked(record, 0, record.id) : this.write(record, 0, record.id);
  }

  /** Like `replace`, for a record that starts afresh in place of a finished one, or with 0 of a removed one. */
  recreate(sequence: number, record: TaskRecord): Promise<StoredTask | undefined> {
    return this.writeLinked(record, sequence, undefined);
  }

  /** Returns undefined when the record has changed since `sequence`. */
  replace(sequence: number, record: TaskRecord): Promise<StoredTask | undefined> {
    return this.write(record, sequence, undefined);
  }

  /** Like `replace`, for a change that leaves the state as it is and so is no event. */
  amend(sequence: number, record: TaskRecord): Promise<StoredTask | undefined> {
    return this.write(record, sequence, undefined, false);
  }

  /** Keeps a task with this id from being created, by storing an empty entry in its place. False when one exists. */
  async bar(id: string): Promise<boolean> {
    const { name, prefix } = this.js.layout.tasks;
    return (await this.js.write(name, prefix + id, '', { expected: 0 })) !== undefined || (await this.findBar(id)) > 0;
  }

  /** The sequence of that entry, or 0. */
  async findBar(id: string): Promise<number> {
    const entry = await this.js.last(this.js.layout.tasks.name, this.js.layout.tasks.prefix + id);
    return entry?.text === '' ? entry.sequence : 0;
  }

  /** Replaces that entry with what `forbid` leaves. */
  async liftBar(id: string): Promise<void> {
    const bar = await this.findBar(id);
    if (bar && !(await this.reserveId(id, bar))) await this.remove(bar);
  }

  /** Makes sure that `create` refuses this id for as long as the stream's duplicate window. False when such a task exists. */
  async forbid(id: string): Promise<boolean> {
    const { name, prefix } = this.js.layout.tasks;
    return (await this.reserveId(id, 0)) || !(await this.js.last(name, prefix + id))?.text;
  }

  remove(sequence: number): Promise<boolean> {
    return this.js.remove(this.js.layout.tasks.name, sequence);
  }

  /** Removes whatever is stored under an id, readable or not. Says whether there was anything. */
  async erase(id: string): Promise<boolean> {
    const filter = this.js.layout.tasks.prefix + id;
    return (
      isName(id) &&
      (await this.js.api<{ purged: number }>(`STREAM.PURGE.${this.js.layout.tasks.name}`, { filter })).purged > 0
    );
  }

  /** The readable records in a range of sequences, in the order last written. */
  async *scan(after = 0, until?: number): AsyncGenerator<StoredTask[]> {
    for await (const batch of read(this.js, { stream: this.js.layout.tasks.name, after, until }))
      yield readable(batch, this.js.layout.tasks.prefix);
  }

  /** The same in no order, which is cheaper for a narrow range of a stream that holds `stored` records. */
  async *scanUnordered(after: number, until: number, stored: number): AsyncGenerator<StoredTask[]> {
    for await (const batch of readUnordered(this.js, this.js.layout.tasks.name, { after, until }, stored))
      yield readable(batch, this.js.layout.tasks.prefix);
  }

  /** As cheap as that, and in order. */
  async *scanStretch(stretch: Stretch, stored: number): AsyncGenerator<StoredTask[]> {
    for await (const batch of readStretch(this.js, this.js.layout.tasks.name, stretch, stored))
      yield readable(batch, this.js.layout.tasks.prefix);
  }

  /** The records that are still at some ascending sequences, in order. */
  async *scanAt(sequences: number[], stored = Infinity): AsyncGenerator<StoredTask[]> {
    for await (const batch of readAt(this.js, this.js.layout.tasks.name, sequences, stored))
      yield readable(batch, this.js.layout.tasks.prefix);
  }

  private async reserveId(id: string, expected: number): Promise<boolean> {
    const { name, prefix } = this.js.layout.tasks;
    const sequence = await this.js.write(name, prefix + id, '', { expected, messageId: id });
    if (sequence !== undefined) await this.remove(sequence);
    return sequence !== undefined;
  }

  /** Writes a record after what must outlive a Go worker's rewrite of it: its holds and its follow-ups. */
  private async writeLinked(record: TaskRecord, expected: number, messageId?: string): Promise<StoredTask | undefined> {
    const { id, follow_ups } = record;
    const wait = follow_ups && { due: 0, follow_up: followUpEntry(record, follow_ups, expected) };
    const once = expected === 0 ? { expected } : undefined;
    const writeSideEntries = (): Promise<unknown> =>
      Promise.all([this.holds.put(record), wait && this.waiting.put(FOLLOW_UPS, id, wait, once)]);

    const began = this.clock.monotonic();
    await writeSideEntries();
    const stored = await this.write(record, expected, messageId);
    // This process was frozen for so long that upkeep may have taken it for dead.
    if (stored && this.clock.monotonic() - began > WRITE_GAP / 2) await writeSideEntries();
    return stored;
  }

  private async write(
    record: TaskRecord,
    expected: number,
    messageId?: string,
    announce = true,
  ): Promise<StoredTask | undefined> {
    let sequence: number | undefined;
    const text = encode(record, this.sizeLimit);
    try {
      sequence = await this.js.write(this.js.layout.tasks.name, this.js.layout.tasks.prefix + record.id, text, {
        expected,
        messageId,
      });
    } catch (error) {
      this.meter.add('task_update_error_total', {});
      throw error;
    }
    if (sequence === undefined) return undefined;
    this.meter.add('task_update_total', { state: record.state });
    if (announce) this.events.taskChanged(record);
    return { record, sequence, time: this.clock.now(), text };
  }
}

/** Most records have no side entries, and pay nothing for them. */
function isLinked(record: TaskRecord): boolean {
  return (record.follow_ups ?? record.dependencies ?? record.optional_dependencies ?? record.step) !== undefined;
}

/** A record near the limit gives up its notes, least useful first, so that its state can always be stored. */
function encode(record: TaskRecord, limit: number): string {
  let text = writeJson(record);
  if (text.length * 3 <= limit) return text;
  const lean = { ...record };
  for (const note of [
    'dependency_results',
    'dependency_errors',
    'try_records',
    'output',
    'errors',
    'progress',
    'last_err',
  ] as const) {
    if (Buffer.byteLength(text) <= limit) break;
    lean[note] = undefined;
    text = writeJson(lean);
  }
  return text;
}

function readable(entries: StreamMessage[], prefix: string): StoredTask[] {
  return entries.map((entry) => decode(entry, prefix)).filter((task) => typeof task !== 'string');
}

function decode(entry: StreamMessage, prefix: string): StoredTask | string {
  const { subject, text, sequence, time } = entry;
  const value = parseJson(text);
  const fault = taskShape.fault(value);
  if (fault !== undefined) return fault;
  const record = keepResultTexts(value as TaskRecord, text);
  if (prefix + record.id !== subject) return 'its "id" is that of another task';
  const isSlots = record.tries === 0 && record.scheduled_for !== undefined && record.step === undefined;
  // Only `create` gives the message an id.
  const belated = isSlots && time - Date.parse(record.created) > BELATED && entry.header('Nats-Msg-Id') !== undefined;
  return belated ? { record, sequence, time, belated } : { record, sequence, time };
}
