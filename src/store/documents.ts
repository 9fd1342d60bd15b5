import { parseJson, type Shape } from '../base/shape.js';
import { EXPECTED_SEQUENCE, type JetStream, type StreamMessage, type WriteOptions } from './nats/jetstream.js';
import { count, read } from './nats/reader.js';

/** What a key holds. */
export interface Document<T> {
  key: string;
  /** Undefined when the key is absent, deleted or unreadable. */
  value: T | undefined;
  /** What a conditional write must expect: 0 when the key is absent. */
  sequence: number;
  time: number;
}

export const DELETE_MARKER = { 'KV-Operation': 'DEL' };

export function isDeleteMarker(entry: StreamMessage): boolean {
  return entry.text === '' && (entry.header('KV-Operation') ?? entry.header('Nats-Marker-Reason')) !== undefined;
}

/** JSON values of one shape, each on its own subject below a prefix, in a stream or a KV bucket. */
export class Documents<T> {
  constructor(
    private readonly js: JetStream,
    readonly stream: string,
    private readonly prefix: string,
    private readonly shape: Shape<T>,
  ) {}

  async get(key: string): Promise<Document<T>> {
    const entry = await this.js.last(this.stream, this.subject(key));
    return entry ? this.decode(entry) : { key, value: undefined, sequence: 0, time: 0 };
  }

  /** Returns the new sequence, or undefined when `options.expected` was not met. */
  put(key: string, value: T, options?: WriteOptions): Promise<number | undefined> {
    return this.js.write(this.stream, this.subject(key), JSON.stringify(value), options);
  }

  /** Changes a value without losing a concurrent change. `change` returns undefined to leave it alone. */
  async update(
    key: string,
    change: (value: T | undefined) => T | undefined,
    options?: WriteOptions,
  ): Promise<T | undefined> {
    for (;;) {
      const { value, sequence } = await this.get(key);
      const changed = change(value);
      if (changed === undefined) return value;
      if (await this.put(key, changed, { ...options, expected: sequence })) return changed;
    }
  }

  /** Deletes a key the way KV buckets do, by storing a marker. False when `options.expected` was not met. */
  async markDeleted(key: string, options?: WriteOptions): Promise<boolean> {
    return (
      (await this.js.write(this.stream, this.subject(key), '', { ...options, headers: DELETE_MARKER })) !== undefined
    );
  }

  /** Removes one stored value, and never a newer one under the same key. */
  remove(sequence: number): Promise<boolean> {
    return this.js.remove(this.stream, sequence);
  }

  /** Removes every value of the keys that match, which may hold wildcards. */
  async purge(keys: string): Promise<void> {
    await this.js.api(`STREAM.PURGE.${this.stream}`, { filter: this.subject(keys) });
  }

  count(keys: string): Promise<number> {
    return count(this.js, this.stream, this.subject(keys));
  }

  /** Every stored value of the keys that match, oldest first. Without `keys`, of the whole stream, which is quicker. */
  async *list(keys?: string, after = 0): AsyncGenerator<Document<T>> {
    const filter = keys === undefined ? undefined : this.subject(keys);
    for await (const batch of read(this.js, { stream: this.stream, filter, after })) {
      for (const entry of batch) yield this.decode(entry);
    }
  }

  /**
   * The last `most` values of a key, newest first. A conditional write is stored with the sequence that it expected,
   * which leads straight to the value before it; reading forwards has the broker search all that lies between them.
   */
  async newest(key: string, most: number): Promise<Document<T>[]> {
    const subject = this.subject(key);
    const found: Document<T>[] = [];
    for (let entry = await this.js.last(this.stream, subject); entry; ) {
      if (found.push(this.decode(entry)) >= most) break;
      const previous = Number(entry.header(EXPECTED_SEQUENCE));
      if (previous < entry.sequence) {
        entry = previous > 0 ? await this.js.at(this.stream, previous) : undefined;
        continue;
      }
      const all: Document<T>[] = [];
      for await (const document of this.list(key)) all.unshift(document);
      return all.slice(0, most);
    }
    return found;
  }

  subject(key: string): string {
    // KV keys may not hold the ":" that queue names may, and no name holds "=".
    return this.prefix + (this.prefix.startsWith('$KV.') ? key.replaceAll(':', '=') : key);
  }

  private decode(entry: StreamMessage): Document<T> {
    const value = parseJson(entry.text);
    return {
      key: entry.subject.slice(this.prefix.length).replaceAll('=', ':'),
      value: this.shape.fits(value) ? value : undefined,
      sequence: entry.sequence,
      time: entry.time,
    };
  }
}
