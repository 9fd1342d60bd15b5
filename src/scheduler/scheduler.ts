import { stopper, unlessAborted } from '../base/async.js';
import { onBeat } from '../base/beat.js';
import { Alarm } from '../base/clock.js';
import { MINUTE, SECOND } from '../base/duration.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { TroubleLog } from '../base/trouble.js';
import type { Progress } from '../cron/timeline.js';
import { campaign } from '../election/campaign.js';
import { type CandidateOptions, readCandidate } from '../election/election.js';
import type { Term } from '../election/term.js';
import { SCHEDULER_ELECTION } from '../store/layout.js';
import type { Store } from '../store/store.js';
import { Membership } from '../upkeep/membership.js';
import { Definitions } from './definitions.js';
import { Leader } from './leader.js';
import { exportOtherLeader } from './leader-metrics.js';
import { advanceMark, isAhead, openMark, readMark } from './mark.js';
import { exportScheduleMetrics } from './schedule-metrics.js';

const LOOK_AHEAD_INTERVAL = 5 * SECOND;

export interface SchedulerOptions extends CandidateOptions {
  /** Neither fire nor record the slots that fell due before this scheduler started, as after a restore. */
  skipMissed?: boolean;
  /** How many schedules, the first by name, get metrics of their own. Default: 500. */
  scheduleMetrics?: number;
  /** Aborting it does what `close()` does. */
  signal?: AbortSignal;
}

/** A running scheduler. Start as many as you like: one leads, and the others stand by. */
export interface Scheduler {
  readonly name: string;
  readonly isLeader: boolean;
  /** Resolves once it has stopped. */
  readonly closed: Promise<void>;
  /** Stores its progress, hands the lease on and stops. */
  close(): Promise<void>;
}

/** Resolves once the schedules are loaded, waiting for the broker if it must. */
export async function startScheduler(store: Store, options: SchedulerOptions): Promise<Scheduler> {
  const scheduler = new ElectedScheduler(store, options);
  await scheduler.start();
  return scheduler;
}

