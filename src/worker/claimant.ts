import { sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { hasReason } from '../base/errors.js';
import { park, requeue } from '../lifecycle/dispatch.js';
import { reportStopped } from '../lifecycle/succession.js';
import { isCronJob } from '../model/cron-job.js';
import type { TaskRecord } from '../model/task.js';
import type { HeldItem } from '../store/items.js';
import type { StoredTask } from '../store/tasks.js';
import { admit } from './admission.js';
import { isSameClaim } from './claim.js';
import { discardIfMarked, markedForDiscard, type QueueRules, type Workshop } from './workshop.js';

const LOOK_INTERVAL = 50;
/** A task keeps its place for this long while the handler before it ends, which is enough for a command. */
const WAIT_IN_HAND = 3 * SECOND;
/** After that it waits outside its queue, for this long at a time. */
const WAIT_OUTSIDE = SECOND;
/** The longest that a job waits between two workers that do not have its command. */
const LONGEST_PASS = 5 * SECOND;

/** Turns an item into a claim on its task, or disposes of it. */
export class Claimant {
  /** On the monotonic clock: when it set out to make its claim. */
  claimedAt = 0;
  private rider: StoredTask | undefined;
  /** A claim that was sent, and may have been stored although no answer came. */
  private attempted: TaskRecord | undefined;
  private deferredAt: number | undefined;

  constructor(
    private readonly shop: Workshop,
    readonly item: HeldItem,
    private readonly queue: QueueRules,
  ) {
    this.rider = item.rider;
  }

  /** Returns the claimed task, or undefined when the item has been dealt with in some other way. Safe to repeat. */
  async claim(): Promise<StoredTask | undefined> {
    const { shop, item } = this;
    const { store, workerId } = shop;
    for (;;) {
      const task = this.rider ?? (await this.read());
      this.rider = undefined;
      if (!task) break;
      if (isSameClaim(task.record, this.attempted)) return task;
      if (task.record.stopping?.worker === workerId && !this.twin) {
        // No handler of it is running here, as when it was cancelled before the answer to the claim came.
        await reportStopped(store, item.taskId, workerId);
        continue;
      }
      const began = store.clock.monotonic();
      const admission = await admit(store, task, this.queue, {
        workerId,
        allowUnsigned: shop.allowUnsigned,
        item,
        twin: this.twin,
      });
      if (admission.action === 'leave') return undefined;
      if (admission.action === 'drop') break;
      if (admission.action === 'defer') {
        if (await this.defer(task.record)) continue;
        break;
      }
      if (admission.action === 'wait') {
        if (admission.wait.after) await store.holds.ensure(task.record);
        // Rewriting the record voids its permit, which a task that it waits for may need.
        if (admission.wait.after && task.record.concurrency_key) await store.tasks.amend(task.sequence, task.record);
        await park(store, task.record, admission.wait);
        break;
      }
      if (admission.action === 'run') {
        if (this.twin) continue;
        if (isCronJob(task.record) && !shop.router.has(task.record.type)) {
          await this.passOn(task.record);
          break;
        }
        const refused = shop.graceOver.aborted || shop.isolation.excludes(this);
        if (!refused && task.record.suspect) shop.isolation.reserve(this, task.record);
        if (refused || (task.record.suspect && !shop.isolation.isClear)) {
          if (!refused && (await this.awaitSolitude())) continue;
          await requeue(store, task.record);
          break;
        }
        this.claimedAt = began;
        this.attempted = admission.record;
        shop.claimants.set(item.taskId, this);
        shop.isolation.begin(this);
      }
      const stored = await store.tasks.replace(task.sequence, markedForDiscard(shop, admission.record));
      if (!stored) continue;
      if (admission.action === 'run') return stored;
      shop.reporter.refused(stored.record, admission.metric);
      await discardIfMarked(store, stored);
      break;
    }
    item.delivery.ack();
    return undefined;
  }

  /** Lets the worker start this task again, and others beside it. */
  standDown(): void {
    if (!this.twin) this.shop.claimants.delete(this.item.taskId);
    this.shop.isolation.release(this);
  }

  /** The item from which this worker is claiming or running the same task already. */
  private get twin(): HeldItem | undefined {
    const claimant = this.shop.claimants.get(this.item.taskId);
    return claimant === this ? undefined : claimant?.item;
  }

  private async read(): Promise<StoredTask | undefined> {
    const { store, reporter } = this.shop;
    try {
      const task = await store.tasks.get(this.item.taskId);
      if (!task) reporter.orphaned(this.item);
      return task;
    } catch (error) {
      if (!hasReason(error, 'task_unreadable')) throw error;
      reporter.corrupt(this.item, `${error.message}; dropping its item`);
      return undefined;
    }
  }

  /** Leaves a job, with its one try unspent, for a worker whose file has it. The longer none has, the slower it goes round. */
  private async passOn(task: TaskRecord): Promise<void> {
    const { store, reporter } = this.shop;
    const now = store.clock.now();
    const waited = now - Date.parse(task.created);
    if (waited > 2 * LONGEST_PASS) reporter.lacksJob(task);
    await park(store, task, { due: now + Math.min(LONGEST_PASS, LOOK_INTERVAL + waited / 10) });
  }

  /** Waits a moment for an earlier handler to end. Returns false when it has given the task a waiting entry instead. */
  private async defer(task: TaskRecord): Promise<boolean> {
    const { store, stopping } = this.shop;
    this.deferredAt ??= store.clock.monotonic();
    if (stopping.aborted || store.clock.monotonic() - this.deferredAt >= WAIT_IN_HAND) {
      await park(store, task, { due: store.clock.now() + WAIT_OUTSIDE });
      return false;
    }
    await this.holdOn();
    return true;
  }

  /** The task is not claimed meanwhile, so a crash of the others costs it nothing. False when the worker is stopping. */
  private async awaitSolitude(): Promise<boolean> {
    const { isolation, stopping, reporter } = this.shop;
    reporter.isolating(this.item);
    while (!isolation.isClear && !stopping.aborted) await this.holdOn();
    return !stopping.aborted;
  }

  private holdOn(): Promise<void> {
    this.item.delivery.keep();
    return sleep(this.shop.store.clock, LOOK_INTERVAL, this.shop.stopping);
  }
}
