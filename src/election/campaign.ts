/**
 * Leadership through a lease on one key.
 *
 * The leader renews the key conditionally several times per lease, and trusts it until the moment it sent the last
 * successful renewal plus the lease. A follower takes the key once it has itself seen one revision stand for a whole
 * lease. Both count on their own monotonic clocks, so no two processes believe that they lead at the same moment.
 *
 * That is a belief, not a fence: a process can be frozen between checking its term and acting on it. Work that must
 * happen once has to be idempotent as well. Such work may be `eager`, and give up that belief for a quicker takeover.
 */
import { onBeat } from '../base/beat.js';
import { Alarm, sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { messageOf } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { TroubleLog } from '../base/trouble.js';
import { randomId } from '../model/id.js';
import { ENTRY_LIFETIME } from '../store/layout.js';
import { EARLY, type Lease } from '../store/leases.js';
import type { Store } from '../store/store.js';
import { LeaderWatch, SECOND_LOOK } from './leader-watch.js';
import { Term } from './term.js';

const RENEWALS_PER_LEASE = 4;
const LOOKS_PER_LEASE = 8;
const ROUND_TRIPS_PER_LEASE = 5;
/** What is left of a slow round trip's weight after each quicker one. */
const ROUND_TRIP_DECAY = 0.75;

export interface CampaignOptions {
  election: string;
  name: string;
  /** Milliseconds. */
  lease: number;
  /** Its leaders are not announced, and trouble with it leaves the process ready. */
  minor?: boolean;
  /** A follower takes over early once the leader's connection has closed, so for a moment two may lead. */
  eager?: boolean;
  /** Does the leader's work, and returns promptly once the term's signal aborts. To throw is to resign. */
  lead(term: Term): Promise<void>;
  /** Called at each look that finds the key held by a Go process, with the time at which that look began. */
  onGoLeader?(name: string, seenAt: number): Promise<void>;
}

/** Follows and leads by turns until `stop` aborts, and then frees the key if it holds it. */
export async function campaign(store: Store, options: CampaignOptions, stop: AbortSignal): Promise<void> {
  await new Campaign(store, options, stop).run();
}

class Campaign {
  /** Random, so that two processes with one name are still two. */
  private readonly holder: string;
  private readonly labels: { election: string; identity: string };
  private readonly trouble: TroubleLog;
  private readonly alarm: Alarm;
  private readonly watch = new LeaderWatch();
  /** The lease as last seen. */
  private seen: Lease | undefined;
  private revision = 0;
  private revisionSeenAt = 0;
  private followsGo = false;
  /** The slowest of the recent round trips, in milliseconds. */
  private roundTrip = 0;

  constructor(
    private readonly store: Store,
    private readonly options: CampaignOptions,
    private readonly stop: AbortSignal,
  ) {
    const { election, name } = options;
    this.holder = randomId(store.clock.now());
    this.labels = { election, identity: name };
    this.trouble = store.broker.health.track(`take part in the ${election} election`, { partial: options.minor });
    this.alarm = new Alarm(store.clock);
  }

  async run(): Promise<void> {
    const { store, stop, options } = this;
    const notices = store.notices.listen(`lease.${options.election}`, this.alarm.ring);
    const presence = options.eager ? store.leases.listenAs(this.holder) : undefined;
    store.meter.record('election_leader', this.labels, 0);
    store.meter.record('election_interval_seconds', this.labels, options.lease / RENEWALS_PER_LEASE / SECOND);
    while (!stop.aborted) {
      let pause = options.lease / LOOKS_PER_LEASE;
      try {
        const wait = await this.untilFree();
        if (wait > 0) pause = Math.min(pause, wait);
        else if (!stop.aborted) await this.tryToLead();
        this.trouble.clear();
      } catch (error) {
        this.trouble.report(error);
      }
      await this.alarm.sleep(pause, stop);
    }
    this.trouble.drop();
    notices.close();
    presence?.close();
  }

  /** Looks at the key, and returns how much longer its present revision must stand before it may be taken. */
  private async untilFree(): Promise<number> {
    const { store, options } = this;
    const askedAt = store.clock.now();
    const { generation } = store.broker;
    const asked = options.eager && this.seen?.listens ? this.seen.holder : undefined;
    const { lease, listening } = await this.timed(store.leases.look(options.election, asked, this.length));
    const now = store.clock.monotonic();
    const leader = this.watch.note(lease, listening, generation, now);
    this.seen = lease;
    if (lease.revision !== this.revision) this.revisionSeenAt = now;
    this.revision = lease.revision;
    if (lease.name === undefined) return 0;
    this.followsGo = lease.holder === undefined;
    if (lease.holder === this.holder) return 0;
    if (lease.holder === undefined) {
      await options.onGoLeader?.(lease.name, askedAt);
      return Infinity;
    }
    const left = this.revisionSeenAt + (lease.length ?? 0) - now;
    if (leader !== 'gone') return leader === 'missed' ? Math.min(left, SECOND_LOOK) : left;
    if (left > 0 && left <= EARLY) store.log.info({}, `The leader ${quote(lease.name)} has disconnected; taking over`);
    return left - EARLY;
  }

  private async tryToLead(): Promise<void> {
    const { store, options, stop } = this;
    const { clock, meter } = store;
    const trustedUntil = await this.write(undefined, this.length);
    if (trustedUntil === undefined) return;

    const term = new Term(clock, trustedUntil, this.followsGo, stop);
    meter.record('election_leader', this.labels, 1);
    if (!options.minor) store.events.leaderElected(options.election, options.name);
    let failed = false;
    const work = options.lead(term).catch((error: unknown) => {
      failed = term.active;
      if (failed) store.log.error({}, `Resigning from the ${options.election} election: ${messageOf(error)}`);
      term.end();
    });
    await this.renew(term);
    meter.record('election_leader', this.labels, 0);
    await work;

    if (!stop.aborted && !failed) return;
    await store.leases.release(options.election, this.holder, SECOND / 2);
    // Gives the others a head start.
    await sleep(clock, options.lease, stop);
  }

  private async renew(term: Term): Promise<void> {
    const { clock } = this.store;
    const interval = this.options.lease / RENEWALS_PER_LEASE;
    const left = (): number => term.trustedUntil - clock.monotonic();
    for (await sleep(clock, interval, term.signal); term.active; ) {
      const cancelExpiry = clock.setTimer(Math.min(left(), this.length), () => term.end());
      try {
        const trustedUntil = await this.write(term, Math.min(left(), this.length / 2));
        if (trustedUntil === undefined) term.end();
        else if (term.active) term.trustedUntil = trustedUntil;
      } catch (error) {
        this.trouble.report(error);
        await this.adoptOwnWrite(left());
      }
      cancelExpiry();
      await sleep(clock, onBeat(clock, Math.min(interval, left() / 4)), term.signal);
    }
  }

  /** A renewal that got no answer may have been applied, and then the next must expect its revision. */
  private async adoptOwnWrite(patience: number): Promise<void> {
    if (patience <= 0) return;
    const lease = await this.store.leases.get(this.options.election, patience / 2).catch(() => undefined);
    if (lease?.holder === this.holder) this.revision = lease.revision;
  }

  /**
   * The lease to ask for. A leader that cannot renew in time fires next to nothing, so on a slow broker it takes a
   * longer one, and returns to the configured length as answers get quicker.
   */
  private get length(): number {
    return Math.round(Math.min(ENTRY_LIFETIME, Math.max(this.options.lease, ROUND_TRIPS_PER_LEASE * this.roundTrip)));
  }

  /** Returns until when the lease may be trusted, or undefined when another process has it. */
  private async write(term: Term | undefined, patience: number): Promise<number | undefined> {
    const { store, options, length } = this;
    const sent = store.clock.monotonic();
    // Followers may see this length even if we never hear that it was stored.
    if (term) term.trustedUntil = Math.min(term.trustedUntil, sent + length);
    store.meter.add('election_campaigns', { ...this.labels, state: term ? 'leader' : 'candidate' });
    const candidate = { name: options.name, holder: this.holder, length, listens: options.eager };
    const conditions = { expected: this.revision, patience, renewal: term !== undefined };
    const revision = await this.timed(store.leases.write(options.election, candidate, conditions));
    this.trouble.clear();
    if (revision === undefined) return undefined;
    this.revision = revision;
    return sent + length;
  }

  /** Notes how long the broker took. The time lost to a broken connection says nothing about that. */
  private async timed<T>(request: Promise<T>): Promise<T> {
    const { clock, broker } = this.store;
    const { connected, generation } = broker;
    const sent = clock.monotonic();
    try {
      return await request;
    } finally {
      const unbroken = connected && broker.connected && broker.generation === generation;
      if (unbroken) this.roundTrip = Math.max(clock.monotonic() - sent, this.roundTrip * ROUND_TRIP_DECAY);
    }
  }
}
