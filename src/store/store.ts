import type { KeyObject } from 'node:crypto';
import { type Clock, systemClock } from '../base/clock.js';
import { Health } from '../base/health.js';
import { type Logger, silentLogger } from '../base/logger.js';
import { amount, instant, optional, Shape } from '../base/shape.js';
import type { ConnectionSettings } from '../model/connection.js';
import { idleMeter, type Meter } from '../model/meter.js';
import { isName } from '../model/names.js';
import { type QueueControls, queueControlsShape } from '../model/queue.js';
import { settingsShape, type TaskSettings } from '../model/retention.js';
import { type Mark, markShape } from '../model/schedule.js';
import { type Submission, submissionShape } from '../model/submission.js';
import type { TaskRecord } from '../model/task.js';
import { taskShape } from '../model/task-shape.js';
import { Alerts } from './alerts.js';
import { BoundedJetStream } from './bounded-jetstream.js';
import { Documents } from './documents.js';
import { Events } from './events.js';
import { Failures } from './failures.js';
import type { Evict } from './headroom.js';
import { Holds } from './holds.js';
import { Items } from './items.js';
import { Layout, type StreamLayout } from './layout.js';
import { Leases } from './leases.js';
import { Logs } from './logs.js';
import { awaitBroker, Broker } from './nats/broker.js';
import { BrokerClock } from './nats/broker-clock.js';
import { Notices } from './notices.js';
import { Processes } from './processes.js';
import { Provisioning, type StorageSettings } from './provisioning.js';
import { Queues } from './queues.js';
import { RollCall } from './roll-call.js';
import { Runs } from './runs.js';
import { Schedules } from './schedules.js';
import type { Streams } from './streams.js';
import { Summaries } from './summaries.js';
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

export interface StoreOptions {
  namespace?: string;
  clock?: Clock;
  log?: Logger;
  meter?: Meter;
  /** For a caller that wants to know what keeps failing before there is a store. It brings its own clock and log. */
  health?: Health;
  signingKey?: KeyObject;
  verifyingKey?: KeyObject;
  secretKeys?: readonly string[];
  /** False leaves missing storage missing, and reading it an error. */
  createStorage?: boolean;
  /** Wait for the broker for as long as it takes, or until `signal` aborts. */
  wait?: boolean;
  signal?: AbortSignal;
  storage?: StorageSettings;
  /** Gives what makes room in a task stream that is near its size limit. Without it, such a stream only refuses. */
  evictorOf?: (store: Store) => Evict;
}

/** Everything that ajc keeps in JetStream, over one connection. */
export class Store {
  readonly layout: Layout;
  readonly clock: BrokerClock;
  readonly log: Logger;
  readonly meter: Meter;
  readonly signingKey: KeyObject | undefined;
  readonly verifyingKey: KeyObject | undefined;
  /** What to mask in text that ajc passes on. Undefined is the usual words. */
  readonly secretKeys: readonly string[] | undefined;

  readonly streams: Streams;
  readonly provisioning: Provisioning;
  /** Throws what a write would meet now, such as a full server. */
  readonly testWrite: () => Promise<void>;
  readonly notices: Notices;
  readonly events: Events;
  readonly tasks: Tasks;
  readonly summaries: Summaries;
  readonly queues: Queues;
  readonly items: Items;
  readonly waiting: Waiting;
  readonly holds: Holds;
  readonly workflows: Workflows;
  readonly schedules: Schedules;
  readonly runs: Runs;
  readonly failures: Failures;
  readonly logs: Logs;
  readonly alerts: Alerts;
  readonly rollCall: RollCall;
  readonly leases: Leases;
  readonly processes: Processes;

