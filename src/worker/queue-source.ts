import { fromNanoseconds, SECOND } from '../base/duration.js';
import type { QueueLimits } from '../model/queue.js';
import type { Lane } from '../store/lanes.js';
import type { Subscription } from '../store/nats/broker.js';
import type { Pull } from '../store/nats/pull.js';
import type { QueueSurvey } from '../store/queues.js';
import type { Store } from '../store/store.js';
import { Seats, seatsNeeded } from './seats.js';

const SHORTEST_REST = 5;
const LONGEST_REST = SECOND;

/** One lane as a worker pulls from it. */
export class LaneSource {
  /** Whether it is believed to have items. One that is not is still probed, less and less often. */
  ready = true;
  /** On the monotonic clock. */
  probeAt = 0;
  /** Handler slots that its open pulls may yet fill. */
  reserved = 0;
  /** Milliseconds, when its queue sets how long a worker may be silent. */
  rescueAfter: number | undefined;
  /** What its consumer lets one pull ask for: a number of items, and milliseconds to wait. */
  maxBatch = Infinity;
  maxWait = Infinity;
  readonly pulls = new Set<Pull>();
  private rest = SHORTEST_REST;
  private wake: Subscription | undefined;

  constructor(
    private readonly store: Store,
    readonly lane: Lane,
    public limits: QueueLimits,
    private readonly onWake: () => void,
  ) {}

  /** Notes that it gave fewer items than asked for, and asks to be woken by the next. */
  ranDry(): void {
    this.ready = false;
    this.probeAt = this.store.clock.monotonic() + this.rest;
    this.rest = Math.min(LONGEST_REST, this.rest * 4);
    this.wake ??= this.store.items.onNext(this.lane, () => {
      this.wake = undefined;
      this.stir();
    });
  }

  /** Notes a sign that an item may be on its way. It may not be stored yet, so the probes after it come quickly. */
  stir(): void {
    this.ready = true;
    this.rest = SHORTEST_REST;
    this.onWake();
  }

  close(): void {
    this.wake?.close();
    this.wake = undefined;
    this.cancelPulls();
  }

  cancelPulls(): void {
    for (const pull of this.pulls) pull.cancel();
  }
}

/** One queue as a worker sees it: its lanes, highest first, and what holds it back. */
export class QueueSource {
  sources: LaneSource[] = [];
  paused = false;
  /** Milliseconds between two starts across the cluster, when the queue has a rate. */
  spacing: number | undefined;
  /** On the monotonic clock: no pull before this, because of its rate or a failure. */
  restUntil = 0;
  readonly seats: Seats;
  private created = false;
  /** The limits as last copied to the store. */
  private copied = '';

  constructor(
    private readonly store: Store,
    readonly queue: string,
    worker: string,
    private readonly onWake: () => void,
  ) {
    this.seats = new Seats(store, queue, worker, onWake);
  }

  /** Whether its items may be pulled without asking anybody. */
  get isUnrestricted(): boolean {
    return !this.paused && this.spacing === undefined && this.seats.limit === undefined;
  }

  /** Reads the queue, creating it the first time. Throws what is wrong with it, once it has taken in the rest. */
  async refresh(): Promise<void> {
    const { store, queue } = this;
    if (!this.created) await store.queues.ensure(store.layout.lane(queue));
    this.created = true;
    const [{ lanes, outage }, record] = await Promise.all([
      store.queues.survey(queue),
      store.queues.records.get(queue),
    ]);
    const { controls, spacing, fault } = record;
    const before = this.sources;
    this.sources = lanes.flatMap(({ lane, limits, maxBatch, maxWait, fault: stopped }) => {
      if (stopped) return [];
      const source =
        before.find((known) => known.lane.stream === lane.stream) ?? new LaneSource(store, lane, limits, this.onWake);
      const rescueAfter = fromNanoseconds(controls.rescue_after ?? 0) || undefined;
      return Object.assign(source, { limits, maxBatch, maxWait, rescueAfter });
    });
    for (const source of before) if (!this.sources.includes(source)) source.close();
    if (before.length > 0 && lanes.length === 0 && !outage)
      store.log.warn({}, `Queue ${queue} was deleted; waiting for it to return`);

    const paused = controls.paused === true || fault !== undefined;
    if (paused !== this.paused && !fault)
      store.log.info({}, `Queue ${queue} is ${paused ? 'paused' : 'no longer paused'}`);
    this.paused = paused;
    this.spacing = spacing;
    if (!outage || lanes.length > 0) await this.followLimits({ lanes, outage });
    const trouble = outage ?? fault ?? lanes.find((lane) => lane.fault)?.fault;
    if (trouble) throw trouble;
  }

  private async followLimits(survey: QueueSurvey): Promise<void> {
    const { store, seats } = this;
    const limits = survey.lanes.find(({ lane }) => lane.priority === 'normal')?.limits;
    const limit = seatsNeeded(survey);
    if (limit !== undefined && seats.limit === undefined) for (const source of this.sources) source.cancelPulls();
    await seats.require(limit);
    // The Go tool and release 0.1.0 make queues without a copy of their limits.
    if (!limits || JSON.stringify(limits) === this.copied) return;
    this.copied = JSON.stringify(limits);
    await store.queues.copies.offer(this.queue, limits);
  }

  /** The highest lane worth pulling from, unless that one's pull is still open. */
  choose(now: number): LaneSource | undefined {
    if (this.paused || now < this.restUntil || now < this.seats.nextChance) return undefined;
    for (const source of this.sources) {
      if (source.ready) return source.reserved === 0 ? source : undefined;
      if (source.reserved === 0 && source.probeAt <= now) return source;
    }
    return undefined;
  }

  /** When `choose` may next give a lane without anything else happening. */
  nextChance(now: number): number {
    const rested = Math.max(this.restUntil, this.seats.nextChance);
    if (now < rested) return rested;
    return Math.min(...this.sources.map(({ probeAt }) => (probeAt > now ? probeAt : Infinity)));
  }
}
