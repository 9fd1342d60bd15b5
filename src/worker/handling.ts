import { within } from '../base/async.js';
import { sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { hasCode, hasReason, messageOf } from '../base/errors.js';
import type { TroubleLog } from '../base/trouble.js';
import { park, requeue, waitOf } from '../lifecycle/dispatch.js';
import { removeUnlessNeeded } from '../lifecycle/removal.js';
import type { Backoff } from '../model/backoff.js';
import type { QueueLimits } from '../model/queue.js';
import { isFinished, type TaskRecord, type TaskState } from '../model/task.js';
import { ended, triesAllowed } from '../model/task-changes.js';
import { toTask } from '../model/task-view.js';
import type { HeldItem } from '../store/items.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { admit } from './admission.js';
import { Claim, isSameClaim } from './claim.js';
import { outcomeOf } from './outcome.js';
import type { Reporter } from './reporter.js';
import type { Router } from './router.js';
import { Try, WIND_DOWN } from './try.js';

/** What all the items of one worker share. */
export interface Workshop {
  workerId: string;
  /** By task: who is claiming or running it. One worker can be given several items of one task. */
  claimants: Map<string, Handling>;
  store: Store;
  router: Router;
  reporter: Reporter;
  trouble: TroubleLog;
  backoff: Backoff;
  discard: ReadonlySet<TaskState>;
  /** Aborts when the grace of a stopping worker is over: nothing more may start. */
  graceOver: AbortSignal;
  /** Aborts when the worker no longer waits for the broker. Upkeep rescues what is left. */
  givenUp: AbortSignal;
}

/**
 * Takes one item to its end. The item is acked only once its record is final or missing, or its task has a waiting
 * entry or a newer item: at any other moment it may be all that keeps the task alive.
 */
export class Handling {
  /** Set while the handler runs and until its outcome is stored. */
  current: Try | undefined;
  private readonly store: Store;
  private rider: StoredTask | undefined;
  /** A claim that was sent, and may have been stored although no answer came. */
  private attempted: TaskRecord | undefined;

  constructor(
    private readonly shop: Workshop,
    readonly item: HeldItem,
    private readonly limits: QueueLimits,
  ) {
    this.store = shop.store;
    this.rider = item.rider;
  }

  async run(): Promise<void> {
    if (this.item.corrupt) this.shop.reporter.corrupt(this.item, 'its item is corrupt; going by its subject');
    try {
      const task = await this.insist(() => this.claim());
      if (task) await this.execute(new Claim(this.store, task));
    } finally {
      this.standDown();
    }
  }

  private get hasTwin(): boolean {
    return (this.shop.claimants.get(this.item.taskId) ?? this) !== this;
  }

  private standDown(): void {
    if (!this.hasTwin) this.shop.claimants.delete(this.item.taskId);
  }

  /** Returns the claimed task, or undefined when the item has been dealt with in some other way. */
  private async claim(): Promise<StoredTask | undefined> {
    const { store, shop, item } = this;
    for (;;) {
      const task = this.rider ?? (await this.read());
      this.rider = undefined;
      if (task && isSameClaim(task.record, this.attempted)) return task;
      const by = { workerId: shop.workerId, hasTwin: this.hasTwin };
      const admission = task && (await admit(store, task, this.limits, by));
      if (!task || !admission || admission.action === 'drop') break;
      if (admission.action === 'wait') {
        if (admission.wait.after) await store.holds.ensure(task.record);
        await park(store, task.record, admission.wait);
        break;
      }
      if (admission.action === 'run') {
        if (this.hasTwin) continue;
        if (shop.graceOver.aborted) {
          await requeue(store, task.record);
          break;
        }
        shop.claimants.set(item.taskId, this);
        this.attempted = admission.record;
      }
      const stored = await store.tasks.replace(task.sequence, this.marked(admission.record));
      if (!stored) continue;
      if (admission.action === 'run') return stored;
      shop.reporter.refused(stored.record, admission.metric);
      await this.discard(stored);
      break;
    }
    item.delivery.ack();
    return undefined;
  }

  private async read(): Promise<StoredTask | undefined> {
    const { reporter } = this.shop;
    try {
      const task = await this.store.tasks.get(this.item.taskId);
      if (!task) reporter.orphaned(this.item);
      return task;
    } catch (error) {
      if (!hasReason(error, 'task_unreadable')) throw error;
      reporter.corrupt(this.item, `${error.message}; dropping its item`);
      return undefined;
    }
  }

  private async execute(claim: Claim): Promise<void> {
    const { store, shop, limits } = this;
    const { clock } = store;
    const task = toTask(claim.record);
    const attempt = new Try(store, claim, this.item.delivery, limits.runTime);
    this.current = attempt;

    const began = clock.monotonic();
    const ending = shop.graceOver.aborted
      ? { error: undefined, interruption: 'shutdown' as const }
      : await attempt.run(() => shop.reporter.start(task, attempt, () => shop.router.run(task, attempt)));
    const interruption = 'error' in ending ? ending.interruption : undefined;
    const seconds = (clock.monotonic() - began) / SECOND;

    const rules = { backoff: shop.backoff, queueMaxTries: limits.maxTries, sizeLimit: store.tasks.sizeLimit };
    const outcome = this.marked(outcomeOf({ ...claim.record, ...attempt.notes }, ending, rules, clock.now()));
    const stored = interruption === 'lost' ? undefined : await this.insist(() => this.storeOutcome(claim, outcome));
    this.standDown();
    await this.insist(() => (stored ? this.moveOn(stored) : this.letGo()));
    this.current = undefined;

    const lastTry = claim.record.tries >= triesAllowed(claim.record, limits.maxTries);
    await shop.reporter.finish(claim.record, stored?.record, ending, seconds, lastTry);
    if (interruption && interruption !== 'timeout') await within(clock, WIND_DOWN, attempt.settled);
  }

  private async storeOutcome(claim: Claim, outcome: TaskRecord): Promise<StoredTask | undefined> {
    try {
      return await claim.write(outcome);
    } catch (error) {
      if (!hasCode(error, 'payload_too_large')) throw error;
      const reason = `its outcome could not be stored: ${messageOf(error)}`;
      return claim.write(ended(claim.record, 'terminated', reason, this.store.clock.now()));
    }
  }

  private async moveOn(task: StoredTask): Promise<void> {
    const { store, item } = this;
    if (isFinished(task.record.state)) {
      item.delivery.ack();
      return this.discard(task);
    }
    const wait = waitOf(task.record, store.clock.now());
    await (wait ? park(store, task.record, wait) : requeue(store, task.record));
    item.delivery.ack();
  }

  /** After a lost claim. Whoever took it has normally replaced or removed the item; if not, it is the only one. */
  private async letGo(): Promise<void> {
    const { store, item } = this;
    if ((await store.items.find(item.lane, item.taskId))?.sequence !== item.sequence) return;
    const task = await store.tasks.find(item.taskId);
    if (task && !isFinished(task.record.state)) {
      await park(store, task.record, waitOf(task.record, store.clock.now()) ?? { due: 0 });
    }
    item.delivery.ack();
  }

  private marked(record: TaskRecord): TaskRecord {
    return this.shop.discard.has(record.state) ? { ...record, discard: true } : record;
  }

  /** A schedule's task must outlast any replay of its slot. Upkeep removes those later, and any that is still needed. */
  private async discard(task: StoredTask): Promise<void> {
    const { discard, schedule, scheduled_for } = task.record;
    if (discard && (schedule ?? scheduled_for) === undefined) await removeUnlessNeeded(this.store, task);
  }

  /** Repeats a step for as long as the broker cannot take it. */
  private async insist<T>(step: () => Promise<T>): Promise<T> {
    const { trouble, givenUp } = this.shop;
    for (;;) {
      try {
        return await step();
      } catch (error) {
        const passing = hasCode(error, 'unavailable') || hasCode(error, 'storage_full');
        if (!passing || givenUp.aborted || this.store.broker.closed) throw error;
        trouble.report(error);
        await sleep(this.store.clock, SECOND / 4, givenUp);
      }
    }
  }
}
