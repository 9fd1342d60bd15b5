import { hostname } from 'node:os';
import { aborted, stopper } from '../base/async.js';
import { onBeat } from '../base/beat.js';
import { Alarm, formatInstant, sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { hasCode } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { TroubleLog } from '../base/trouble.js';
import { VERSION } from '../base/version.js';
import { campaign } from '../election/campaign.js';
import type { Term } from '../election/term.js';
import { randomId } from '../model/id.js';
import { FEATURES, type ProcessRecord } from '../model/process.js';
import { UPKEEP_ELECTION } from '../store/layout.js';
import { awaitBroker } from '../store/nats/broker.js';
import type { Store } from '../store/store.js';
import { Expire } from './expire.js';
import { Prune } from './prune.js';
import { exportQueueMetrics } from './queue-metrics.js';
import { Release } from './release.js';
import { Renew } from './renew.js';
import { Rescue } from './rescue.js';
import { Silences } from './silences.js';
import { watchStorage } from './storage-watch.js';
import { Summarize } from './summarize.js';
import { Sweep } from './sweep.js';

const UPKEEP_LEASE = 2 * SECOND;
const HEARTBEAT_INTERVAL = 2 * SECOND;
/** After a start, the release first reads the waiting stream, and the scheduler finishes any half-fired slot. */
const SWEEP_DELAY = 5 * SECOND;

/** What every scheduler and worker does besides its own job: send heartbeats, and stand for upkeep. */
export class Membership {
  readonly id: string;
  private readonly started: string;
  private readonly stop = stopper();
  private readonly alarm: Alarm;
  private readonly silences = new Silences();
  private readonly listeners = new Set<(sent: number) => void>();
  private readonly trouble: TroubleLog;
  /** These two are on the monotonic clock. */
  private sentAt = 0;
  private sweepFrom = 0;
  private running: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly role: ProcessRecord['role'],
    private readonly name: string,
    private readonly describe: () => Partial<ProcessRecord>,
  ) {
    this.id = randomId(store.clock.now());
    this.started = formatInstant(store.clock.now());
    this.alarm = new Alarm(store.clock);
    this.trouble = store.broker.health.track('send a heartbeat');
  }

  /**
   * Resolves once `prepare` has succeeded and the first heartbeat is stored, and with it the broker's time is known. It
   * waits for the broker until `signal` aborts.
   */
  async join(prepare: () => Promise<void>, signal: AbortSignal): Promise<void> {
    const { store, role, name } = this;
    const answering = store.rollCall.answerAs(`${role} ${quote(name)}`);
    void aborted(this.stop.signal).then(answering.close);
    try {
      await awaitBroker(() => prepare().then(() => this.beat()), store.broker.health, signal);
    } catch (error) {
      this.stop.abort();
      throw error;
    }
    this.sweepFrom = store.clock.monotonic() + SWEEP_DELAY;
    const upkeep = { election: UPKEEP_ELECTION, name, lease: UPKEEP_LEASE, lead: (term: Term) => this.lead(term) };
    this.running = Promise.all([
      this.keepBeating(),
      campaign(store, upkeep, this.stop.signal),
      watchStorage(store, this.stop.signal),
    ]);
  }

  /** Sends the next heartbeat now, because what it says has changed. */
  announce(): void {
    this.alarm.ring();
  }

  /** Sends a heartbeat if one is overdue, as when the event loop has had no turn. Says whether it did. */
  pulse(): boolean {
    const { clock, broker } = this.store;
    if (clock.monotonic() - this.sentAt < HEARTBEAT_INTERVAL || !broker.connected || this.stop.signal.aborted)
      return false;
    void this.tryToBeat();
    return true;
  }

  /** Calls back once each heartbeat is stored, with the monotonic time at which it was sent. Returns how to stop. */
  onHeartbeat(listener: (sent: number) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  async leave(): Promise<void> {
    this.stop.abort();
    await this.running;
    await this.store.processes.leave(this.id).catch(() => {});
  }

  private async keepBeating(): Promise<void> {
    const { store } = this;
    const stopListening = store.broker.onChange(this.alarm.ring);
    const stopExporting = exportQueueMetrics(store);
    for (;;) {
      await this.alarm.sleep(onBeat(store.clock, HEARTBEAT_INTERVAL), this.stop.signal);
      if (this.stop.signal.aborted) break;
      if (store.broker.connected) await this.tryToBeat();
    }
    this.trouble.drop();
    stopExporting();
    stopListening();
  }

  private tryToBeat(): Promise<void> {
    return this.beat().then(this.trouble.clear, (error: unknown) => {
      // A broker that refuses this heartbeat probably refuses those of the workers too.
      if (!hasCode(error, 'unavailable')) this.silences.excuse();
      this.trouble.report(error);
    });
  }

  private async beat(): Promise<void> {
    const { id, role, name, started } = this;
    const fixed = { id, role, name, host: hostname(), pid: process.pid, version: VERSION, features: FEATURES, started };
    const sent = this.store.clock.monotonic();
    this.sentAt = sent;
    await this.store.processes.beat({ ...fixed, ...this.describe() });
    for (const listener of this.listeners) listener(sent);
  }

  /** Duties are idempotent, so the lease is handed on without waiting for a pass that is under way. */
  private async lead(term: Term): Promise<void> {
    const { store } = this;
    store.log.debug({}, 'Became the upkeep leader');
    const release = new Release(store, term);
    const expire = new Expire(store, term);
    const duties = [
      release,
      expire,
      new Rescue(store, term, this.silences),
      new Prune(store, term),
      new Renew(store, term),
      new Summarize(store, term),
    ];
    for (const duty of duties) void duty.run();
    await sleep(store.clock, this.sweepFrom - store.clock.monotonic(), term.signal);
    void new Sweep(
      store,
      term,
      (task) => release.has(task),
      (id, time) => expire.watch(id, time),
    ).run();
    await aborted(term.signal);
  }
}
