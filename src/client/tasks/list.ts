import { parseInput, taskFilter } from '../../model/input.js';
import { isName } from '../../model/names.js';
import { isInState } from '../../model/standing.js';
import type { TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import type { TaskFilter } from '../types.js';

export const DEFAULT_LIMIT = 200;
/** Once the list is full, how many more records are read in search of newer tasks that were last written earlier. */
const OVERSHOOT = 5000;
/** The claim and the outcome. Only the last is kept, so where workers have written, every other sequence is a gap. */
const WRITES_PER_TRY = 2;

/** How many tasks are stored. */
export async function countTasks(store: Store): Promise<number> {
  return (await store.streams.status(store.layout.tasks.name))?.messages ?? 0;
}

/** Checks a filter and returns it as a test. */
export function matcher(filter: TaskFilter): (task: TaskRecord) => boolean {
  const { state, queue, type, schedule, tag, id, createdSince, createdBefore } = parseInput(taskFilter, filter);
  const states = [state ?? []].flat();
  return (task) =>
    (states.length === 0 || states.some((wanted) => isInState(task, wanted))) &&
    (id === undefined || task.id.startsWith(id)) &&
    (queue === undefined || task.queue === queue) &&
    (type === undefined || task.type === type) &&
    (schedule === undefined || task.schedule === schedule) &&
    (tag === undefined || task.tags?.includes(tag) === true) &&
    (createdBefore === undefined || Date.parse(task.created) < createdBefore.getTime()) &&
    (createdSince === undefined || Date.parse(task.created) >= createdSince.getTime());
}

/** A whole id needs no search. Undefined when the filter has none. */
export async function findById(store: Store, filter: TaskFilter): Promise<TaskRecord[] | undefined> {
  const task = filter.id && isName(filter.id) ? await store.tasks.find(filter.id) : undefined;
  return task && [task.record].filter(matcher(filter));
}

/** The newest of the matching tasks shown to it, holding no more than twice its limit and one batch. */
class Newest {
  private found = new Map<string, { record: TaskRecord; created: number; sequence: number }>();

  constructor(
    readonly limit: number,
    private readonly matches: (task: TaskRecord) => boolean,
    private readonly since: Date | undefined,
  ) {}

  get full(): boolean {
    return this.found.size >= this.limit;
  }

  /** No task created before this instant can be among them. */
  get cutoff(): number {
    const last = this.take()[this.limit - 1];
    return last ? Date.parse(last.created) : (this.since?.getTime() ?? -Infinity);
  }

  /** A later record of a task takes the place of an earlier one. */
  consider(batch: StoredTask[]): void {
    for (const { record, sequence } of batch) {
      if (this.matches(record)) this.found.set(record.id, { record, sequence, created: Date.parse(record.created) });
      else this.found.delete(record.id);
    }
    if (this.found.size > 2 * this.limit) this.take();
  }

  /** Newest first. It forgets the rest. */
  take(): TaskRecord[] {
    const sorted = [...this.found].sort(([, a], [, b]) => b.created - a.created || b.sequence - a.sequence);
    this.found = new Map(sorted.slice(0, this.limit));
    return Array.from(this.found.values(), ({ record }) => record);
  }
}

/** The newest tasks that match, newest first. Records are stored in the order last written, so it reads back from the end. */
export async function listTasks(store: Store, filter: TaskFilter = {}): Promise<TaskRecord[]> {
  const named = await findById(store, filter);
  if (named) return named;
  const newest = new Newest(filter.limit ?? DEFAULT_LIMIT, matcher(filter), filter.createdSince);
  const {
    firstSequence = 0,
    lastSequence = 0,
    messages = 0,
  } = (await store.streams.status(store.layout.tasks.name)) ?? {};
  const search = new Search(store, newest, Math.max(0, firstSequence - 1), messages);

  const backlogEnd = await search.findBacklogEnd(await search.readBack(lastSequence));
  if (backlogEnd !== undefined) await search.readBack(backlogEnd);

  // A record rewritten during the reading has moved to the end of the stream, out of the windows.
  await search.read(lastSequence, (await store.streams.status(store.layout.tasks.name))?.lastSequence ?? 0);
  return newest.take();
}

/** Shows `newest` those parts of the stream in which its tasks can lie. */
class Search {
  constructor(
    private readonly store: Store,
    private readonly newest: Newest,
    /** No record has this sequence or a lower one. */
    private readonly first: number,
    private readonly stored: number,
  ) {}

  /** Returns how many records there were, and when the oldest was written. */
  async read(after: number, until: number): Promise<{ count: number; oldest: number }> {
    let count = 0;
    let oldest = Infinity;
    for await (const batch of this.store.tasks.scanUnordered(after, until, this.stored)) {
      this.newest.consider(batch);
      count += batch.length;
      for (const { time } of batch) oldest = Math.min(oldest, time);
    }
    return { count, oldest };
  }

  /**
   * Returns the sequence up to which a newer task may still be unread. A task is created before it is last written, so
   * none lies behind a record that was written before the cutoff.
   */
  async readBack(until: number): Promise<number> {
    const { newest, first } = this;
    for (let width = WRITES_PER_TRY * newest.limit; until > first && !newest.full; until -= width, width *= 4) {
      if ((await this.read(Math.max(first, until - width), until)).oldest < newest.cutoff) return first;
    }
    // A wide window has a cost of its own, so the first is meant to hold all that is left to read.
    for (let left = OVERSHOOT, spread = WRITES_PER_TRY; until > first && left > 0; spread *= 2) {
      const { cutoff } = newest;
      const farthest = Math.max(first, until - left * spread);
      const tooOld = await this.halve(farthest, until, ({ time }) => time < cutoff);
      left -= (await this.read(tooOld ?? farthest, until)).count;
      until = tooOld === undefined ? farthest : first;
    }
    return until;
  }

  /**
   * Workers rewrite a backlog oldest first, which buries its newest tasks under any number of older ones. This finds
   * the sequence at which records created after the cutoff give way to those, if there is one.
   */
  async findBacklogEnd(until: number): Promise<number | undefined> {
    const { cutoff } = this.newest;
    let found: number | undefined;
    await this.halve(this.first, until, ({ record, time, sequence }) => {
      const newer = Date.parse(record.created) > cutoff;
      if (newer) found = sequence;
      return newer || time <= cutoff;
    });
    return found;
  }

  /** The sequence of the last record that passes a test, supposing that all before it do and none after it. */
  private async halve(
    after: number,
    until: number,
    passes: (task: StoredTask) => boolean,
  ): Promise<number | undefined> {
    let last: number | undefined;
    while (after < until) {
      const middle = Math.floor((after + until) / 2);
      const task = await this.firstTask(middle, until);
      if (task && passes(task)) after = last = task.sequence;
      else until = middle;
    }
    return last;
  }

  private async firstTask(after: number, until: number): Promise<StoredTask | undefined> {
    for await (const [task] of this.store.tasks.scan(after, until)) if (task) return task;
    return undefined;
  }
}
