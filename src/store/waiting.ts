import { amount, listOf, oneOf, optional, Shape, text } from '../base/shape.js';
import { type Turn, turnShape } from '../model/concurrency.js';
import { type FollowUpEntry, followUpEntryShape } from '../model/follow-up.js';
import { PRIORITIES, type Priority, type TaskRecord } from '../model/task.js';
import { isWorkflowRun } from '../model/workflow.js';
import { type Document, Documents } from './documents.js';
import type { JetStream, WriteOptions } from './nats/jetstream.js';
import type { Notices } from './notices.js';
import { PermitLists } from './permits.js';

/** In place of a queue's name, which never has a "~": the entries of unfinished runs, and of tasks to be followed up. */
export const WORKFLOW_RUNS = '~runs';
export const FOLLOW_UPS = '~follow-ups';

/** Where a task waits. A run is in no queue, so that it is neither counted in one nor purged with one. */
export function waitingRoomOf(task: TaskRecord): string {
  return isWorkflowRun(task) ? WORKFLOW_RUNS : task.queue;
}

/** What a task waits for, outside its queue. */
export interface Wait {
  /** Milliseconds since 1970. */
  due: number;
  priority?: Priority;
  /** Tasks that must finish first. */
  after?: string[];
  follow_up?: FollowUpEntry;
  /** It also needs a permit of its concurrency key. */
  turn?: Turn;
}

export interface WaitingEntry extends Wait {
  queue: string;
  taskId: string;
  sequence: number;
  time: number;
}

const waitShape = new Shape<Wait>({
  due: amount,
  priority: optional(oneOf(PRIORITIES)),
  after: optional(listOf(text)),
  follow_up: optional(followUpEntryShape.fits),
  turn: optional(turnShape.fits),
});

/** The waiting stream: at most one entry per task, and one for its follow-up. */
export class Waiting {
  readonly permits: PermitLists;
  private readonly entries: Documents<Wait>;

  constructor(
    js: JetStream,
    private readonly notices: Notices,
  ) {
    this.entries = new Documents(js, js.layout.waiting.name, js.layout.waiting.prefix, waitShape);
    this.permits = new PermitLists(js);
  }

  async put(queue: string, taskId: string, wait: Wait, options?: WriteOptions): Promise<void> {
    await this.entries.put(`${queue}.${taskId}`, wait, options);
    this.notices.send('waiting');
  }

  async find(queue: string, taskId: string): Promise<WaitingEntry | undefined> {
    const document = await this.entries.get(`${queue}.${taskId}`);
    return document.sequence === 0 ? undefined : toEntry(document);
  }

  /** The entries of one queue, or with `*` of all, written after a sequence. */
  async *list(queue: string, after = 0): AsyncGenerator<WaitingEntry> {
    for await (const document of this.entries.list(queue === '*' ? undefined : `${queue}.*`, after))
      yield toEntry(document);
  }

  count(queue: string): Promise<number> {
    return this.entries.count(`${queue}.*`);
  }

  /** Says whether it was there. */
  remove(entry: WaitingEntry): Promise<boolean> {
    return this.entries.remove(entry.sequence);
  }
}

/** An unreadable entry is due at once: the claim checks the record, and makes the task wait again if it must. */
function toEntry({ key, value, sequence, time }: Document<Wait>): WaitingEntry {
  const [queue = '', taskId = ''] = key.split('.');
  const { due = 0, priority, after, follow_up, turn } = value ?? {};
  return { queue, taskId, sequence, time, due, priority, after, follow_up, turn };
}
