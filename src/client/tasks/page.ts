import type { Row, Stretch } from '../../model/summary.js';
import type { TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import type { TaskFilter } from '../types.js';
import { DEFAULT_LIMIT } from './list.js';
import { TaskSearch } from './search.js';

/** Work is counted in records read, with one more for each 2 KiB that a record has. */
const MOST_WORK = 5000;
const WORK_OF_A_SUMMARY = 5;
const SUMMARIES_AT_ONCE = 8;
const ROWS_AT_ONCE = 64;
const MOST_WINDOWS = 24;
export const MOST_PAGE_BYTES = 8 * 1024 * 1024;

export interface TaskPage {
  tasks: TaskRecord[];
  /** The sequence to go on from, unless that was the end. */
  next?: number;
}

interface Window {
  found: { record: TaskRecord; sequence: number; bytes: number }[];
  work: number;
  /** When its oldest record was written. */
  oldest: number;
  complete: boolean;
}

/**
 * Tasks that match, most recently written first, from the sequence `from` down. It does a bounded amount of work, so
 * a page may be short, or empty, and still have a successor. A task that changes moves to the front of the order.
 */
export async function pageOfTasks(store: Store, filter: TaskFilter, from = Infinity): Promise<TaskPage> {
  const search = new TaskSearch(store, filter);
  const named = await search.byId();
  if (named) return { tasks: named };
  const page = new PageReader(search, filter.limit ?? DEFAULT_LIMIT);
  const parts = (await search.plan(from)).reverse();
  let next: number | undefined;
  while (parts.length > 0 && next === undefined) {
    for (const { part, rows } of await search.withRows(parts.splice(0, SUMMARIES_AT_ONCE))) {
      next ??= await (rows ? page.addRows(rows, part) : page.addStretch(part));
    }
  }
  if (from === Infinity) next = (await page.addLater()) ?? next;
  const tasks = page.tasks.map(({ record }) => record);
  return next === undefined ? { tasks } : { tasks, next };
}

/** Fills one page. Each way of adding to it returns the sequence at which it had to stop, if it did. */
class PageReader {
  tasks: Pick<StoredTask, 'record' | 'sequence'>[] = [];
  private bytes = 0;
  private work = 0;
  private windows = 0;
  private advanced = false;

  constructor(
    private readonly search: TaskSearch,
    private readonly limit: number,
  ) {}

  private get finished(): boolean {
    const spent = this.work >= MOST_WORK || this.windows >= MOST_WINDOWS;
    return this.tasks.length === this.limit || (this.advanced && spent);
  }

  async addRows(rows: Row[], { until }: Stretch): Promise<number | undefined> {
    if (this.advanced && this.work >= MOST_WORK) return until;
    this.work += WORK_OF_A_SUMMARY;
    while (rows.length > 0) {
      if (this.finished) return rows.at(-1)?.sequence;
      const next = this.take(await this.read(this.search.readRows(rows.splice(-ROWS_AT_ONCE)), false));
      if (next !== undefined) return next;
    }
    this.advanced = true;
    return undefined;
  }

  /** A stream reads only forwards and has gaps of any size, so windows grow until they hold too much. */
  async addStretch({ after: end, until }: Stretch): Promise<number | undefined> {
    for (let width = 4 * this.limit; until > end; this.windows++) {
      if (this.finished) return until;
      const after = Math.max(end, until - width);
      const window = await this.read(this.search.readAll({ after, until }), until - after > 1);
      if (!window.complete) {
        width = Math.ceil((until - after) / 8);
        continue;
      }
      const next = this.take(window);
      // A task is created before it is last written, so nothing further back can match.
      if (next !== undefined || window.oldest < this.search.wanted.since) return next;
      until = after;
      if (window.work < MOST_WORK / 4) width *= 3;
    }
    return undefined;
  }

  /** For the first page: the tasks that have changed while it was read go to its front. */
  async addLater(): Promise<number | undefined> {
    const found = new Map(this.tasks.map((task) => [task.record.id, task]));
    for await (const batch of this.search.readLater()) {
      for (const task of batch) {
        if (this.search.matches(task.record)) found.set(task.record.id, task);
        else found.delete(task.record.id);
      }
    }
    const all = [...found.values()].sort((a, b) => b.sequence - a.sequence);
    this.tasks = all.slice(0, this.limit);
    return all[this.limit]?.sequence;
  }

  private take({ found }: Window): number | undefined {
    this.advanced = true;
    for (const { record, sequence, bytes } of found.reverse()) {
      if (this.tasks.length === this.limit || this.bytes > MOST_PAGE_BYTES) return sequence;
      this.tasks.push({ record, sequence });
      this.bytes += bytes;
    }
    return undefined;
  }

  private async read(batches: AsyncIterable<StoredTask[]>, mayGiveUp: boolean): Promise<Window> {
    const window: Window = { found: [], work: 0, oldest: Infinity, complete: true };
    for await (const batch of batches) {
      for (const { record, sequence, time } of batch) {
        const bytes = JSON.stringify(record).length;
        window.work += 1 + Math.floor(bytes / 2048);
        window.oldest = Math.min(window.oldest, time);
        if (this.search.matches(record)) window.found.push({ record, sequence, bytes });
      }
      window.complete = !mayGiveUp || window.work <= MOST_WORK;
      if (!window.complete) break;
    }
    this.work += window.work;
    return window;
  }
}
