import { inParallel } from '../base/async.js';
import { DAY, MINUTE, SECOND } from '../base/duration.js';
import { readPermits } from '../lifecycle/permits.js';
import { cutoffsOf, Pruner, retentionOf } from '../lifecycle/pruner.js';
import { stands } from '../lifecycle/removal.js';
import { aheadUnderKey, finishReplacing } from '../lifecycle/replace.js';
import { stillRunning } from '../lifecycle/succession.js';
import type { Retention } from '../model/retention.js';
import { SUBMISSION_LIFETIME } from '../model/submission.js';
import { isFinished } from '../model/task.js';
import { isPermitList } from '../store/permits.js';
import type { StoredTask } from '../store/tasks.js';
import { Duty } from './duty.js';
import { Surplus } from './surplus.js';

/** Long enough for the enqueue that wrote a key to have written its task. */
const KEY_SETTLING = 10 * MINUTE;
/** How long a worker has to come and delete the Job of a deleted task. */
const JOB_REMEMBERED = 7 * DAY;

/** Removes finished tasks once they are too old or too many, and the side entries that nothing needs any more. */
export class Prune extends Duty {
  protected readonly purpose = 'prune finished tasks';
  private readonly pruner = new Pruner(this.store);
  private surplus: Surplus | undefined;
  private keysPrunedAt = -Infinity;

  /** The pruner itself starts over after a break. */
  protected forget(): void {
    this.surplus = undefined;
  }

  protected async pass(): Promise<number> {
    const { store } = this;
    const retention = await retentionOf(store);
    const cutoffs = cutoffsOf(retention, store.clock.now());
    const surplus = await this.countSurplus(retention);
    const latest = Math.max(cutoffs.completed, cutoffs.failed);
    if (latest > 0 || surplus) await this.pruner.prune(cutoffs, () => !this.unbroken, surplus?.upTo);
    if (store.clock.monotonic() - this.keysPrunedAt > KEY_SETTLING) {
      await this.pruneKeys();
      await this.pruneRemains();
      await this.pruneHolds();
      await this.prunePermits();
      if (latest > 0) await this.pruneWorkflowHistory(latest);
      this.keysPrunedAt = store.clock.monotonic();
    }
    return Math.max(
      SECOND,
      Math.min(10 * SECOND, retention.completed.age || Infinity, retention.failed.age || Infinity),
    );
  }

  private async countSurplus(retention: Retention): Promise<Surplus | undefined> {
    if (!this.surplus?.follows(retention)) {
      const counted = retention.completed.count > 0 || retention.failed.count > 0;
      this.surplus = counted ? new Surplus(this.store, retention) : undefined;
    }
    await this.surplus?.catchUp(() => this.unbroken);
    return this.surplus;
  }

  private async pruneKeys(): Promise<void> {
    const { store } = this;
    for await (const entry of store.keys.list('*')) {
      const { value, sequence, time } = entry;
      if (time > store.clock.now() - KEY_SETTLING || !this.term.active) break;
      if (isPermitList(entry.key) || (await finishReplacing(store, entry))) continue;
      const task = value && (await store.tasks.find(value.task));
      if (task && !isFinished(task.record.state)) continue;
      const last = task?.record ?? (value && (await store.remains.get(value.task)).value);
      if (!(await aheadUnderKey(store, last))) await store.keys.remove(sequence);
    }
    for await (const { sequence, time } of store.submissions.list('*')) {
      if (time > store.clock.now() - SUBMISSION_LIFETIME || !this.term.active) break;
      await store.submissions.remove(sequence);
    }
  }

  private async prunePermits(): Promise<void> {
    const { store } = this;
    await inParallel(store.waiting.permits.keysBefore(store.clock.now() - KEY_SETTLING), 32, async (key) => {
      const permits = this.term.active && (await readPermits(store, key));
      if (permits && permits.sequence > 0 && permits.held.size === 0)
        await store.waiting.permits.remove(permits.sequence);
    });
  }

  private async pruneRemains(): Promise<void> {
    const { store } = this;
    for await (const { value, sequence, time } of store.remains.list('*')) {
      if (time > store.clock.now() - KEY_SETTLING || !this.term.active) break;
      if (value?.detached && time > store.clock.now() - JOB_REMEMBERED) continue;
      const before = [value?.id, value?.waits_for, ...(value?.succeeds ?? [])].flatMap((id) => id ?? []);
      if ((await stillRunning(store, before)).length === 0) await store.remains.remove(sequence);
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
