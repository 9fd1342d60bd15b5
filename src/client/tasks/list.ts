import type { Part, Row, Stretch } from '../../model/summary.js';
import type { TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import type { TaskFilter } from '../types.js';
import { type SearchProgress, TaskSearch } from './search.js';

export const DEFAULT_LIMIT = 200;
/** The claim and the outcome. Only the last is kept, so where workers have written, every other sequence is a gap. */
const WRITES_PER_TRY = 2;
const MOST_SUMMARIES_AT_ONCE = 32;

/** How many tasks are stored. */
export async function countTasks(store: Store): Promise<number> {
  return (await store.streams.status(store.layout.tasks.name))?.messages ?? 0;
}

/** A task's place in the list. */
type Rank = Pick<Row, 'created' | 'sequence'>;

function newestFirst(a: Rank, b: Rank): number {
  return b.created - a.created || b.sequence - a.sequence;
}

/** The newest of the matching tasks shown to it, holding no more than twice its limit and one batch. */
class Newest {
  private found = new Map<string, Rank & { record: TaskRecord }>();

  constructor(
    readonly limit: number,
    private readonly search: TaskSearch,
  ) {}

  /** No task that ranks after this can be among them. */
  get cutoff(): Rank {
    const last = this.found.size >= this.limit ? this.trim().at(-1) : undefined;
    return last ?? { created: this.search.wanted.since, sequence: 0 };
  }

  /** A later record of a task takes the place of an earlier one. Returns when the oldest of the records was written. */
  async consider(batches: AsyncIterable<StoredTask[]>): Promise<number> {
    let oldest = Infinity;
    for await (const batch of batches) {
      for (const { record, sequence, time } of batch) {
        oldest = Math.min(oldest, time);
        if (!this.search.matches(record)) this.found.delete(record.id);
        else this.found.set(record.id, { record, sequence, created: Date.parse(record.created) });
      }
      if (this.found.size > 2 * this.limit) this.trim();
    }
    return oldest;
  }

  /** Newest first. It forgets the rest. */
  trim(): (Rank & { record: TaskRecord })[] {
    const kept = [...this.found.values()].sort(newestFirst).slice(0, this.limit);
    this.found = new Map(kept.map((task) => [task.record.id, task]));
    return kept;
  }
}

/** The newest tasks that match, newest first. */
export async function listTasks(
  store: Store,
  filter: TaskFilter = {},
  onProgress?: SearchProgress,
): Promise<TaskRecord[]> {
  const search = new TaskSearch(store, filter, onProgress);
  const named = await search.byId();
  if (named) return named;
  const newest = new Newest(filter.limit ?? DEFAULT_LIMIT, search);
  const parts = (await search.plan()).reverse();
  const tail = parts[0]?.summary ? undefined : parts.shift();
  if (tail) await readBack(search, newest, tail);
  for (const part of await readSummarized(search, newest, parts)) await readBack(search, newest, part);
  await newest.consider(search.readLater());
  return newest.trim().map(({ record }) => record);
}

/** A task is created before it is last written, so none of the newest lies behind a record written before the cutoff. */
async function readBack(search: TaskSearch, newest: Newest, { after, until }: Stretch): Promise<void> {
  for (let width = WRITES_PER_TRY * newest.limit; until > after; until -= width, width *= 3) {
    const oldest = await newest.consider(search.readAll({ after: Math.max(after, until - width), until }));
    if (oldest < newest.cutoff.created) return;
  }
}

/** Goes through the summaries that have the newest tasks first, and returns the parts that turn out to have none. */
async function readSummarized(search: TaskSearch, newest: Newest, parts: Part[]): Promise<Part[]> {
  const bare = parts.filter(({ summary }) => !summary);
  const best = (part: Part): Rank => ({
    created: Math.min(part.summary?.created[1] ?? 0, search.wanted.before),
    sequence: part.until,
  });
  const left = parts.filter(({ summary }) => summary).sort((a, b) => newestFirst(best(a), best(b)));
  for (let count = 1; ; count = Math.min(MOST_SUMMARIES_AT_ONCE, 2 * count)) {
    const { cutoff } = newest;
    const next = left.splice(0, count).filter((part) => newestFirst(best(part), cutoff) <= 0);
    if (next.length === 0) return bare;
    const tables = await search.withRows(next);
    bare.push(...tables.flatMap(({ part, rows }) => (rows ? [] : part)));
    await readRows(search, newest, tables.flatMap(({ rows }) => rows ?? []).sort(newestFirst));
  }
}

/** Any number of the rows may name records that have gone, so it takes more of them each time. */
async function readRows(search: TaskSearch, newest: Newest, rows: Row[]): Promise<void> {
  for (let count = newest.limit; ; count *= 2) {
    const { cutoff } = newest;
    const next = rows.splice(0, count).filter((row) => newestFirst(row, cutoff) <= 0);
    if (next.length === 0) return;
    await newest.consider(search.readRows(next));
  }
}
