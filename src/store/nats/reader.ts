import type { ConsumerInfo } from 'nats';
import { SECOND, toNanoseconds } from '../../base/duration.js';
import { AjcError, hasCode, hasReason } from '../../base/errors.js';
import { randomId } from '../../model/id.js';
import type { Stretch } from '../../model/summary.js';
import type { JetStream, Selector, StreamMessage } from './jetstream.js';
import { type Delivery, pull } from './pull.js';

/** Up to this many messages, asking for each is quicker than setting up a consumer. */
const SINGLE_READS = 24;
const BATCH = 1000;
const BATCH_BYTES = 8 * 1024 * 1024;
/** Were every answer of the largest size, they would still be under the 64 MB at which a server drops its client. */
const BYTES_IN_FLIGHT = 32 * 1024 * 1024;
const MOST_IN_FLIGHT = 64;
/** Asking for each message of this many sequences takes as long as starting a consumer in a small stream. */
const NARROW = 500;
/** The server walks this many subjects in the time that asking for one more sequence takes. */
const SUBJECTS_PER_SEQUENCE = 120;
/** A consumer passes this many sequences in the time that asking for one takes. */
const DENSE = 4;
/** What is to be put in order is held in memory, so each request in flight covers only this many sequences. */
const SEQUENCES_PER_REQUEST = 4;

export interface Range {
  stream: string;
  /** Leave it out to read the whole stream: matching even a wildcard costs the server time for each subject. */
  filter?: string;
  /** Start after this sequence. */
  after?: number;
  /** Stop at this sequence. */
  until?: number;
}

/**
 * Yields a stream's messages in order, in bounded batches. Without `until` it ends only on the stream leader's word
 * that nothing follows, so what it gave is never a short listing and is the stream's true state at that moment.
 */
export async function* read(js: JetStream, range: Range): AsyncGenerator<StreamMessage[]> {
  const { stream, filter = '>', until = Infinity } = range;
  let position = range.after ?? 0;
  for (let singles = 1; position < until; singles++) {
    const entry = await js.next(stream, filter, position);
    if (!entry || entry.sequence > until) return;
    position = entry.sequence;
    yield [entry];
    if (singles % SINGLE_READS !== 0 || position === until) continue;
    for await (const batch of readInBulk(js, { stream, filter, after: position, until })) {
      position = batch.at(-1)?.sequence ?? position;
      yield batch;
    }
  }
}

/**
 * Yields the messages of a stretch in no order, from a stream that keeps one for each of its `subjects`. To start a
 * consumer there the server walks every subject, and takes no writes meanwhile, so a narrow stretch is read without one.
 */
export function readUnordered(
  js: JetStream,
  stream: string,
  stretch: Stretch,
  subjects: number,
): AsyncGenerator<StreamMessage[]> {
  const narrow = isFew(stretch.until - stretch.after, subjects);
  return narrow ? askForEach(js, stream, stretch) : read(js, { stream, ...stretch });
}

/** Like `readUnordered`, but in order. */
export async function* readStretch(
  js: JetStream,
  stream: string,
  { after, until }: Stretch,
  subjects: number,
): AsyncGenerator<StreamMessage[]> {
  if (!isFew(until - after, subjects)) return yield* read(js, { stream, after, until });
  for (const part of divide({ after, until }, Math.ceil((until - after) / (SEQUENCES_PER_REQUEST * inFlight(js))))) {
    const found: StreamMessage[] = [];
    for await (const batch of askForEach(js, stream, part)) found.push(...batch);
    yield found.sort((a, b) => a.sequence - b.sequence);
  }
}

/** Yields in order those of some ascending sequences that still have a message. */
export async function* readAt(
  js: JetStream,
  stream: string,
  sequences: number[],
  subjects: number,
): AsyncGenerator<StreamMessage[]> {
  const [first = 0, until = 0] = [sequences[0], sequences.at(-1)];
  if (!isFew(sequences.length, subjects) && until - first < DENSE * sequences.length) {
    const wanted = new Set(sequences);
    for await (const batch of read(js, { stream, after: first - 1, until }))
      yield batch.filter(({ sequence }) => wanted.has(sequence));
    return;
  }
  for (let index = 0; index < sequences.length; ) {
    const asked = sequences.slice(index, index + inFlight(js));
    const answers = await Promise.all(asked.map((sequence) => js.at(stream, sequence)));
    yield answers.filter((entry) => entry !== undefined);
    index += asked.length;
    if (answers.at(-1) || index === sequences.length) continue;
    // Messages mostly go in long runs, and one request finds the end of this one.
    const following = (await js.next(stream, '>', asked.at(-1) ?? 0))?.sequence ?? Infinity;
    while ((sequences[index] ?? Infinity) < following) index++;
  }
}

function isFew(sequences: number, subjects: number): boolean {
  return sequences <= NARROW + subjects / SUBJECTS_PER_SEQUENCE;
}

function inFlight(js: JetStream): number {
  return Math.min(MOST_IN_FLIGHT, Math.ceil(BYTES_IN_FLIGHT / js.broker.maxPayload));
}

