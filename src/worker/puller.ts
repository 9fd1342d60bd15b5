import { setImmediate as nextTurn } from 'node:timers/promises';
import { unlessAborted } from '../base/async.js';
import { Alarm } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { hasReason } from '../base/errors.js';
import type { TroubleLog } from '../base/trouble.js';
import type { HeldItem } from '../store/items.js';
import type { Store } from '../store/store.js';
import { type LaneSource, QueueSource } from './queue-source.js';
import { type Permit, takeStarts } from './rate-limit.js';

/** A worker with one lane leaves its pulls waiting at the server. */
const LONG_PULL = 2 * SECOND;
/** With several, a waiting pull would tie up handler slots that another lane needs. */
const SHORT_PULL = 10;
const REFRESH_INTERVAL = 5 * SECOND;
const FAILURE_REST = SECOND / 4;
const REFUSAL_REST = 100;

export interface PullerOptions {
  workerId: string;
  queues: string[];
  concurrency: number;
  canTakeWork: (() => boolean | Promise<boolean>) | undefined;
  /** Deals with an item. Its handler slot is taken until the promise resolves; it never rejects. */
  handle(item: HeldItem, source: LaneSource): Promise<void>;
  /** Called when `seated` has changed. */
  announce(): void;
}

/** Pulls no more items than there are free handler slots, taking its queues in turn so that none starves. */
export class Puller {
  readonly queueSources: QueueSource[];
  private readonly alarm: Alarm;
  /** By queue. */
  private readonly pullTroubles = new Map<string, TroubleLog>();
  /** By queue: cuts short the wait for its next reading. */
  private readonly rereads = new Map<string, () => void>();
  private readonly askTrouble: TroubleLog;
  private readonly pulling = new Set<Promise<void>>();
  /** Handler slots that hold no item and are promised to no pull. */
  private free: number;
  private turn = 0;
  private pauses = 0;

  constructor(
    private readonly store: Store,
    private readonly options: PullerOptions,
    private readonly stop: AbortSignal,
  ) {
    this.alarm = new Alarm(store.clock);
    for (const queue of options.queues) this.pullTroubles.set(queue, this.track('pull tasks from', queue));
    this.askTrouble = store.broker.health.track('ask canTakeWork');
    this.queueSources = options.queues.map((queue) => new QueueSource(store, queue, options.workerId, this.alarm.ring));
    this.free = options.concurrency;
  }

  /** The queues in which it takes seats, if there are any. */
  get seated(): string[] | undefined {
    const queues = this.queueSources.filter(({ seats }) => seats.inForce).map(({ queue }) => queue);
    return queues.length > 0 ? queues : undefined;
  }

  /** Creates the queues that are missing, and reads them all. It fails only if the broker lets it read none. */
  async prepare(): Promise<void> {
    const results = await Promise.allSettled(this.queueSources.map((queueSource) => queueSource.refresh()));
    const failures = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
    const isMendable = (error: unknown): boolean =>
      hasReason(error, 'queue_unreadable') || hasReason(error, 'consumer_paused');
    if (failures.length === results.length && !failures.some(isMendable)) throw failures[0];
  }

  /** Call it once every item has been dealt with. */
  async giveUpSeats(): Promise<void> {
    await Promise.all(this.queueSources.map(({ seats }) => seats.close()));
  }

  /** Pulls nothing until the returned function is called, once. Items that are on their way still arrive. */
  pause(): () => void {
    this.pauses++;
    for (const queueSource of this.queueSources) for (const source of queueSource.sources) source.cancelPulls();
    return () => {
      this.pauses--;
      this.alarm.ring();
    };
  }

  /** Resolves once it has been stopped and no more items can arrive. */
  async run(): Promise<void> {
    for (const queueSource of this.queueSources) void this.keepFresh(queueSource);
    while (!this.stop.aborted) {
      await this.alarm.sleep(await this.fill(), this.stop);
      // Tasks that end together then free their slots for one pull rather than one each.
      await nextTurn();
    }
    for (const queueSource of this.queueSources) for (const source of queueSource.sources) source.close();
    await Promise.all(this.pulling);
  }

  /** The worker is unready only once all its queues are in trouble. */
  private track(verb: string, queue: string): TroubleLog {
    return this.store.broker.health.track(`${verb} queue ${queue}`, { queue, among: this.options.queues });
  }

  private async keepFresh(queueSource: QueueSource): Promise<void> {
    const { store, stop } = this;
    const alarm = new Alarm(store.clock);
    const trouble = this.track('read', queueSource.queue);
    const notices = store.notices.listen(`queue.${queueSource.queue}`, alarm.ring);
    this.rereads.set(queueSource.queue, alarm.ring);
    // The first look comes at once, because a notice sent before this listened has been missed.
    while (!stop.aborted) {
      const sole = this.soleSource();
      const { inForce } = queueSource.seats;
      let pause = REFRESH_INTERVAL;
      await queueSource.refresh().then(trouble.clear, (error: unknown) => {
        pause = SECOND;
        if (!stop.aborted) trouble.report(error);
      });
      if (sole !== this.soleSource()) sole?.close();
      if (inForce !== queueSource.seats.inForce) this.options.announce();
      this.alarm.ring();
      await alarm.sleep(pause, stop);
    }
    trouble.drop();
    notices.close();
  }

