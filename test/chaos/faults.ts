import { setTimeout as sleep } from 'node:timers/promises';
import type { DivisibleCluster } from '../support/partition.js';
import { until } from '../support/wait.js';
import type { Outage } from './explain.js';
import type { Load } from './load.js';
import { type Observer, TASKS } from './observer.js';
import { type Random, seeded } from './random.js';
import { type Daemon, type Route, retire } from './rig.js';
import { HARMFUL } from './work.js';

export interface Targets {
  cluster: DivisibleCluster;
  schedulers: Daemon[];
  workers: Daemon[];
  /** The route of the client that enqueues and edits. */
  producer: Route;
  load: Load;
  observer: Observer;
}

const STREAMS = [TASKS, TASKS, 'KV_CHORIA_AJ_ELECTIONS', 'CHORIA_AJ_Q_DEFAULT', 'CHORIA_AJ_RUNS', 'CHORIA_AJ_WAITING'];
const SKEWS = [-3_600_000, -30_000, -2000, -700, 700, 2000, 30_000, 3_600_000];
/** Writes that another must follow: a record, an item, a run, a waiting entry, the mark. */
const WRITES = [
  /^HPUB CHORIA_AJ\.T\./,
  /^HPUB CHORIA_AJ\.Q\./,
  /^H?PUB CHORIA_AJ\.[RW]\./,
  /^HPUB \$KV\.CHORIA_AJ_STATE/,
];
/** Longer than the minute after which a slot is left to its schedule's catchup. */
const BLACKOUT = 80_000;
const BLACKOUT_EVERY = 300;
const FIRST_BLACKOUT = 100;

/** No fault begins while the scheduler is further behind than this. */
const MOST_LAG = 25_000;
/** After waiting for that in vain, this many go ahead regardless, so that a run on an overloaded machine still ends. */
const HEEDLESS_TURNS = 30;

type Fault = (random: Random, length: number) => Promise<void>;

/** Breaks things at random, several at a time, and mends each after a while. */
export class Faults {
  /** How many there were of each kind. */
  readonly counts: Record<string, number> = {};
  readonly outages: Outage[] = [];
  total = 0;
  /** What a fault has hold of, and so no other may touch. */
  private readonly held = new Set<unknown>();
  private readonly kinds: Fault[];

  constructor(
    private readonly targets: Targets,
    private readonly report: (line: string) => void,
  ) {
    const { scheduler, worker, server, lameDuck, partition, link, skew, edit, recreate, harm } = this;
    this.kinds = [scheduler, scheduler, worker, worker, server, server, lameDuck, partition, partition];
    this.kinds.push(link, link, link, skew, edit, edit, recreate, harm('kills'), harm('block'));
  }

  /** Resolves once all is mended. Kinds are drawn as from a deck of cards, so that even a short run has each of them. */
  async run(seed: number, isEnough: () => boolean) {
    const begun = [];
    const deck: Fault[] = [];
    let waitsFrom = 1;
    let blackoutAt = FIRST_BLACKOUT;
    for (let turn = 1; !isEnough(); turn++) {
      if (turn >= waitsFrom && !(await this.catchesUp())) waitsFrom = turn + HEEDLESS_TURNS;
      const random = seeded(seed, `fault ${turn}`);
      const length = random.chance(0.2) ? random.between(8000, 16_000) : random.between(200, 5000);
      const pause = random.between(500, 3000);
      if (deck.length === 0) deck.push(...this.kinds);
      const fault = this.total >= blackoutAt ? this.blackout : deck.splice(random.between(0, deck.length - 1), 1)[0]!;
      if (fault === this.blackout) blackoutAt += BLACKOUT_EVERY;
      const choosing = this.total;
      const done = fault(random, length);
      begun.push(done);
      // A fault that is still asking who leads must be counted before the next is begun.
      while (this.total === choosing && (await Promise.race([done, sleep(50, true)])));
      const foundTarget = this.total > choosing;
      if (!foundTarget && !this.held.has(this.blackout)) deck.push(fault);
      await sleep(foundTarget ? pause : 500);
    }
    await Promise.all(begun);
  }

  /** A system that is kept from firing at all would have no work under way for a fault to break. */
  private catchesUp() {
    const isCurrent = async () =>
      this.held.has(this.blackout) || (await this.targets.observer.mark()) > Date.now() - MOST_LAG;
    return until(isCurrent, 'the scheduler to catch up', 60_000).catch((error) => this.report(error.message));
  }

  private async hold(kind: string, names: string, things: unknown[], act: () => Promise<unknown>) {
    if (things.some((thing) => this.held.has(thing))) return;
    for (const thing of things) this.held.add(thing);
    this.counts[kind] = (this.counts[kind] ?? 0) + 1;
    this.report(`fault ${++this.total}: ${kind} ${names}`);
    const from = Date.now();
    await act();
    this.outages.push({ what: `${kind} ${names}`, from, to: Date.now() });
    for (const thing of things) this.held.delete(thing);
    this.report(`  ended: ${kind} ${names}`);
  }

  /** Mostly the one that leads, if it is free. */
  private async choose(random: Random, among: Daemon[], election: string) {
    const [any, wantsLeader] = [random.pick(among), random.chance(0.7)];
    const leader = wantsLeader && (await this.targets.observer.leaseHolder(election).catch(() => {}));
    return among.find((each) => each.name === leader && !this.held.has(each)) ?? any;
  }

  private disrupt(role: string, daemon: Daemon, random: Random, length: number) {
    const how = random.pick(['kill', 'stop', 'freeze'] as const);
    return this.hold(`${how} ${role}`, daemon.name, [daemon], () => takeOut(daemon, how, length));
  }

