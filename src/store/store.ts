import type { KeyObject } from 'node:crypto';
import { SingleFlight } from '../base/async.js';
import { type Clock, systemClock } from '../base/clock.js';
import { DAY, toNanoseconds } from '../base/duration.js';
import { type Logger, silentLogger } from '../base/logger.js';
import { amount, instant, optional, Shape } from '../base/shape.js';
import type { ConnectionSettings } from '../model/connection.js';
import { idleMeter, type Meter } from '../model/meter.js';
import { isName } from '../model/names.js';
import { type QueueControls, queueControlsShape } from '../model/queue.js';
import { type Mark, markShape } from '../model/schedule.js';
import type { Placement } from '../model/storage.js';
import { type Submission, submissionShape } from '../model/submission.js';
import type { TaskRecord } from '../model/task.js';
import { taskShape } from '../model/task-shape.js';
import { Documents } from './documents.js';
import { Events } from './events.js';
import { Holds } from './holds.js';
import { Items } from './items.js';
import { Layout, type StreamLayout } from './layout.js';
import { Leases } from './leases.js';
import { awaitBroker, Broker } from './nats/broker.js';
import { BrokerClock } from './nats/broker-clock.js';
import { JetStream } from './nats/jetstream.js';
import { Notices } from './notices.js';
import { Processes } from './processes.js';
import { Queues } from './queues.js';
import { Runs } from './runs.js';
import { Schedules } from './schedules.js';
import { Streams } from './streams.js';
import { Tasks } from './tasks.js';
import { Waiting } from './waiting.js';
import { Workflows } from './workflows.js';

export interface KeyEntry {
  task: string;
  /** While `task` is replacing another: that one's id, and the record to store once it is cancelled. */
  replaces?: string;
  record?: TaskRecord;
}

const keyShape = new Shape<KeyEntry>({ task: isName, replaces: optional(isName), record: optional(taskShape.fits) });

const DEFAULT_RETENTION = 30 * DAY;

export interface StoreOptions {
  namespace?: string;
  clock?: Clock;
  log?: Logger;
  meter?: Meter;
  signingKey?: KeyObject;
  verifyingKey?: KeyObject;
  /** False leaves missing storage missing, and reading it an error. */
  createStorage?: boolean;
  /** Wait for the broker for as long as it takes, or until `signal` aborts. */
  wait?: boolean;
  signal?: AbortSignal;
  /** Used only for what does not exist yet. `retention` is in milliseconds. */
  storage?: Placement & { retention?: number };
}

/** Everything that ajc keeps in JetStream, over one connection. */
export class Store {
  readonly layout: Layout;
  readonly clock: BrokerClock;
  readonly log: Logger;
  readonly meter: Meter;
  readonly signingKey: KeyObject | undefined;
  readonly verifyingKey: KeyObject | undefined;

  readonly streams: Streams;
  readonly notices: Notices;
  readonly events: Events;
  readonly tasks: Tasks;
  readonly queues: Queues;
  readonly items: Items;
  readonly waiting: Waiting;
  readonly holds: Holds;
  readonly workflows: Workflows;
  readonly schedules: Schedules;
  readonly runs: Runs;
  readonly leases: Leases;
  readonly processes: Processes;

  /** By queue: its pause and its rate. */
  readonly queueControls: Documents<QueueControls>;
  /** Under `tasks`: how many nanoseconds finished tasks are kept, 0 being for ever. */
  readonly settings: Documents<{ retention: number }>;
  /** Under `scheduler`: the mark. */
  readonly marks: Documents<Mark>;
  /** By `@after` schedule: when the tasks of its run for `slot` had all finished. */
  readonly finishes: Documents<{ slot: string; time: string }>;
  /** By queue: the next instant at which its rate lets a task start, and who said so. */
  readonly rates: Documents<{ free: number; by: string }>;
  /** By the hash of a task key: the latest task with that key. */
  readonly keys: Documents<KeyEntry>;
  /** By the hash of an idempotency key: the request that used it. */
  readonly submissions: Documents<Submission>;

