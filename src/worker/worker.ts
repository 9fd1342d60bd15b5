import { aborted, stopper, unlessAborted, within } from '../base/async.js';
import { sleep } from '../base/clock.js';
import { type Duration, formatDuration, parseDuration, SECOND } from '../base/duration.js';
import { messageOf } from '../base/errors.js';
import type { HeldItem } from '../store/items.js';
import type { Store } from '../store/store.js';
import { Membership } from '../upkeep/membership.js';
import { startChores } from './chores.js';
import { awaitsRescue, hasReadyTasks } from './drain.js';
import { Handling } from './handling.js';
import { Isolation } from './isolation.js';
import { LogWriter } from './logs/log-writer.js';
import { readWorkerOptions, type WorkerOptions, type WorkerSettings } from './options.js';
import { Pacer } from './pacer.js';
import { Puller } from './puller.js';
import type { LaneSource } from './queue-source.js';
import { Reporter } from './reporter.js';
import type { Workshop } from './workshop.js';

/** How long a stopping worker waits for aborted handlers, and tries to store outcomes and hand tasks back. */
const LAST_WRITES = 4.5 * SECOND;
const DRAIN_INTERVAL = 100;

/** A running worker. */
export interface Worker {
  /** The id that its claims and heartbeats carry. */
  readonly id: string;
  /** How many tasks it holds now. */
  readonly running: number;
  /** Resolves once it has stopped. */
  readonly closed: Promise<void>;
  /**
   * Stops pulling, lets running tasks finish within the grace, then aborts the rest and hands them back without
   * spending a try. A `grace` given here can shorten the wait, also when it has already begun.
   */
  close(options?: { grace?: Duration }): Promise<void>;
  /** @internal Stops pulling, and lets running tasks take as long as they need, until `close()` is given a grace. */
  retire(): void;
}

/** Resolves once it is pulling, waiting for the broker if it must. */
export async function startWorker(store: Store, options: WorkerOptions): Promise<Worker> {
  const worker = new PullingWorker(store, options);
  await worker.start();
  return worker;
}

class PullingWorker implements Worker {
  readonly id: string;
  closed: Promise<void> = Promise.resolve();
  private readonly settings: WorkerSettings;
  private readonly stop: AbortController;
  private readonly graceOver = stopper();
  private readonly givenUp = stopper();
  private readonly membership: Membership;
  private readonly puller: Puller;
  private readonly shop: Workshop;
  private readonly held = new Map<Handling, Promise<void>>();
  private received = 0;
  private retired = false;

  constructor(
    private readonly store: Store,
    private readonly options: WorkerOptions,
  ) {
    this.settings = readWorkerOptions(options);
    const { name, queues, concurrency, router, backoff, discard } = this.settings;
    this.stop = stopper(options.signal);
    this.membership = new Membership(store, 'worker', name, () => ({
      queues,
      types: router.types.slice(0, 100),
      concurrency,
      running: [...this.held.keys()].map(({ item }) => item.taskId),
      seated: this.puller.seated,
    }));
    this.id = this.membership.id;
    const handle = (item: HeldItem, source: LaneSource): Promise<void> => this.handle(item, source);
    const announce = (): void => this.membership.announce();
    const pulling = { workerId: this.id, queues, concurrency, canTakeWork: options.canTakeWork, handle, announce };
    this.puller = new Puller(store, pulling, this.stop.signal);
    const claimants: Workshop['claimants'] = new Map();
    this.shop = {
      store,
      router,
      backoff,
      discard,
      allowUnsigned: this.settings.allowUnsigned,
      workerId: this.id,
      reporter: new Reporter(store, options.hooks ?? {}),
      logWriter: new LogWriter(store, this.givenUp.signal),
      pacer: new Pacer(() => this.membership.pulse()),
      isolation: new Isolation(store.clock, claimants, () => this.puller.pause()),
      membership: this.membership,
      trouble: store.broker.health.track('write a task'),
      stopping: this.stop.signal,
      graceOver: this.graceOver.signal,
      givenUp: this.givenUp.signal,
      claimants,
    };
  }

  get running(): number {
    return this.held.size;
  }

  async start(): Promise<void> {
    const { store } = this;
    const { queues, concurrency } = this.settings;
    await this.membership.join(() => this.puller.prepare(), this.stop.signal);
    store.log.info({ worker: this.id }, `Working on ${queues.join(', ')}, ${concurrency} task(s) at a time`);
    this.closed = this.run();
  }

  close({ grace }: { grace?: Duration } = {}): Promise<void> {
    if (grace !== undefined) void this.endGraceAfter(parseDuration(grace, 'grace'));
    this.stop.abort();
    return this.closed;
  }

  retire(): void {
    this.retired ||= !this.stop.signal.aborted;
    this.stop.abort();
  }

  private async run(): Promise<void> {
    const { store, held, graceOver } = this;
    const notices = store.notices.listen(`worker.${this.id}`, () => {
      for (const { current } of held.keys()) void current?.checkClaim();
    });
    startChores(store, Object.values(this.options.handlers), this.stop.signal);
    if (this.options.drain) void this.stopWhenDrained();
    const finished = this.puller.run().then(() => Promise.all(held.values()));

    await aborted(this.stop.signal);
    const { grace } = this.settings;
    const waiting = this.retired
      ? 'A replaced worker is finishing'
      : `Stopping: waiting up to ${formatDuration(grace)} for`;
    if (held.size > 0) store.log.info({}, `${waiting} ${held.size} task(s)`);
    if (!this.retired) void this.endGraceAfter(grace);
    await unlessAborted(finished, graceOver.signal);
    graceOver.abort();
    for (const { current } of held.keys()) current?.interrupt('shutdown', 'the worker is stopping');
    await within(store.clock, LAST_WRITES, finished);
    this.givenUp.abort();
    this.shop.trouble.drop();
    notices.close();
    await within(store.clock, SECOND, this.puller.giveUpSeats());
    await this.membership.leave();
  }

  private async endGraceAfter(grace: number): Promise<void> {
    await sleep(this.store.clock, grace, this.graceOver.signal);
    this.graceOver.abort();
  }

  private handle(item: HeldItem, source: LaneSource): Promise<void> {
    const handling = new Handling(this.shop, item, source);
    const release = (): void => void this.held.delete(handling);
    const done = handling.run().then(release, (error: unknown) => {
      release();
      this.store.log.error({ task: item.taskId, err: error }, `Left a task for upkeep to rescue: ${messageOf(error)}`);
    });
    this.held.set(handling, done);
    this.received++;
    return done;
  }

  private async stopWhenDrained(): Promise<void> {
    const { store, stop } = this;
    const { queueSources } = this.puller;
    const trouble = store.broker.health.track('tell whether any task is ready');
    const started = store.clock.now();
    // A task that has just been given out is no longer ready and not yet held, so one quiet look is not enough.
    let quietSince: number | undefined;
    while (!stop.signal.aborted) {
      const { received } = this;
      let quiet = false;
      try {
        if (this.held.size === 0) {
          // A task that is rescued meanwhile is ready by the time that it is no longer in flight.
          if (await awaitsRescue(store, queueSources, started)) await sleep(store.clock, SECOND, stop.signal);
          else quiet = !(await hasReadyTasks(store, queueSources));
        }
        trouble.clear();
      } catch (error) {
        trouble.report(error);
      }
      if (quiet && quietSince === this.received) return stop.abort();
      quietSince = quiet ? received : undefined;
      await sleep(store.clock, DRAIN_INTERVAL, stop.signal);
    }
  }
}