/** Parts of the stretch are read side by side, and what is left is divided anew as they end. */
async function* askForEach(js: JetStream, stream: string, whole: Stretch): AsyncGenerator<StreamMessage[]> {
  const most = inFlight(js);
  for (let left = divide(whole, 1); left.length > 0; ) {
    const parts = Math.floor(most / left.length);
    const asked = left.flatMap((stretch) => divide(stretch, parts));
    const answers = await Promise.all(asked.map(({ after }) => js.next(stream, '>', after)));
    const batch: StreamMessage[] = [];
    left = [];
    for (const [index, { until }] of asked.entries()) {
      const entry = answers[index];
      if (!entry || entry.sequence > until) continue;
      batch.push(entry);
      if (entry.sequence < until) left.push({ after: entry.sequence, until });
    }
    yield batch;
  }
}

function divide({ after, until }: Stretch, parts: number): Stretch[] {
  const width = Math.ceil((until - after) / parts);
  const found: Stretch[] = [];
  for (let from = after; from < until; from += width) found.push({ after: from, until: Math.min(until, from + width) });
  return found;
}

/** Reads through a temporary consumer. Whatever goes wrong with it only ends it early, leaving no gap. */
async function* readInBulk(js: JetStream, range: Required<Range>): AsyncGenerator<StreamMessage[]> {
  const { stream, after, until } = range;
  let consumer: string | undefined;
  try {
    consumer = (await createConsumer(js, range)).name;
    for (let position = 0, sequence = after, more = true; more; ) {
      const batch: Delivery[] = [];
      const size = Math.min(BATCH, until - sequence);
      await pull(
        js.broker,
        { stream, consumer, batch: size, wait: 50, eager: true, maxBytes: BATCH_BYTES },
        (entry) => {
          more &&= entry.position === ++position && entry.sequence <= until;
          if (more) batch.push(entry);
        },
      ).done;
      const last = batch.at(-1);
      if (!last) return;
      sequence = last.sequence;
      more &&= last.pending > 0 && sequence < until;
      yield batch;
    }
  } catch (error) {
    if (!(error instanceof AjcError)) throw error;
  } finally {
    if (consumer !== undefined) dropConsumer(js, stream, consumer);
  }
}

/** Reads one message through a consumer, which sends it as it is. Undefined when that user may create none, too. */
export async function readOne(js: JetStream, stream: string, selector: Selector): Promise<StreamMessage | undefined> {
  const last = 'last_by_subj' in selector;
  const range = last ? { filter: selector.last_by_subj } : { filter: selector.next_by_subj, after: selector.seq - 1 };
  const consumer = await createConsumer(js, { stream, ...range }, last).catch((error: unknown) => {
    if (hasReason(error, 'max_consumers')) throw new AjcError('unavailable', error.message, { reason: error.reason });
    if (hasCode(error, 'unauthorized') || hasReason(error, 'stream_not_found')) return undefined;
    throw error;
  });
  if (!consumer) return undefined;
  const found: StreamMessage[] = [];
  try {
    const request = { stream, consumer: consumer.name, batch: 1, wait: SECOND, eager: true };
    if (consumer.num_pending > 0) await pull(js.broker, request, (delivery) => found.push(delivery)).done;
    return found[0];
  } finally {
    dropConsumer(js, stream, consumer.name);
  }
}

/** How many messages match a filter. */
export async function count(js: JetStream, stream: string, filter: string): Promise<number> {
  if (!(await js.next(stream, filter, 0))) return 0;
  const consumer = await createConsumer(js, { stream, filter });
  dropConsumer(js, stream, consumer.name);
  return consumer.num_pending;
}

/** The broker's time, read from the creation of a consumer, which needs no right to write to a stream. */
export async function brokerTime(js: JetStream, stream: string, filter: string): Promise<number> {
  const { name, created } = await createConsumer(js, { stream, filter });
  dropConsumer(js, stream, name);
  return js.broker.clock.fromBroker(Date.parse(created));
}

function createConsumer(js: JetStream, { stream, filter, after = 0 }: Range, last = false): Promise<ConsumerInfo> {
  const name = `ajc_${randomId(js.broker.clock.now())}`;
  return js.api<ConsumerInfo>(`CONSUMER.CREATE.${stream}.${name}`, {
    stream_name: stream,
    config: {
      name,
      filter_subject: filter === '>' ? undefined : filter,
      ...(last ? { deliver_policy: 'last' } : { deliver_policy: 'by_start_sequence', opt_start_seq: after + 1 }),
      ack_policy: 'none',
      inactive_threshold: toNanoseconds(30_000),
      mem_storage: true,
      num_replicas: 1,
    },
  });
}

function dropConsumer(js: JetStream, stream: string, consumer: string): void {
  // Should this fail, the server drops the consumer by itself once it has been idle.
  js.api(`CONSUMER.DELETE.${stream}.${consumer}`, undefined, [], 1000).catch(() => {});
}
