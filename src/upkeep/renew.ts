import { inParallel } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { isFinished } from '../model/task.js';
import { Duty } from './duty.js';

/** An entry is stored again when it has reached this part of the age limit. */
const RENEWAL_AGE = 0.6;
const PASSES_PER_LIFETIME = 10;
const LONGEST_PAUSE = 4 * SECOND;

/**
 * Keeps unfinished tasks from a `max_age` on the task stream, which is the Go tool's kind of retention, or on the
 * waiting stream. The server counts age from the last write, so this writes them again as they are.
 */
export class Renew extends Duty {
  protected readonly purpose = 'keep unfinished tasks from an age limit';
  private tasksUpTo = 0;

  protected forget(): void {
    this.tasksUpTo = 0;
  }

  protected async pass(): Promise<number> {
    const { streams, layout, clock } = this.store;
    const [tasks = 0, waiting = 0] = [layout.tasks, layout.waiting].map(
      ({ name }) => streams.lastSeen(name)?.status.maxAge,
    );
    if (tasks > 0) await this.renewTasks(clock.now() - tasks * RENEWAL_AGE);
    if (waiting > 0) await this.renewWaiting(clock.now() - waiting * RENEWAL_AGE);
    return Math.min(LONGEST_PAUSE, ...[tasks, waiting].map((age) => age / PASSES_PER_LIFETIME || Infinity));
  }

  private async renewTasks(before: number): Promise<void> {
    const { tasks } = this.store;
    for await (const batch of tasks.scan(this.tasksUpTo)) {
      const old = batch.filter(({ time }) => time < before);
      const unfinished = old.filter(({ record }) => !isFinished(record.state));
      await inParallel(unfinished, 32, ({ sequence, record }) => tasks.amend(sequence, record));
      this.tasksUpTo = old.at(-1)?.sequence ?? this.tasksUpTo;
      if (old.length < batch.length || !this.term.active) return;
    }
  }

  private async renewWaiting(before: number): Promise<void> {
    const { waiting } = this.store;
    for await (const { queue, taskId, sequence, time, ...wait } of waiting.list('*')) {
      if (time >= before || !this.term.active) return;
      await waiting.put(queue, taskId, wait, { expected: sequence });
    }
  }
}
