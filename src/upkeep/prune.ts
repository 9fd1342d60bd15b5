import { inParallel } from '../base/async.js';
import { fromNanoseconds, MINUTE, SECOND } from '../base/duration.js';
import { removeUnlessNeeded, stands } from '../lifecycle/removal.js';
import { finishReplacing } from '../lifecycle/replace.js';
import { SUBMISSION_LIFETIME } from '../model/submission.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { Duty } from './duty.js';

/** Long enough for the enqueue that wrote a key to have written its task. */
const KEY_SETTLING = 10 * MINUTE;

/** Returns a test of whether a finished record may go. A slot's must outlast any replay, which would fire it again. */
export async function removable(store: Store): Promise<(task: TaskRecord) => boolean> {
  const mark = (await store.marks.get('scheduler')).value;
  const settled = mark ? Date.parse(mark.time) : Infinity;
  return (task) => task.scheduled_for === undefined || Date.parse(task.created) < settled;
}

/** Removes finished tasks once they are older than the retention, and the side entries that nothing needs any more. */
export class Prune extends Duty {
  protected readonly purpose = 'prune finished tasks';
  /** Records up to this sequence are removed or unfinished, and one that finishes gets a new sequence. */
  private prunedUpTo = 0;
  private keysPrunedAt = -Infinity;

  protected forget(): void {
    this.prunedUpTo = 0;
  }

  protected async pass(): Promise<number> {
    const { store } = this;
    const retention = fromNanoseconds((await store.settings.get('tasks')).value?.retention ?? 0);
    if (retention > 0) await this.pruneTasks(store.clock.now() - retention);
    if (store.clock.monotonic() - this.keysPrunedAt > KEY_SETTLING) {
      await this.pruneKeys();
      await this.pruneHolds();
      if (retention > 0) await this.pruneWorkflowHistory(store.clock.now() - retention);
      this.keysPrunedAt = store.clock.monotonic();
    }
    return Math.max(SECOND, Math.min(10 * SECOND, retention || Infinity));
  }

  private async pruneTasks(before: number): Promise<void> {
    const { store } = this;
    const mayRemove = await removable(store);
    let heldBack = false;
    for await (const batch of store.tasks.scan(this.prunedUpTo)) {
      const old = batch.filter(({ time }) => time < before);
      const finished = old.filter(({ record }) => isFinished(record.state));
      const doomed = finished.filter(({ record }) => mayRemove(record));
      await inParallel(doomed, 32, async (task) => {
        if (this.term.active && (await removeUnlessNeeded(store, task))) store.meter.add('task_pruned_count', {});
        else heldBack = true;
      });
      heldBack ||= doomed.length < finished.length;
      if (!heldBack) this.prunedUpTo = old.at(-1)?.sequence ?? this.prunedUpTo;
      if (old.length < batch.length || !this.term.active) return;
    }
  }

  private async pruneKeys(): Promise<void> {
    const { store } = this;
    for await (const entry of store.keys.list('*')) {
      const { value, sequence, time } = entry;
      if (time > store.clock.now() - KEY_SETTLING || !this.term.active) break;
      if (await finishReplacing(store, entry)) continue;
      const task = value && (await store.tasks.find(value.task));
      if (!task || isFinished(task.record.state)) await store.keys.remove(sequence);
    }
    for await (const { sequence, time } of store.submissions.list('*')) {
      if (time > store.clock.now() - SUBMISSION_LIFETIME || !this.term.active) break;
      await store.submissions.remove(sequence);
    }
  }

  private async pruneHolds(): Promise<void> {
    const { store } = this;
    // The holds of one task were written together.
    let last: { id: string; task: Promise<StoredTask | undefined> } | undefined;
    await inParallel(store.holds.list('*'), 32, async (hold) => {
      if (!this.term.active || hold.time > store.clock.now() - KEY_SETTLING) return;
      if (last?.id !== hold.by) last = { id: hold.by, task: store.tasks.find(hold.by) };
      if (!stands(hold, await last.task, store.clock.now())) await store.holds.remove(hold);
    });
  }

  private async pruneWorkflowHistory(before: number): Promise<void> {
    const { workflows, tasks } = this.store;
    for await (const { value, sequence, time } of workflows.history.list('*')) {
      if (time > before || !this.term.active) break;
      if (!value || !(await tasks.find(value.run))) await workflows.history.remove(sequence);
    }
  }
}