  /** By queue: its pause and its rate. */
  readonly queueControls: Documents<QueueControls>;
  /** Under `tasks`: the retention. */
  readonly settings: Documents<TaskSettings>;
  /** Under `scheduler`: the mark. */
  readonly marks: Documents<Mark>;
  /** By `@after` schedule: when the tasks of its run for `slot` had all finished. */
  readonly finishes: Documents<{ slot: string; time: string }>;
  /** By queue: the next instant at which its rate lets a task start, and who said so. */
  readonly rates: Documents<{ free: number; by: string }>;
  /** By the hash of a task key: the latest task with that key. */
  readonly keys: Documents<KeyEntry>;
  /** By id: what is left of a deleted task whose handler may still be running, or which was waiting for one. */
  readonly remains: Documents<TaskRecord>;
  /** By the hash of an idempotency key: the request that used it. */
  readonly submissions: Documents<Submission>;

  private constructor(
    readonly broker: Broker,
    options: StoreOptions,
  ) {
    this.layout = new Layout(options.namespace);
    this.log = options.log ?? silentLogger;
    this.meter = options.meter ?? idleMeter;
    this.signingKey = options.signingKey;
    this.verifyingKey = options.verifyingKey;
    this.secretKeys = options.secretKeys;
    this.clock = new BrokerClock(broker.clock, this.log, this.meter);

    const js = new BoundedJetStream(broker, this.layout, this.log, options.storage, options.evictorOf?.(this));
    this.streams = js.streams;
    this.testWrite = () => js.testWrite();
    this.notices = new Notices(broker, this.layout);
    this.events = new Events(broker, this.layout, this.clock);
    this.waiting = new Waiting(js, this.notices);
    this.holds = new Holds(js);
    this.tasks = new Tasks(js, this.events, this.holds, this.waiting, this.clock, this.meter);
    this.summaries = new Summaries(js, this.streams);
    this.queues = new Queues(js, this.streams, this.notices, this.log);
    this.items = new Items(js, this.meter);
    this.workflows = new Workflows(js);
    this.schedules = new Schedules(js, this.notices, this.clock);
    this.runs = new Runs(js);
    this.failures = new Failures(js);
    this.logs = new Logs(js, this.streams);
    this.alerts = new Alerts(js, this.streams, this.notices);
    this.rollCall = new RollCall(broker, this.layout);
    this.leases = new Leases(js, this.clock, this.notices);
    this.processes = new Processes(js, this.clock);

    const keysOf = <T>(bucket: StreamLayout, group: string, shape: Shape<T>): Documents<T> =>
      new Documents(js, bucket.name, `${bucket.prefix}${group}.`, shape);
    this.queueControls = keysOf(this.layout.configuration, 'queues', queueControlsShape);
    this.settings = keysOf(this.layout.configuration, 'settings', settingsShape);
    this.marks = keysOf(this.layout.state, 'marks', markShape);
    this.finishes = keysOf(this.layout.state, 'finishes', new Shape({ slot: instant, time: instant }));
    this.rates = keysOf(this.layout.state, 'rates', new Shape<{ free: number; by: string }>({ free: amount }));
    this.keys = keysOf(this.layout.state, 'keys', keyShape);
    this.remains = keysOf(this.layout.state, 'remains', taskShape);
    this.submissions = keysOf(this.layout.state, 'submissions', submissionShape);

    this.provisioning = new Provisioning(
      this.layout,
      this.streams,
      this.settings,
      this.notices,
      this.log,
      options.storage,
    );
    if (options.createStorage !== false) js.restore = (stream) => this.provisioning.restore(stream);
  }

  /** Goes up at each reconnect, and when one of ajc's own streams is replaced. Sequences from before mean nothing. */
  get epoch(): number {
    return this.broker.generation + this.provisioning.replacements;
  }

  /** Connects, and creates whatever storage is missing. */
  static open(settings: ConnectionSettings, options: StoreOptions = {}): Promise<Store> {
    const { clock = systemClock, log = silentLogger, health = new Health(log, clock) } = options;
    const attempt = async (): Promise<Store> => {
      const store = new Store(await Broker.open(settings, health, options.wait ? options.signal : undefined), options);
      try {
        if (options.createStorage !== false) await store.provisioning.createMissing();
        return store;
      } catch (error) {
        await store.close();
        throw error;
      }
    };
    return options.wait ? awaitBroker(attempt, health, options.signal) : attempt();
  }

  close(): Promise<void> {
    this.notices.flush();
    return this.broker.close();
  }
}
