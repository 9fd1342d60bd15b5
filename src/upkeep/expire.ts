import TinyQueue from 'tinyqueue';
import { inParallel } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { LogThrottle } from '../base/log-throttle.js';
import { endTask } from '../lifecycle/cancel.js';
import type { TaskRecord } from '../model/task.js';
import { pastDeadline } from '../model/task-changes.js';
import { Duty } from './duty.js';

/** Deadlines beyond this many are left for a later round of the sweep. */
const MOST_WATCHED = 200_000;

interface Deadline {
  id: string;
  time: number;
}

/**
 * Ends the tasks whose deadline passes before they start, so that this takes no worker. It stores nothing: the sweep
 * tells it of each deadline that it reads, and a notice of one that would come sooner than that.
 */
export class Expire extends Duty {
  protected readonly purpose = 'end the tasks that are past their deadline';
  private readonly watched = new Set<string>();
  private readonly deadlines = new TinyQueue<Deadline>([], (a, b) => a.time - b.time);
  private readonly lines = new LogThrottle(this.store.clock);

  watch(id: string, time: number): void {
    if (this.watched.has(id) || this.watched.size >= MOST_WATCHED) return;
    this.watched.add(id);
    this.deadlines.push({ id, time });
    if (time < this.store.clock.now() + SECOND) this.alarm.ring();
  }

  override async run(): Promise<void> {
    const notices = this.store.notices.onDeadline((id, time) => this.watch(id, time));
    await super.run();
    notices.close();
  }

  /** It goes by ids and times, which no break changes. */
  protected forget(): void {}

  protected async pass(): Promise<number> {
    const { clock } = this.store;
    const failures: unknown[] = [];
    // One that fails is found again by the sweep, and holds up no other.
    await inParallel(this.takeDue(), 32, (id) => this.expire(id).catch((error: unknown) => failures.push(error)));
    if (failures.length > 0) throw failures[0];
    return Math.min(SECOND, (this.deadlines.peek()?.time ?? Infinity) + 1 - clock.now());
  }

  private *takeDue(): Generator<string> {
    while (this.term.active && (this.deadlines.peek()?.time ?? Infinity) < this.store.clock.now()) {
      const { id = '' } = this.deadlines.pop() ?? {};
      this.watched.delete(id);
      yield id;
    }
  }

  private async expire(id: string): Promise<void> {
    const { store } = this;
    const end = (task: TaskRecord): TaskRecord | undefined =>
      task.state === 'active' ? undefined : pastDeadline(task, store.clock.now());
    const outcome = await endTask(store, id, end);
    if (!outcome?.changed) return;
    const { type, queue, last_err } = outcome.task.record;
    store.meter.add('queue_task_past_deadline_count', { queue });
    store.log[this.lines.level('warn')]({ task: id, type, queue }, `Task is expired and was not run: ${last_err}`);
  }
}
