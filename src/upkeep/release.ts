import TinyQueue from 'tinyqueue';
import { SECOND } from '../base/duration.js';
import type { TroubleLog } from '../base/trouble.js';
import { dropPriority, intoLane } from '../lifecycle/dispatch.js';
import { isName, isQueueName } from '../model/names.js';
import type { TaskRecord } from '../model/task.js';
import type { Lane } from '../store/lanes.js';
import { FOLLOW_UPS, type WaitingEntry, WORKFLOW_RUNS, waitingRoomOf } from '../store/waiting.js';
import { Dependents } from './dependents.js';
import { Duty } from './duty.js';
import { Turns } from './turns.js';
import { dependsOnTasks, type Freed } from './unblock.js';

const BATCH = 128;
const AUDIT_INTERVAL = 5 * SECOND;
const REREAD_INTERVAL = 30 * SECOND;

/** Each lane has its own line, so that a full or unreachable one holds up no other. */
interface LaneBacklog {
  lane: Lane;
  entries: TinyQueue<WaitingEntry>;
  busy: boolean;
  /** On the monotonic clock. */
  restUntil: number;
  trouble: TroubleLog;
}

/** Returns waiting tasks to their queues when their time has come, or the tasks before them have finished. */
export class Release extends Duty {
  protected readonly purpose = 'read the waiting tasks';
  /** By task. An entry in a line that is not the one here has been replaced. */
  private readonly known = new Map<string, WaitingEntry>();
  private readonly lines = new Map<string, LaneBacklog>();
  private position = 0;
  private streamCreated: string | undefined;
  /** These two are on the monotonic clock. */
  private auditedAt = -Infinity;
  private rereadAt = -Infinity;
  private readonly dependents = new Dependents(this.store, (entry) => {
    this.enlist(entry);
    this.startDue();
    if (entry.due > this.store.clock.now()) this.alarm.ring();
  });
  private readonly turns = new Turns(this.store, {
    isCurrent: (entry) => this.known.get(entry.taskId) === entry,
    granted: (entry, task) => {
      this.enlist({ ...entry, turn: undefined, task });
      this.startDue();
    },
    removed: (entry) => this.known.get(entry.taskId) === entry && this.known.delete(entry.taskId),
  });

  has(task: TaskRecord): boolean {
    return this.known.has(task.id) || this.dependents.has(waitingRoomOf(task), task.id);
  }

  override async run(): Promise<void> {
    const notices = this.store.notices.listen('waiting', this.alarm.ring);
    await super.run();
    notices.close();
    this.forget();
  }

  protected forget(): void {
    this.position = 0;
    this.known.clear();
    this.lines.clear();
    this.dependents.clear();
    this.turns.clear();
  }

  protected async pass(): Promise<number> {
    const { waiting, clock } = this.store;
    if (clock.monotonic() - this.auditedAt >= AUDIT_INTERVAL) await this.audit();
    let count = 0;
    for await (const entry of waiting.list('*', this.position)) {
      if (!this.term.active) break;
      this.position = entry.sequence;
      await this.admit(entry);
      if (++count % BATCH === 0) this.startDue();
    }
    return this.startDue();
  }

  /**
   * Starts afresh when the stream has been made anew, when most of what is remembered has been cancelled or replaced, or
   * when entries that were removed are back: a replica that crashed can miss a removal, and later lead the stream.
   */
  private async audit(): Promise<void> {
    const { clock, streams } = this.store;
    this.auditedAt = clock.monotonic();
    // Counted first, since an entry is forgotten only after it has been removed.
    const remembered = this.known.size + this.dependents.size;
    const { messages = 0, lastSequence = 0, created } = (await streams.status(this.store.layout.waiting.name)) ?? {};
    const enlisted = [...this.lines.values()].reduce((sum, { entries }) => sum + entries.length, 0);
    const mostlyStale = Math.max(remembered, enlisted) > 2 * messages + BATCH;
    const unread = Math.max(0, lastSequence - this.position);
    const reappeared = messages - unread > remembered && this.auditedAt - this.rereadAt > REREAD_INTERVAL;
    if (reappeared) this.rereadAt = this.auditedAt;
    if (created !== this.streamCreated || mostlyStale || reappeared) this.forget();
    this.streamCreated = created;
    this.dependents.round();
    this.turns.round();
  }

