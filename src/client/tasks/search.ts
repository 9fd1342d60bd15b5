import { AjcError } from '../../base/errors.js';
import { parseInput, taskFilter } from '../../model/input.js';
import { isName } from '../../model/names.js';
import { isInState } from '../../model/standing.js';
import {
  mayHold,
  mayMatch,
  type Part,
  partsOf,
  type Row,
  type Search,
  type Stretch,
  SUMMARIZED_FROM,
  type Summary,
} from '../../model/summary.js';
import type { TaskRecord } from '../../model/task.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';
import type { TaskFilter } from '../types.js';

/** A task that is enqueued, claimed and finished during a search moves this often, and once more for good measure. */
const MOST_CATCH_UPS = 4;

/** Told how many records a search has read, and how many are stored. */
export type SearchProgress = (read: number, stored: number) => void;

/** One search of the task stream, which reads only what the summaries leave open. */
export class TaskSearch {
  readonly wanted: Search;
  /** The stream as `plan` found it. */
  private lastSequence = 0;
  private stored = 0;
  private read = 0;

  constructor(
    private readonly store: Store,
    filter: TaskFilter,
    private readonly onProgress?: SearchProgress,
  ) {
    const { state = [], createdSince, createdBefore, ...rest } = parseInput(taskFilter, filter);
    const times = { since: createdSince?.getTime() ?? -Infinity, before: createdBefore?.getTime() ?? Infinity };
    this.wanted = { ...rest, ...times, states: [state].flat() };
  }

  matches(task: TaskRecord): boolean {
    const { states, queue, type, schedule, tag, id, since, before } = this.wanted;
    const created = Date.parse(task.created);
    return (
      (states.length === 0 || states.some((state) => isInState(task, state))) &&
      (id === undefined || task.id.startsWith(id)) &&
      (queue === undefined || task.queue === queue) &&
      (type === undefined || task.type === type) &&
      (schedule === undefined || task.schedule === schedule) &&
      (tag === undefined || task.tags?.includes(tag) === true) &&
      created >= since &&
      created < before
    );
  }

  /** A whole id needs no search. Undefined when the filter has none. */
  async byId(): Promise<TaskRecord[] | undefined> {
    const { id } = this.wanted;
    const task = id && isName(id) ? await this.store.tasks.find(id) : undefined;
    return task && (this.matches(task.record) ? [task.record] : []);
  }

  /** The parts of the stream in which a match can lie, lowest first. */
  async plan(upTo = Infinity): Promise<Part[]> {
    const { streams, layout, summaries } = this.store;
    let stream = await streams.status(layout.tasks.name);
    let found: Summary[] = [];
    if (stream && stream.messages >= SUMMARIZED_FROM) {
      found = await this.unlessUnavailable(summaries.list(), []);
      stream = await streams.status(layout.tasks.name);
    }
    this.lastSequence = stream?.lastSequence ?? 0;
    this.stored = stream?.messages ?? 0;
    if (!stream?.messages) return [];
    const whole = { after: stream.firstSequence - 1, until: Math.min(upTo, stream.lastSequence) };
    const parts = partsOf(whole, (await summaries.describe(found, stream)) ? found : []);
    return parts.filter(({ summary }) => !summary || mayHold(summary, this.wanted));
  }

  /** The rows of a part that may match, lowest first. Undefined when its records have to be read instead. */
  async rowsOf({ after, until, summary }: Part): Promise<Row[] | undefined> {
    const rows = summary && (await this.unlessUnavailable(this.store.summaries.rowsOf(summary), undefined));
    return rows?.filter((row) => row.sequence > after && row.sequence <= until && mayMatch(row, this.wanted));
  }

  /** The records of those rows that still have one, lowest first. */
  readRows(rows: Row[]): AsyncGenerator<StoredTask[]> {
    const sequences = rows.map(({ sequence }) => sequence).sort((a, b) => a - b);
    return this.counted(this.store.tasks.scanAt(sequences, this.stored));
  }

  /** Every record of a stretch, lowest first. */
  readAll(stretch: Stretch): AsyncGenerator<StoredTask[]> {
    return this.counted(this.store.tasks.scanStretch(stretch, this.stored));
  }

  /** What has been written since `plan`, lowest first. A record that is rewritten during a search moves there. */
  async *readLater(): AsyncGenerator<StoredTask[]> {
    const { streams, layout } = this.store;
    for (let round = 0, after = this.lastSequence; round < MOST_CATCH_UPS; round++) {
      const until = (await streams.status(layout.tasks.name))?.lastSequence ?? 0;
      if (until <= after) return;
      yield* this.readAll({ after, until });
      after = until;
    }
  }

  /** The matches that are stored now, in the order last written. */
  async *inOrder(): AsyncGenerator<StoredTask> {
    const parts = await this.plan();
    while (parts.length > 0) {
      for (const { part, rows } of await this.withRows(parts.splice(0, 16))) {
        for await (const batch of rows ? this.readRows(rows) : this.readAll(part))
          yield* batch.filter(({ record }) => this.matches(record));
      }
    }
  }

  withRows(parts: Part[]): Promise<{ part: Part; rows: Row[] | undefined }[]> {
    return Promise.all(parts.map(async (part) => ({ part, rows: await this.rowsOf(part) })));
  }

  private async *counted(batches: AsyncIterable<StoredTask[]>): AsyncGenerator<StoredTask[]> {
    for await (const batch of batches) {
      this.read += batch.length;
      this.onProgress?.(Math.min(this.read, this.stored), this.stored);
      yield batch;
    }
  }

  /** The records can be read where the summaries cannot, as when their servers are down or a permission is missing. */
  private unlessUnavailable<T>(reading: Promise<T>, otherwise: T): Promise<T> {
    return reading.catch((error: unknown) => {
      if (!(error instanceof AjcError)) throw error;
      this.store.log.debug({}, `Searching without summaries: ${error.message}`);
      return otherwise;
    });
  }
}
