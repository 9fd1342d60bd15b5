import { type Permit, permitsShape } from '../model/concurrency.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

/**
 * Under the permissions of release 0.1.0, both schedulers and workers may write below this prefix. That release's upkeep
 * prunes a list that is ten minutes old, but no limit is promised while it runs.
 */
const GROUP = 'keys.';
const SUFFIX = '/permits';

/** Whether an entry among the keys of tasks is a list of permits instead. */
export function isPermitList(key: string): boolean {
  return key.endsWith(SUFFIX);
}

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
      if (isPermitList(key)) yield key.slice(0, -SUFFIX.length);
    }
  }

  async remove(sequence: number): Promise<void> {
    await this.lists.remove(sequence);
  }
}