class ElectedScheduler implements Scheduler {
  readonly name: string;
  closed: Promise<void> = Promise.resolve();
  private readonly lease: number;
  private readonly scheduleMetrics: number;
  private readonly stop: AbortController;
  private readonly definitions: Definitions;
  private readonly membership: Membership;
  private readonly firingTrouble: TroubleLog;
  private term: Term | undefined;
  /** With `skipMissed`: the mark as of this scheduler's start. */
  private floor: Progress | undefined;
  private lastTerm: { epoch: number; leader: Leader } | undefined;
  private goWarnedAt = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly options: SchedulerOptions,
  ) {
    ({ name: this.name, lease: this.lease } = readCandidate(options));
    const { scheduleMetrics = 500 } = options;
    if (!Number.isInteger(scheduleMetrics) || scheduleMetrics < 0) {
      throw invalid(`scheduleMetrics ${scheduleMetrics} must be a whole number, 0 or more`, {
        field: 'scheduleMetrics',
      });
    }
    this.scheduleMetrics = scheduleMetrics;
    this.stop = stopper(options.signal);
    this.firingTrouble = store.broker.health.track('fire a slot');
    this.definitions = new Definitions(store);
    this.membership = new Membership(store, 'scheduler', this.name, () => ({
      leader: this.isLeader,
      schedules: this.definitions.timelines.size,
    }));
  }

  get isLeader(): boolean {
    return this.term?.active ?? false;
  }

  async start(): Promise<void> {
    const { store, definitions, name, lease } = this;
    const { log, meter, clock } = store;
    const { signal } = this.stop;
    const zoneData = process.versions.tz ?? 'unknown';
    meter.record('task_scheduler_paused', {}, 1);
    meter.record('task_scheduler_zone_data_info', { version: zoneData }, 1);
    log.info({ zoneData }, `Starting leader election as ${name}`);

    await this.membership.join(() => definitions.sync(), signal);
    await definitions.lookAhead();
    log.info({}, `Loaded ${definitions.timelines.size} scheduled task(s)`);
    if (this.options.skipMissed) this.floor = this.everythingUntil(clock.now());

    const lead = (term: Term): Promise<void> => this.lead(term);
    const onGoLeader = (leader: string, seenAt: number): Promise<void> => this.followGo(leader, seenAt);
    const stopExporting = exportOtherLeader(store, SCHEDULER_ELECTION, name);
    this.closed = Promise.all([
      campaign(store, { election: SCHEDULER_ELECTION, name, lease, eager: true, lead, onGoLeader }, signal),
      this.keepLoaded(),
    ])
      .finally(stopExporting)
      .then(() => this.membership.leave());
  }

  close(): Promise<void> {
    this.stop.abort();
    return this.closed;
  }

  /** A follower keeps its definitions current, so that it can fire the moment it takes over. */
  private async keepLoaded(): Promise<void> {
    const { store, definitions } = this;
    const { signal } = this.stop;
    const alarm = new Alarm(store.clock);
    const trouble = store.broker.health.track('read the schedules');
    const notices = store.notices.listen('schedules', alarm.ring);
    let lookedAheadAt = store.clock.monotonic();
    while (!signal.aborted) {
      await alarm.sleep(onBeat(store.clock, this.isLeader ? LOOK_AHEAD_INTERVAL : 2 * SECOND), signal);
      if (store.broker.connected) await unlessAborted(definitions.sync(), signal).then(trouble.clear, trouble.report);
      if (this.isLeader || store.clock.monotonic() - lookedAheadAt < LOOK_AHEAD_INTERVAL) continue;
      await definitions.lookAhead();
      lookedAheadAt = store.clock.monotonic();
    }
    trouble.drop();
    notices.close();
  }

  private async lead(term: Term): Promise<void> {
    const { store } = this;
    const mark = await unlessAborted(this.takeOver(term), term.signal);
    if (!mark || !term.active) return;
    this.term = term;
    this.membership.announce();
    store.meter.record('task_scheduler_paused', {}, 0);
    store.log.info({}, 'Became leader, tasks will be scheduled');
    try {
      for (let from = mark; await this.fireFrom(term, from); from = await readMark(store)) {
        store.log.info({}, 'The schedules were rewound, and fire again');
      }
    } finally {
      this.membership.announce();
      store.meter.record('task_scheduler_paused', {}, 1);
      if (!this.stop.signal.aborted) store.log.warn({}, 'Lost leadership, tasks will not be scheduled');
    }
  }

  /** Fires until the term ends, or until the mark is set back. Says whether it was the latter. */
  private async fireFrom(term: Term, mark: Progress): Promise<boolean> {
    const { store } = this;
    const leader = new Leader(store, term, this.definitions, this.firingTrouble, mark);
    // After a break in the connection, the broker may have lost some of what the last term stored.
    const { epoch } = store;
    const { lastTerm } = this;
    const isCurrent = lastTerm?.epoch === epoch && !isAhead(lastTerm.leader.progress, store.clock.now());
    this.lastTerm = { epoch, leader };
    const stopExporting = exportScheduleMetrics(store, leader.states, this.scheduleMetrics);
    await leader.run(isCurrent ? lastTerm.leader.states : undefined).finally(stopExporting);
    return leader.wasRewound;
  }

  private async takeOver(term: Term): Promise<Progress> {
    const { store } = this;
    const tookOverAt = store.clock.now();
    await this.definitions.sync();
    let mark = await (this.floor ? advanceMark(store, this.floor) : openMark(store));
    // A mark beyond Go's time shows that another of ours has led since, while this one was not looking.
    if (term.followsGo && mark.time <= mark.goUntil) mark = await advanceMark(store, this.everythingUntil(tookOverAt));
    this.floor = undefined;
    return mark;
  }

  /** Go's tasks have random ids, so catching up on the time that it led would repeat them. */
  private async followGo(leader: string, seenAt: number): Promise<void> {
    const { store } = this;
    if (store.clock.monotonic() - this.goWarnedAt > MINUTE) {
      this.goWarnedAt = store.clock.monotonic();
      const faults = 'it ignores pauses and policies and loses slots when it stops, so replace it soon';
      store.log.warn({}, `The Go scheduler ${quote(leader)} leads; ${faults}`);
    }
    await this.definitions.sync();
    await advanceMark(store, this.everythingUntil(seenAt));
  }

  private everythingUntil(time: number): Progress {
    return { time, revision: this.definitions.revision, goUntil: time };
  }
}
