/** Reads what a task has printed. */
import { Alarm, formatInstant, sleep } from '../../base/clock.js';
import { SECOND } from '../../base/duration.js';
import { AjcError, hasCode, invalid } from '../../base/errors.js';
import { maskOutput } from '../../base/mask.js';
import { formatSize } from '../../base/text.js';
import { whenFinished } from '../../lifecycle/finish.js';
import { layersOf } from '../../model/graph.js';
import type { LogEntry, LogSource } from '../../model/log.js';
import { isFinished, type TaskRecord } from '../../model/task.js';
import { isStopping } from '../../model/task-changes.js';
import { isWorkflowRun, stepId, type WorkflowRunRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { getTask } from './read.js';

const LOOK_INTERVAL = SECOND / 4;
/** A page ends with the entry that takes it past this many bytes. */
const PAGE_SIZE = 256 * 1024;

/** One line of a task's logs, with secrets masked. */
export interface LogLine {
  /** The number of the try that printed it. A retry by hand starts again from 1. */
  readonly try: number;
  readonly tryStartedAt: Date;
  readonly at: Date;
  /** In the logs of a workflow's run: the step that printed it. */
  readonly step?: string;
  /**
   * A command's stream, or the level given to `context.log`. `output` is what the task's record kept of a try that has no
   * logs, and `ajc` is a note, such as that something was cut.
   */
  readonly source: LogSource | 'output' | 'ajc';
  /** Without its line break. */
  readonly text: string;
  /** Whether the line had no end yet. Its rest is the next line of the same source. */
  readonly partial: boolean;
}

export interface LogOptions {
  /** Only this try. Default: all of them, oldest first. */
  try?: number;
  /** Wait for more lines, until the task has finished or that try has ended. */
  follow?: boolean;
  signal?: AbortSignal;
}

export interface LogPage {
  lines: LogLine[];
  /** Where the next page starts. */
  cursor: number;
  /** Whether a next page is there already. */
  more: boolean;
  /** Whether no more lines will come, unless the task is retried by hand. */
  ended: boolean;
}

/** A task's lines, oldest first; of a workflow's run, those of one step after another. It outlasts an outage while it follows. */
export async function* readLogs(store: Store, id: string, options: LogOptions = {}): AsyncGenerator<LogLine> {
  const { follow, signal } = options;
  const { record } = await getTask(store, id);
  if (isWorkflowRun(record)) return yield* readSteps(store, record, options);
  const reader = new LogReader(store, id, options.try, follow);
  const alarm = new Alarm(store.clock);
  const events = follow ? store.events.onTask(id, alarm.ring) : undefined;
  try {
    for (let cursor = 0; !signal?.aborted; ) {
      const page = await reader.page(cursor).catch((error: unknown) => {
        if (follow && hasCode(error, 'unavailable') && !store.broker.closed) return undefined;
        throw error;
      });
      yield* page?.lines ?? [];
      cursor = page?.cursor ?? cursor;
      if (page?.more) continue;
      if (!follow || page?.ended) return;
      await alarm.sleep(LOOK_INTERVAL, signal);
    }
  } finally {
    events?.close();
  }
}

async function* readSteps(store: Store, run: WorkflowRunRecord, options: LogOptions): AsyncGenerator<LogLine> {
  const { follow, signal } = options;
  // Its steps are stored by the time that it is active.
  for (let now: TaskRecord | undefined = run; follow && now && now.state !== 'active' && !isFinished(now.state); ) {
    await sleep(store.clock, LOOK_INTERVAL, signal);
    now = signal?.aborted ? undefined : (await store.tasks.find(run.id))?.record;
  }
  for (const { name } of layersOf(run.steps).flat()) {
    try {
      for await (const line of readLogs(store, stepId(run, name), options)) yield { ...line, step: name };
    } catch (error) {
      if (!hasCode(error, 'not_found')) throw error;
    }
  }
  if (follow) await whenFinished(store, run.id, signal);
}

/** Reads one task's logs a page at a time. */
export class LogReader {
  /** By the start of a try: how many of its bytes have been read or passed over. */
  private readonly ends = new Map<string, number>();
  private task: TaskRecord | undefined;

  constructor(
    private readonly store: Store,
    private readonly id: string,
    private readonly only?: number,
    private readonly mayWait = false,
  ) {
    if (only !== undefined && !(Number.isInteger(only) && only >= 1))
      throw invalid('try must be a whole number from 1', { field: 'try' });
  }

  /** The lines after a cursor, which is 0 at first. */
  async page(after: number): Promise<LogPage> {
    const { store, only } = this;
    // The record comes first: a worker stores a try's last lines before its outcome.
    const found = this.task ? (await store.tasks.find(this.id))?.record : (await getTask(store, this.id)).record;
    if (!found) return { lines: [], cursor: after, more: false, ended: true };
    const task = found;
    this.task = task;
    const finished = isFinished(task.state) && !isStopping(task, store.clock.now());
    const started = this.startOfTry(task, finished);
    const page: LogPage = { lines: [], cursor: after, more: false, ended: finished };
    if (only !== undefined) page.ended ||= task.tries > only || (task.tries === only && task.state !== 'active');

    let size = 0;
    for await (const { entry, sequence } of store.logs.list(task.id, after)) {
      page.more = size > PAGE_SIZE;
      if (page.more) return { ...page, ended: false };
      page.cursor = sequence;
      if (only !== undefined && (entry.try !== only || (started ?? entry.started) !== entry.started)) continue;
      page.lines = page.lines.concat(this.gapBefore(entry, after), this.linesOf(entry));
      size += entry.size;
    }
    const lacksLastTry =
      after === 0 && page.lines.every(({ tryStartedAt }) => +tryStartedAt !== Date.parse(task.tried ?? ''));
    if (lacksLastTry && task.state !== 'active' && (page.ended || !this.mayWait) && (only ?? task.tries) === task.tries)
      page.lines.push(...this.fromRecord(task));
    return page;
  }

  /** Of the latest try with the number that was asked for, if its record is kept. */
  private startOfTry({ id, tries, try_records = [] }: TaskRecord, finished: boolean): string | undefined {
    const { only } = this;
    if (only === undefined) return undefined;
    const record = try_records.findLast((each) => each.try === only);
    if (only <= tries) return record?.started;
    if (this.mayWait && !finished) return 'none yet';
    if (record) return record.started;
    throw new AjcError('not_found', `task ${id} has no try ${only}: it has had ${tries}`, { reason: 'try_not_found' });
  }

  private gapBefore(entry: LogEntry, after: number): LogLine[] {
    const { started, offset, size, cut = 0, previous = 0 } = entry;
    const end = this.ends.get(started) ?? (after === 0 ? 0 : previous <= after ? offset - cut : undefined);
    this.ends.set(started, offset + size);
    if (end === offset) return [];
    const text = `[… ${end === undefined ? 'output' : formatSize(offset - end)} cut …]`;
    return this.linesOf({ ...entry, chunks: [{ time: entry.chunks[0]?.time ?? 0, source: 'ajc', text: `${text}\n` }] });
  }

  /** For a last try that has no logs, as that of an HTTP handler or of an older worker. */
  private fromRecord({ tries, tried = formatInstant(0), output, try_records }: TaskRecord): LogLine[] {
    const time = Date.parse(tried);
    const lost = try_records?.at(-1)?.logged && try_records.at(-1)?.started === tried;
    const note = '[… the logs of this try were not stored, or have made room for newer ones …]\n';
    const chunks = [
      { time, source: 'ajc' as const, text: lost ? note : '' },
      { time, source: 'output' as const, text: output?.text.replace(/(?<=[^\n])$/, '\n') ?? '' },
    ];
    return this.linesOf({ try: tries, started: tried, chunks });
  }

  private linesOf(entry: Pick<LogEntry, 'try' | 'started'> & { chunks: AnyChunk[] }): LogLine[] {
    const tryStartedAt = new Date(entry.started);
    return entry.chunks.flatMap(({ time, source, text }) => {
      const at = new Date(time);
      const lines = maskOutput(text, this.store.secretKeys).split(/\r?\n/);
      const rest = lines.pop();
      const toLine = (line: string, partial: boolean): LogLine => ({
        try: entry.try,
        tryStartedAt,
        at,
        source,
        text: line,
        partial,
      });
      return [...lines.map((line) => toLine(line, false)), ...(rest ? [toLine(rest, true)] : [])];
    });
  }
}

type AnyChunk = { time: number; source: LogLine['source']; text: string };