  /** The one lane that this worker pulls from, if nothing else has a say in when it does. */
  private soleSource(): LaneSource | undefined {
    const [queueSource] = this.queueSources;
    const simple = queueSource?.sources.length === 1 && queueSource.isUnrestricted;
    return simple && this.queueSources.length === 1 && !this.options.canTakeWork ? queueSource.sources[0] : undefined;
  }

  /** Starts what pulls it can, and returns how long to sleep if nothing happens. */
  private async fill(): Promise<number> {
    const { queueSources } = this;
    if (this.free === 0 || this.pauses > 0 || !this.store.broker.connected) return SECOND;
    const now = this.store.clock.monotonic();
    const sole = this.soleSource();
    if (sole && queueSources[0] && now >= queueSources[0].restUntil) {
      // Each further pull is bigger than all the open ones together, which keeps their number small.
      if (this.free > sole.reserved || sole.maxBatch <= sole.reserved)
        this.startPull(queueSources[0], sole, this.free, true);
      return SECOND;
    }

    const rotation = [...queueSources.slice(this.turn), ...queueSources.slice(0, this.turn)];
    const { canTakeWork } = this.options;
    // The user's function is asked once per task, and only when it can know of the task before.
    if (canTakeWork && this.pulling.size > 0) return SECOND;
    const candidates = rotation.filter((queueSource) => queueSource.choose(now));
    if (canTakeWork && candidates.length > 0 && !(await this.ask(canTakeWork))) return REFUSAL_REST;
    const busy = queueSources.filter(
      (queueSource) => !queueSource.paused && queueSource.sources.some(({ ready }) => ready),
    ).length;
    const share = canTakeWork ? 1 : Math.ceil(this.free / Math.max(1, busy));
    for (const queueSource of canTakeWork ? candidates.slice(0, 1) : candidates) {
      const source = queueSource.choose(now);
      if (!source || this.free === 0 || this.stop.aborted) continue;
      this.turn = (queueSources.indexOf(queueSource) + 1) % queueSources.length;
      this.startPull(queueSource, source, source.ready ? Math.min(share, this.free) : 1, false);
    }
    return Math.min(SECOND, ...queueSources.map((queueSource) => queueSource.nextChance(now) - now));
  }

  private async ask(canTakeWork: () => boolean | Promise<boolean>): Promise<boolean> {
    try {
      const answer = await unlessAborted(Promise.resolve(canTakeWork()), this.stop);
      this.askTrouble.clear();
      return Boolean(answer);
    } catch (error) {
      this.askTrouble.report(error);
      return false;
    }
  }

  private startPull(queueSource: QueueSource, source: LaneSource, wanted: number, long: boolean): void {
    const { store, options } = this;
    const { queue, spacing, seats } = queueSource;
    const slots = Math.min(wanted, source.maxBatch);
    let unfilled = slots;
    let emptySeats = 0;
    let permit: Permit | undefined;
    this.free -= slots;
    source.reserved += slots;
    if (slots < wanted) this.alarm.ring();
    const receive = (item: HeldItem): void => {
      unfilled--;
      emptySeats--;
      source.reserved--;
      void options.handle(item, source).then(() => {
        this.free++;
        seats.release(1);
        // Its ack may have made room under the queue's own limit on concurrency.
        source.stir();
      });
    };

    const pull = async (): Promise<void> => {
      // A start that is taken for an empty lane would be lost with this worker.
      if (spacing !== undefined && !(await store.items.next(source.lane, 0))) return source.ranDry();
      const seated = seats.take(slots);
      emptySeats = typeof seated === 'number' ? seated : await seated;
      if (spacing !== undefined && emptySeats > 0)
        permit = await takeStarts(store, queue, spacing, emptySeats, options.workerId);
      const batch = this.stop.aborted || this.pauses > 0 ? 0 : (permit?.granted ?? emptySeats);
      if (batch > 0) {
        const wait = Math.min(source.maxWait, long ? LONG_PULL : SHORT_PULL);
        const open = store.items.pull(source.lane, { batch, wait, eager: !long }, receive);
        source.pulls.add(open);
        await open.done.finally(() => source.pulls.delete(open));
      }
      const used = slots - unfilled;
      if (used === batch && permit) queueSource.restUntil = store.clock.monotonic() + Math.min(SECOND, permit.wait);
      if (used === batch) source.ready ||= used > 0;
      else if (!long && !this.stop.aborted) source.ranDry();
    };
    const trouble = this.pullTroubles.get(queueSource.queue);
    const pulling = pull()
      .then(trouble?.clear, (error: unknown) => {
        store.meter.add('queue_poll_error_total', { queue: queueSource.queue });
        trouble?.report(error);
        queueSource.restUntil = store.clock.monotonic() + FAILURE_REST;
        // Its consumer may have been deleted, or given new limits.
        if (hasReason(error, 'pull_refused')) this.rereads.get(queue)?.();
      })
      .then(() => permit?.settle(slots - unfilled, this.stop))
      .finally(() => {
        seats.release(emptySeats);
        this.pulling.delete(pulling);
        this.free += unfilled;
        source.reserved -= unfilled;
        this.alarm.ring();
      });
    this.pulling.add(pulling);
  }
}