  private async admit(entry: WaitingEntry): Promise<void> {
    const { queue, taskId } = entry;
    if (!isName(taskId) || !(isQueueName(queue) || queue === WORKFLOW_RUNS || queue === FOLLOW_UPS)) {
      await this.store.waiting.remove(entry);
    } else if (dependsOnTasks(entry)) {
      if (queue !== FOLLOW_UPS) this.known.delete(taskId);
      this.dependents.add(entry);
    } else {
      this.dependents.drop(entry);
      this.enlist(entry);
    }
  }

  private enlist(entry: WaitingEntry & Freed): void {
    this.known.set(entry.taskId, entry);
    const lane = this.store.layout.lane(entry.queue, entry.priority);
    let line = this.lines.get(lane.stream);
    if (!line) {
      const entries = new TinyQueue<WaitingEntry>([], (a, b) => a.due - b.due || a.sequence - b.sequence);
      const trouble = this.store.broker.health.track(`return waiting tasks to queue ${lane.queue}`, {
        queue: lane.queue,
      });
      line = { lane, entries, busy: false, restUntil: 0, trouble };
      this.lines.set(lane.stream, line);
    }
    // By its turn, what was read of it may no longer be true.
    if (line.busy || line.restUntil > this.store.clock.monotonic()) entry.task = undefined;
    line.entries.push(entry);
  }

  /** Returns the time until the next entry is due, at most a second so that a step of the clock is seen. */
  private startDue(): number {
    const { clock } = this.store;
    let soonest = SECOND;
    for (const line of this.lines.values()) {
      const first = line.entries.peek();
      if (line.busy || !first) continue;
      const wait = Math.max(first.due - clock.now(), line.restUntil - clock.monotonic());
      if (wait > 0) soonest = Math.min(soonest, wait);
      else void this.releaseDue(line);
    }
    return soonest;
  }

  private async releaseDue(line: LaneBacklog): Promise<void> {
    const { clock } = this.store;
    line.busy = true;
    while (this.term.active && line.restUntil <= clock.monotonic()) {
      const batch: WaitingEntry[] = [];
      const now = clock.now();
      while (batch.length < BATCH && (line.entries.peek()?.due ?? Infinity) <= now) {
        const entry = line.entries.pop();
        if (entry && this.known.get(entry.taskId) === entry) batch.push(entry);
      }
      if (batch.length === 0) break;
      await Promise.all(batch.map((entry) => this.release(line, entry)));
    }
    line.busy = false;
    this.alarm.ring();
  }

  private async release(line: LaneBacklog, entry: WaitingEntry & Freed): Promise<void> {
    const { store } = this;
    const { queue, taskId, sequence, task } = entry;
    entry.task = undefined;
    if (entry.turn) return this.turns.add(entry.turn.key, entry);
    try {
      // Removals are not announced, so the entry may be gone: its task cancelled, or its queue deleted.
      // A record that has just been read as unfinished rules that out.
      if (task || (await store.waiting.find(queue, taskId))?.sequence === sequence) {
        await intoLane(store, line.lane, () => store.items.replace(line.lane, taskId, `waiting.${sequence}`, task));
        await store.waiting.remove(entry);
      }
      if (this.known.get(taskId) === entry) this.known.delete(taskId);
      line.trouble.clear();
    } catch (error) {
      if (await dropPriority(store, line.lane, taskId, error).catch(() => false)) return;
      if (this.term.active) line.trouble.report(error);
      line.entries.push(entry);
      line.restUntil = store.clock.monotonic() + SECOND / 2;
    }
  }
}