  private readonly provisioning = new SingleFlight<void>();

  private constructor(
    readonly broker: Broker,
    private readonly options: StoreOptions,
  ) {
    this.layout = new Layout(options.namespace);
    this.log = options.log ?? silentLogger;
    this.meter = options.meter ?? idleMeter;
    this.signingKey = options.signingKey;
    this.verifyingKey = options.verifyingKey;
    this.clock = new BrokerClock(broker.clock, this.log, this.meter);

    const js = new JetStream(broker, this.layout);
    js.restore = (stream) => this.restore(stream);
    this.streams = new Streams(js, this.log);
    this.notices = new Notices(broker, this.layout);
    this.events = new Events(broker, this.layout, this.clock);
    this.waiting = new Waiting(js, this.notices);
    this.holds = new Holds(js);
    this.tasks = new Tasks(js, this.events, this.holds, this.waiting, this.clock, this.meter);
    this.queues = new Queues(js, this.streams, this.notices, this.log);
    this.items = new Items(js, this.meter);
    this.workflows = new Workflows(js);
    this.schedules = new Schedules(js, this.notices);
    this.runs = new Runs(js);
    this.leases = new Leases(js, this.clock, this.notices);
    this.processes = new Processes(js, this.clock);

    const keysOf = <T>(bucket: StreamLayout, group: string, shape: Shape<T>): Documents<T> =>
      new Documents(js, bucket.name, `${bucket.prefix}${group}.`, shape);
    this.queueControls = keysOf(this.layout.configuration, 'queues', queueControlsShape);
    this.settings = keysOf(this.layout.configuration, 'settings', new Shape({ retention: amount }));
    this.marks = keysOf(this.layout.state, 'marks', markShape);
    this.finishes = keysOf(this.layout.state, 'finishes', new Shape({ slot: instant, time: instant }));
    this.rates = keysOf(this.layout.state, 'rates', new Shape<{ free: number; by: string }>({ free: amount }));
    this.keys = keysOf(this.layout.state, 'keys', keyShape);
    this.submissions = keysOf(this.layout.state, 'submissions', submissionShape);
  }

  /** Connects, and creates whatever storage is missing. */
  static open(settings: ConnectionSettings, options: StoreOptions = {}): Promise<Store> {
    const { clock = systemClock, log = silentLogger } = options;
    const attempt = async (): Promise<Store> => {
      const store = new Store(await Broker.open(settings, clock, log), options);
      try {
        if (options.createStorage !== false) await store.provision();
        return store;
      } catch (error) {
        await store.close();
        throw error;
      }
    };
    return options.wait ? awaitBroker(attempt, clock, log, options.signal) : attempt();
  }

  close(): Promise<void> {
    this.notices.flush();
    return this.broker.close();
  }

  /** Streams that exist are used as they are. */
  private provision(): Promise<void> {
    return this.provisioning.run('', async () => {
      const found = await Promise.all(this.layout.streams.map(({ name }) => this.streams.status(name)));
      const missing = this.layout.streams.filter((_, index) => !found[index]);
      const { retention = DEFAULT_RETENTION, ...placement } = this.options.storage ?? {};
      const create = ({ name, config }: StreamLayout): Promise<void> => this.streams.create(name, config, placement);
      await Promise.all(missing.filter((stream) => stream !== this.layout.tasks).map(create));
      if (!missing.includes(this.layout.tasks)) return;
      // The setting goes first: a tasks stream without one is taken for the Go tool's, and never pruned.
      await this.settings.put('tasks', { retention: toNanoseconds(retention) }, { expected: 0 });
      await create(this.layout.tasks);
    });
  }

  /** A broker may come back without its data. Queues are not restored here, since one may have been deleted. */
  private async restore(stream: string): Promise<boolean> {
    if (!this.layout.streams.some(({ name }) => name === stream)) return false;
    if (this.options.createStorage === false) return false;
    if (!this.provisioning.has('')) await this.provision();
    return true;
  }
}