  private readonly scheduler: Fault = async (random, length) =>
    this.disrupt('scheduler', await this.choose(random, this.targets.schedulers, 'task_scheduler'), random, length);

  private readonly worker: Fault = async (random, length) =>
    this.disrupt('worker', await this.choose(random, this.targets.workers, 'ajc_upkeep'), random, length);

  /** Takes out every scheduler, the frozen ones waking with what they knew before. */
  private readonly blackout: Fault = async (random) => {
    const { schedulers } = this.targets;
    const ways = schedulers.map(() => random.pick(['kill', 'freeze'] as const));
    await this.hold('blackout', 'of all schedulers', [this.blackout], () =>
      Promise.all(
        schedulers.map(async (daemon, index) => {
          while (this.held.has(daemon)) await sleep(20);
          this.held.add(daemon);
          await takeOut(daemon, ways[index]!, BLACKOUT);
          this.held.delete(daemon);
        }),
      ),
    );
  };

  /** Mostly a stream's leader. Now and then it takes a second server, or the third, and the cluster has no quorum. */
  private async onServer(kind: string, random: Random, act: (index: number) => Promise<unknown>, also: unknown[] = []) {
    const { cluster, observer } = this.targets;
    const [any, mayLoseQuorum, stream] = [random.between(0, 2), random.chance(0.08), random.pick(STREAMS)];
    const leader = random.chance(0.7) && (await observer.streamLeader(stream).catch(() => {}));
    const index = leader ? Number(leader.slice(1)) - 1 : any;
    const losesQuorum = cluster.servers.some((each) => this.held.has(each));
    if (losesQuorum && !mayLoseQuorum) return;
    const names = `n${index + 1}${leader ? `, leader of ${stream}` : ''}${losesQuorum ? ', while another is out' : ''}`;
    await this.hold(kind, names, [cluster.servers[index], ...also], () => act(index));
  }

  private readonly server: Fault = (random, length) => {
    const how = random.pick(['kill', 'stop', 'freeze'] as const);
    return this.onServer(`${how} server`, random, async (index) => {
      const server = this.targets.cluster.servers[index]!;
      await server[how]();
      await sleep(length);
      await (how === 'freeze' ? server.thaw() : server.restart());
    });
  };

  private readonly lameDuck: Fault = (random) =>
    this.onServer('lame-duck restart', random, (index) => retire(this.targets.cluster.servers[index]!));

  /** A server keeps its clients meanwhile. When only one route is cut, each end still reaches the third server. */
  private readonly partition: Fault = (random, length) => {
    const { cluster } = this.targets;
    const [how, isWhole, step] = [random.pick(['silent', 'reset'] as const), random.chance(0.75), random.between(1, 2)];
    const divide = async (index: number) => {
      if (isWhole) cluster.isolate(index, how);
      else cluster.separate(index, (index + step) % 3, how);
      await sleep(length + 2000);
      cluster.heal();
    };
    return this.onServer(`${isWhole ? 'isolate' : 'cut one route of'} server (${how})`, random, divide, [cluster]);
  };

  private readonly link: Fault = async (random, length) => {
    const { schedulers, workers, producer } = this.targets;
    const role = random.pick([schedulers, schedulers, workers, workers, undefined]);
    const daemon = role && (await this.choose(random, role, role === workers ? 'ajc_upkeep' : 'task_scheduler'));
    if (this.held.has(daemon)) return;
    const route = daemon?.route ?? producer;
    const how = random.pick(['cut', 'black-hole', 'cut after a write on', 'lose answers on'] as const);
    const write = random.pick(WRITES);
    await this.hold(`${how} link`, route.name, [route], async () => {
      for (const proxy of route.proxies) {
        if (how === 'cut') proxy.cut();
        else if (how === 'black-hole') proxy.blackHole();
        else if (how === 'lose answers on') void proxy.drop(/^MSG _INBOX/, 'server');
        else void proxy.cutAfter(write).then(() => route.proxies.map((each) => each.cut()));
      }
      await sleep(length);
      for (const proxy of route.proxies) proxy.restore();
    });
  };

  private readonly skew: Fault = async (random, length) => {
    const daemon = await this.choose(random, this.targets.schedulers, 'task_scheduler');
    if (this.held.has(daemon)) return;
    const offset = random.pick(SKEWS);
    await this.hold('skew clock', `${daemon.name} by ${offset} ms`, [`clock of ${daemon.name}`], async () => {
      daemon.skew(offset);
      await sleep(2 * length);
      daemon.skew(0);
    });
  };

  private readonly edit: Fault = (random) => this.hold('edit schedules', '', [], () => this.targets.load.edit(random));

  private readonly recreate: Fault = (random, length) =>
    this.hold('delete and add schedules', '', [this.recreate], () => this.targets.load.recreate(random, length));

  /** Each kind of harm that has `word` in its name. The fault is only the enqueueing; the tasks do the rest. */
  private readonly harm =
    (word: string): Fault =>
    (random) => {
      const [kind, inputs] = random.pick(Object.entries(HARMFUL).filter(([name]) => name.includes(word)));
      return this.hold(kind, '', [], async () => this.report(`  ${await this.targets.load.inflict(inputs)}`));
    };
}

async function takeOut(daemon: Daemon, how: 'kill' | 'stop' | 'freeze', length: number) {
  if (how === 'freeze') daemon.freeze();
  else await daemon.end(how === 'kill' ? 'SIGKILL' : 'SIGTERM');
  await sleep(length);
  if (how === 'freeze') daemon.thaw();
  else daemon.start();
}
