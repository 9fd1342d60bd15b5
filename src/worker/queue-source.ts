import { fromNanoseconds, SECOND } from '../base/duration.js';
import type { QueueLimits } from '../model/queue.js';
import { parseRate } from '../model/rate.js';
import type { Lane } from '../store/lanes.js';
import type { Subscription } from '../store/nats/broker.js';
import type { Pull } from '../store/nats/pull.js';
import type { Store } from '../store/store.js';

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

  constructor(
    private readonly store: Store,
    readonly queue: string,
    private readonly onWake: () => void,
  ) {}

  async refresh(): Promise<void> {
    const { store, queue } = this;
    const [lanes, { value: controls }] = await Promise.all([store.queues.lanes(queue), store.queueControls.get(queue)]);
    const before = this.sources;
    this.sources = lanes.map(({ lane, limits }) => {
      const source = before.find((known) => known.lane.stream === lane.stream);
      if (source) source.limits = limits;
      return source ?? new LaneSource(store, lane, limits, this.onWake);
    });
    for (const source of before) if (!this.sources.includes(source)) source.close();
    if (before.length > 0 && lanes.length === 0)
      store.log.warn({}, `Queue ${queue} was deleted; waiting for it to return`);

    for (const source of this.sources) source.rescueAfter = fromNanoseconds(controls?.rescue_after ?? 0) || undefined;
    const paused = controls?.paused === true;
    if (paused !== this.paused) store.log.info({}, `Queue ${queue} is ${paused ? 'paused' : 'no longer paused'}`);
    this.paused = paused;
    this.spacing = controls?.rate === undefined ? undefined : parseRate(controls.rate);
  }

  /** The highest lane worth pulling from, unless that one's pull is still open. */
  choose(now: number): LaneSource | undefined {
    if (this.paused || now < this.restUntil) return undefined;
    for (const source of this.sources) {
      if (source.ready) return source.reserved === 0 ? source : undefined;
      if (source.reserved === 0 && source.probeAt <= now) return source;
    }
    return undefined;
  }

  /** When `choose` may next give a lane without anything else happening. */
  nextChance(now: number): number {
    if (now < this.restUntil) return this.restUntil;
    return Math.min(...this.sources.map(({ probeAt }) => (probeAt > now ? probeAt : Infinity)));
  }
}
