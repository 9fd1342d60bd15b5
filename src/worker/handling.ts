import { formatInstant } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { hasCode, messageOf } from '../base/errors.js';
import { park, requeue, waitOf } from '../lifecycle/dispatch.js';
import { abandonedIn, reportStopped } from '../lifecycle/succession.js';
import { traceTry } from '../lifecycle/tracing.js';
import { rescueTime } from '../model/rescue-time.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { ended, triesAllowed } from '../model/task-changes.js';
import { toTask } from '../model/task-view.js';
import type { HeldItem } from '../store/items.js';
import type { Store } from '../store/store.js';
import type { StoredTask } from '../store/tasks.js';
import { Claim } from './claim.js';
import { Claimant } from './claimant.js';
import { ExclusiveLease } from './exclusive-lease.js';
import { asTried, outcomeOf } from './outcome.js';
import { type Ending, Try, WIND_DOWN } from './try.js';
import { discardIfMarked, insist, markedForDiscard, type QueueRules, type Workshop } from './workshop.js';

/**
 * Takes one item to its end. The item is acked only once its record is final or missing, or its task has a waiting
 * entry or a newer item: at any other moment it may be all that keeps the task alive. It is also kept for as long as the
 * handler runs, up to the rescue time after an interruption, so that a queue's concurrency counts handlers.
 */
export class Handling {
  /** Set from the claim until the outcome is stored. */
  current: Try | undefined;
  private readonly store: Store;
  private readonly claimant: Claimant;

  constructor(
    private readonly shop: Workshop,
    readonly item: HeldItem,
    private readonly queue: QueueRules,
  ) {
    this.store = shop.store;
    this.claimant = new Claimant(shop, item, queue);
  }

  async run(): Promise<void> {
    if (this.item.corrupt) this.shop.reporter.corrupt(this.item, 'its item is corrupt; going by its subject');
    try {
      const task = await insist(this.shop, () => this.claimant.claim());
      if (task) await this.execute(new Claim(this.store, task));
    } finally {
      this.claimant.standDown();
    }
  }

  private async execute(claim: Claim): Promise<void> {
    const { store, shop } = this;
    const { clock } = store;
    const { pacer, reporter } = shop;
    const { limits, rescueAfter } = this.queue;
    const { record } = claim;
    const task = toTask(record);
    const lease = record.exclusive ? this.leaseFor(claim) : undefined;
    const attempt = new Try(
      store,
      claim,
      this.item.delivery,
      limits.runTime,
      lease,
      shop.logWriter,
      abandonedIn(store),
    );
    this.current = attempt;

    for (let wait = pacer.turnFor(record.type) ?? pacer.rest(); wait; wait = pacer.rest()) await wait;
    if (shop.graceOver.aborted) attempt.interrupt('shutdown', 'the worker is stopping');
    lease?.check();
    const began = clock.monotonic();
    const ending = await traceTry(store, record, () =>
      attempt.run(() => reporter.start(task, attempt, () => shop.router.run(task, attempt))),
    );
    const took = clock.monotonic() - began;
    lease?.close();
    pacer.noteEnd(record.type, took);

    const lingerUntil = attempt.isRunning ? clock.now() + rescueTime(record, { rescueAfter }) - WIND_DOWN : undefined;
    // Whoever sees the outcome can then read all that the try printed.
    if (attempt.printed) await attempt.printed.close();
    const stored = await this.conclude(claim, attempt, ending, took, lingerUntil);
    if (!stored && attempt.printed) await this.dropOrphanedLogs();
    const lastTry = record.tries >= triesAllowed(record, limits.maxTries);
    const report = (): Promise<void> => reporter.finish(record, stored?.record, ending, took / SECOND, lastTry);
    if (lingerUntil === undefined) {
      this.claimant.standDown();
      await insist(shop, () => (stored ? this.moveOn(stored) : this.letGo()));
      this.current = undefined;
      return report();
    }
    this.current = undefined;
    await Promise.all([report(), this.outlast(attempt, lingerUntil)]);
  }

  private leaseFor(claim: Claim): ExclusiveLease {
    return new ExclusiveLease({
      clock: this.store.clock,
      claim,
      since: this.claimant.claimedAt,
      rescueTime: rescueTime(claim.record, {}),
      onHeartbeat: (listener) => this.shop.membership.onHeartbeat(listener),
      expire: (reason) => this.current?.interrupt('silence', reason),
    });
  }

  /** Stores the outcome, unless the claim has been lost. With `lingerUntil` it says that the handler is still running. */
  private conclude(
    claim: Claim,
    attempt: Try,
    ending: Ending,
    took: number,
    lingerUntil?: number,
  ): Promise<StoredTask | undefined> {
    if ('error' in ending && ending.interruption === 'lost') return Promise.resolve(undefined);
    const { store, shop } = this;
    const rules = {
      backoff: shop.backoff,
      queueMaxTries: this.queue.limits.maxTries,
      sizeLimit: store.tasks.sizeLimit,
    };
    const task = asTried(attempt, ending, took);
    if (lingerUntil !== undefined) task.stopping = { worker: shop.workerId, until: formatInstant(lingerUntil) };
    const outcome = markedForDiscard(shop, outcomeOf(task, ending, rules, store.clock.now()));
    return insist(shop, () => this.storeOutcome(claim, outcome));
  }

  /** A task that is deleted while it runs goes on printing for a moment. */
  private async dropOrphanedLogs(): Promise<void> {
    const { store, item } = this;
    if (!(await store.tasks.find(item.taskId).catch(() => true))) await store.logs.forget(item.taskId);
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

  /** Keeps the item until an interrupted handler has ended, or until a time. A worker that has to go leaves it to rescue. */
  private async outlast(attempt: Try, until: number): Promise<void> {
    const { shop } = this;
    await attempt.awaitHandler(until - this.store.clock.now(), shop.givenUp);
    if (attempt.isRunning) shop.reporter.runsOn(attempt.record);
    if (!shop.givenUp.aborted) await insist(shop, () => this.letGo());
  }

  private async moveOn(task: StoredTask): Promise<void> {
    const { store, item } = this;
    if (isFinished(task.record.state)) {
      item.delivery.ack();
      return discardIfMarked(store, task);
    }
    const wait = waitOf(task.record, store.clock.now());
    await (wait ? park(store, task.record, wait) : requeue(store, task.record));
    item.delivery.ack();
  }

  /** For when others may have changed the record. Unless they have replaced or removed the item, it is the only one. */
  private async letGo(): Promise<void> {
    const { store, item } = this;
    await reportStopped(store, item.taskId, this.shop.workerId);
    if ((await store.items.find(item.lane, item.taskId))?.sequence !== item.sequence) return;
    const task = await store.tasks.find(item.taskId);
    if (task && !isFinished(task.record.state)) {
      await park(store, task.record, waitOf(task.record, store.clock.now()) ?? { due: 0 });
    }
    item.delivery.ack();
  }
}
