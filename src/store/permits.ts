import { type Permit, permitsShape } from '../model/concurrency.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

/** They share a prefix that every daemon may write under the permissions of release 0.1.0, and that it never prunes. */
const GROUP = 'finishes.';
const SUFFIX = '/permits';

/** The permits of each concurrency key, by the key's hash. */
export class PermitLists {
  private readonly lists: Documents<{ permits: Permit[] }>;

  constructor(js: JetStream) {
    this.lists = new Documents(js, js.layout.state.name, js.layout.state.prefix + GROUP, permitsShape);
  }

  async get(key: string): Promise<{ permits: Permit[]; sequence: number }> {
    const { value, sequence } = await this.lists.get(key + SUFFIX);
    return { permits: value?.permits ?? [], sequence };
  }

  /** False when they have changed since `expected`. */
  async put(key: string, permits: Permit[], expected: number): Promise<boolean> {
    return (await this.lists.put(key + SUFFIX, { permits }, { expected })) !== undefined;
  }

  /** The keys whose permits were last written before a time. */
  async *keysBefore(before: number): AsyncGenerator<string> {
    for await (const { key, time } of this.lists.list('*')) {
      if (time > before) return;
      if (key.endsWith(SUFFIX)) yield key.slice(0, -SUFFIX.length);
    }
  }

  async remove(sequence: number): Promise<void> {
    await this.lists.remove(sequence);
  }
}
