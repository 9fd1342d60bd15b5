import type { TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import type { TaskFilter } from '../types.js';
import { DEFAULT_LIMIT, findById, matcher } from './list.js';

/** Work is counted in records read, with one more for each 2 KiB that a record has. */
const MOST_WORK = 5000;
const MOST_WINDOWS = 24;
export const MOST_PAGE_BYTES = 8 * 1024 * 1024;

export interface TaskPage {
  tasks: TaskRecord[];
  /** The sequence to go on from, unless that was the end. */
  next?: number;
}

interface Found {
  record: TaskRecord;
  sequence: number;
  bytes: number;
}

/**
 * Tasks that match, most recently written first, from the sequence `from` down. It does a bounded amount of work, so
 * a page may be short, or empty, and still have a successor. A task that changes moves to the front of the order.
 */
export async function pageOfTasks(store: Store, filter: TaskFilter, from = Infinity): Promise<TaskPage> {
  const matches = matcher(filter);
  const named = await findById(store, filter);
  if (named) return { tasks: named };
  const limit = filter.limit ?? DEFAULT_LIMIT;
  const stream = await store.streams.status(store.layout.tasks.name);
  const end = stream?.messages ? stream.firstSequence - 1 : Infinity;
  const start = Math.min(from, stream?.lastSequence ?? 0);
  const tasks: TaskRecord[] = [];
  let until = start;
  let bytes = 0;

  // A stream reads only forwards and has gaps of any size, so windows grow until they hold too much.
  for (let width = 4 * limit, work = 0, windows = 0; until > end; windows++) {
    if (until < start && (work >= MOST_WORK || windows >= MOST_WINDOWS)) return { tasks, next: until };
    const after = Math.max(end, until - width);
    const window = await readWindow(
      store.tasks.scanUnordered(after, until, stream?.messages ?? 0),
      until - after,
      matches,
    );
    work += window.work;
    if (!window.complete) {
      width = Math.ceil((until - after) / 8);
      continue;
    }
    for (const found of window.found.sort((a, b) => b.sequence - a.sequence)) {
      if (tasks.length === limit || bytes > MOST_PAGE_BYTES) return { tasks, next: found.sequence };
      tasks.push(found.record);
      bytes += found.bytes;
    }
    until = after;
    // A task is created before it is last written, so nothing further back can match.
    if (window.oldest < (filter.createdSince?.getTime() ?? -Infinity)) break;
    if (tasks.length === limit && until > end) return { tasks, next: until };
    if (window.work < MOST_WORK / 4) width *= 3;
  }
  return { tasks };
}

async function readWindow(batches: AsyncIterable<StoredTask[]>, width: number, matches: (task: TaskRecord) => boolean) {
  const window = { found: [] as Found[], work: 0, oldest: Infinity, complete: true };
  for await (const batch of batches) {
    for (const { record, sequence, time } of batch) {
      const bytes = JSON.stringify(record).length;
      window.work += 1 + Math.floor(bytes / 2048);
      window.oldest = Math.min(window.oldest, time);
      if (matches(record)) window.found.push({ record, sequence, bytes });
    }
    if (window.work > MOST_WORK && width > 1) return { ...window, complete: false };
  }
  return window;
}
