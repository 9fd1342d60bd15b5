import { inParallel } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { hasReason } from '../base/errors.js';
import type { Term } from '../election/term.js';
import { park, requeue, waitOf } from '../lifecycle/dispatch.js';
import { removable } from '../lifecycle/pruner.js';
import { removeUnlessNeeded } from '../lifecycle/removal.js';
import { settleKey, wasReplaced } from '../lifecycle/replace.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { ended } from '../model/task-changes.js';
import { isWorkflowRun } from '../model/workflow.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { Duty } from './duty.js';
import { reasonToEnd } from './lost-item.js';
import { asStray, SETTLING } from './stray.js';

const INTERVAL = 5 * SECOND;
/** How long a pass may spend on new records, and again on old ones, so that a million cost a tenth of a core at most. */
const BUDGET = 250;
/** How many of the newest records a new leader takes for new. */
const HEAD_START = 1000;

/** The records with a sequence above `after`, up to `until`. */
interface Stretch {
  after: number;
  until: number;
}

/**
 * Finds unfinished tasks with neither an item nor a waiting entry, and enqueues them or ends them with the reason.
 * Each record is read once soon after it was written, which finds a crash between two writes however many tasks are
 * waiting. Those that were unfinished are then read again in rounds, which finds an item that was removed later.
 */
export class Sweep extends Duty {
  protected readonly purpose = 'look for tasks that are in no queue';
  /** What has not been read yet. A record that changes gets a new sequence. */
  private unread: Stretch | undefined;
  private round: Stretch = { after: 0, until: 0 };
  private nextRound: Stretch = { after: Infinity, until: 0 };
  /** The records after this sequence that a round comes to have all been seen with a place. */
  private placedAfter = 0;

  constructor(
    store: Store,
    term: Term,
    /** Saves a request for each task that is known to be waiting. */
    private readonly isWaiting: (task: TaskRecord) => boolean,
    private readonly onDeadline: (id: string, time: number) => void,
  ) {
    super(store, term);
  }

  protected forget(): void {
    this.unread = undefined;
  }

  protected async pass(): Promise<number> {
    if (!this.unread) {
      const after = Math.max(
        0,
        ((await this.store.streams.status(this.store.layout.tasks.name))?.lastSequence ?? 0) - HEAD_START,
      );
      this.unread = { after, until: Infinity };
      this.round = { after: 0, until: after };
      this.placedAfter = after;
    }
    if (this.round.after >= this.round.until) {
      this.round = this.nextRound;
      this.nextRound = { after: Infinity, until: 0 };
    }
    const failures: unknown[] = [];
    await this.advance(this.unread, failures);
    if (await this.advance(this.round, failures)) this.round.after = this.round.until;
    if (failures.length > 0) throw failures[0];
    return INTERVAL;
  }

  /** Goes on through a stretch for as long as the budget lasts, and says whether it reached the end. */
  private async advance(stretch: Stretch, failures: unknown[]): Promise<boolean> {
    const { store, nextRound } = this;
    const { clock } = store;
    const settledBy = clock.now() - SETTLING;
    const mayRemove = await removable(store);
    const visit = async (task: StoredTask): Promise<void> => {
      if (!isFinished(task.record.state)) await this.examine(task, stretch === this.round, mayRemove);
      else if (task.record.key && wasReplaced(task.record)) await settleKey(store, task.record.key);
      else if (task.record.discard && mayRemove(task.record)) await removeUnlessNeeded(store, task);
    };

    const began = clock.monotonic();
    for await (const batch of store.tasks.scan(stretch.after, stretch.until)) {
      const young = batch.findIndex(({ time }) => time > settledBy);
      const settled = young < 0 ? batch : batch.slice(0, young);
      const open = settled.filter(({ record }) => !isFinished(record.state) || record.discard);
      // Whoever replaced a task may have died before storing the new one.
      const replaced = stretch === this.unread ? settled.filter(({ record }) => wasReplaced(record)) : [];
      // One that fails is in the next round like the rest, and holds up no other.
      await inParallel([...open, ...replaced], 32, (task) =>
        visit(task).catch((error: unknown) => {
          this.placedAfter = Math.max(this.placedAfter, task.sequence);
          // Whoever uses that queue tells of it.
          if (!hasReason(error, 'queue_offline')) failures.push(error);
        }),
      );
      nextRound.after = Math.min(nextRound.after, (open[0]?.sequence ?? Infinity) - 1);
      nextRound.until = Math.max(nextRound.until, open.at(-1)?.sequence ?? 0);
      stretch.after = settled.at(-1)?.sequence ?? stretch.after;
      if (young >= 0 || !this.term.active) return false;
      // Single records are the slow start of a scan, which on a distant broker could use up every budget.
      if (batch.length > 1 && clock.monotonic() - began > BUDGET) return false;
    }
    return true;
  }

  private async examine(task: StoredTask, again: boolean, isSettled: (task: TaskRecord) => boolean): Promise<void> {
    const { store } = this;
    const { record } = task;
    if (!this.term.active) return;
    if (record.deadline !== undefined && !task.belated) this.onDeadline(record.id, Date.parse(record.deadline));
    // Whoever retried it may have died, and the entry from before would be looked at only when its steps have finished.
    if (isWorkflowRun(record) && record.state === 'retry') return park(store, record, { due: 0 });
    if (this.isWaiting(record)) return;
    if (record.state === 'blocked') await store.holds.ensure(record);
    const stray = await asStray(store, task);
    if (!stray) return;
    if (task.belated) return isSettled(record) ? this.dropBelated(task) : undefined;
    const untried = record.state === 'new' || record.state === 'blocked';
    const run =
      untried && record.workflow_run ? ((await store.tasks.find(record.workflow_run))?.record ?? null) : undefined;
    // Its run is still storing the other steps.
    if (run && run.state !== 'active' && !isFinished(run.state)) {
      this.placedAfter = Math.max(this.placedAfter, task.sequence);
      return;
    }
    // Its key's entry must give up its copy of the record, or a task that is run and discarded would be stored again.
    if (record.key) await settleKey(store, record.key);

    const { lane } = stray;
    const now = store.clock.now();
    const wait = waitOf(record, now);
    const waits = wait && (lane || isWorkflowRun(record));
    const outlived = run !== undefined && run?.state !== 'active';
    const reason = outlived
      ? 'its run has ended'
      : waits
        ? undefined
        : await reasonToEnd(store, task, lane, again && task.sequence > this.placedAfter);
    if (reason !== undefined) {
      if (!(await store.tasks.replace(task.sequence, ended(record, 'expired', reason, now)))) return;
    } else if (wait) await park(store, record, wait);
    else if (!(await store.items.find(store.layout.laneOfTask(record), record.id))) await requeue(store, record);
    store.meter.add('task_swept_count', { queue: record.queue });
    const outcome = reason === undefined ? 'Enqueued a task that was in no queue' : `Ended a task: ${reason}`;
    store.log.warn({ task: record.id, queue: record.queue }, outcome);
  }

  /** Had the slot not been dealt with before, the scheduler that went on from there would have given this record a place. */
  private async dropBelated({ record, sequence }: StoredTask): Promise<void> {
    if (!(await this.store.tasks.remove(sequence))) return;
    const fields = { task: record.id, slot: record.scheduled_for };
    this.store.log.warn(fields, 'Dropped a second task of a slot, which a scheduler had stored after losing its lease');
  }
}
