import { stopper } from '../base/async.js';
import { invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { type CandidateOptions, type Election, LeaseElection } from '../election/election.js';
import { checkKeyName } from '../model/names.js';
import { type Scheduler, type SchedulerOptions, startScheduler } from '../scheduler/scheduler.js';
import { SCHEDULER_ELECTION, UPKEEP_ELECTION } from '../store/layout.js';
import type { WorkerOptions } from '../worker/options.js';
import { startWorker, type Worker } from '../worker/worker.js';
import { type Alerts, alertsOf } from './alerts/api.js';
import { type Calendars, calendarsOf } from './calendars/api.js';
import type { Diagnosis, DoctorOptions } from './doctor/doctor.js';
import { type Info, listProcesses, type Process, readInfo } from './info.js';
import { type ConnectOptions, openStore } from './open.js';
import type { ApplyOptions } from './project/apply.js';
import type { Applied } from './project/apply-plan.js';
import type { FileOptions } from './project/file-handlers.js';
import { type Queues, queuesOf } from './queues/api.js';
import { type Schedules, schedulesOf } from './schedules/api.js';
import { configureStorage, type StorageChanges } from './storage.js';
import { type Tasks, tasksOf } from './tasks/api.js';
import { type Workflows, workflowsOf } from './workflows/api.js';

export interface ClientOptions extends ConnectOptions {
  /** Collect metrics, for `client.metrics()`. */
  metrics?: boolean;
}

/** One connection to NATS, and everything that ajc can do over it. */
export interface Client {
  readonly schedules: Schedules;
  readonly calendars: Calendars;
  readonly tasks: Tasks;
  readonly queues: Queues;
  readonly workflows: Workflows;
  readonly alerts: Alerts;
  /** Starts a scheduler, and resolves once it has loaded the schedules. */
  scheduler(options?: SchedulerOptions): Promise<Scheduler>;
  /** Starts a worker, and resolves once it is pulling. */
  worker(options: WorkerOptions): Promise<Worker>;
  /** An election under a key of your choosing. Call `campaign()` on it to take part. */
  election(key: string, options?: CandidateOptions): Election;
  /** Makes the queues, workflows, calendars and schedules match an ajc.yaml. It checks the whole file before it writes anything. */
  apply(path: string, options?: ApplyOptions & FileOptions): Promise<Applied>;
  /** The queues, workflows, calendars and schedules as the text of an ajc.yaml. Payloads are not masked. */
  export(options?: { json?: boolean }): Promise<string>;
  info(): Promise<Info>;
  /** Checks the system, and says how to fix what is wrong. A check that cannot be made is a finding, not an error. */
  doctor(options?: DoctorOptions): Promise<Diagnosis>;
  /** The live schedulers and workers. */
  processes(): Promise<Process[]>;
  /** Changes how long finished tasks are kept, the size of the task stream, and the replicas of everything but the queues. */
  configureStorage(changes: StorageChanges): Promise<void>;
  /** The metrics in Prometheus's text format. It needs `metrics: true`. */
  metrics(): Promise<string>;
  /** Stops its schedulers, workers and elections in good order, then disconnects. */
  close(): Promise<void>;
}

/** Connects to NATS, and creates ajc's storage there if this is its first use. */
export async function connect(options: ClientOptions = {}): Promise<Client> {
  const meter = options.metrics ? new (await import('../monitor/metrics.js')).PrometheusMeter() : undefined;
  const store = await openStore(options, meter);
  const closing = stopper();
  const daemons = new Set<Promise<unknown>>();
  const elections = new Set<Election>();

  /** Starts a scheduler, a worker or an alerter that also stops when the client closes. */
  const start = <Daemon extends { closed: Promise<void> }>(
    signal: AbortSignal | undefined,
    begin: (signal: AbortSignal) => Promise<Daemon>,
  ): Promise<Daemon> => {
    if (closing.signal.aborted) return Promise.reject(store.broker.disconnected());
    const started = begin(signal ? AbortSignal.any([signal, closing.signal]) : closing.signal);
    const ended = started.then(({ closed }) => closed).catch(() => {});
    daemons.add(ended);
    void ended.then(() => daemons.delete(ended));
    return started;
  };

  return {
    schedules: schedulesOf(store),
    calendars: calendarsOf(store),
    tasks: tasksOf(store),
    queues: queuesOf(store),
    workflows: workflowsOf(store),
    alerts: alertsOf(store, (given) =>
      start(given?.signal, async (signal) =>
        (await import('../alerts/alerter.js')).startAlerter(store, { ...given, signal }),
      ),
    ),
    scheduler: (given = {}) => start(given.signal, (signal) => startScheduler(store, { ...given, signal })),
    worker: (given) => start(given?.signal, (signal) => startWorker(store, { ...given, signal })),
    election(key, candidate = {}) {
      if (key === SCHEDULER_ELECTION || key === UPKEEP_ELECTION) {
        throw invalid(`the election ${quote(key)} is ajc's own; choose another key`, { field: 'key' });
      }
      const election = new LeaseElection(store, checkKeyName(key, 'election key', 'key'), candidate);
      elections.add(election);
      return election;
    },
    async apply(path, { env, ...given } = {}) {
      const [{ readProject }, { applyProject }] = await Promise.all([
        import('../config/project/project.js'),
        import('./project/apply.js'),
      ]);
      return applyProject(store, await readProject(path, env), given);
    },
    export: async (given) => (await import('./project/export.js')).exportProject(store, given),
    info: () => readInfo(store),
    doctor: async (given) => (await import('./doctor/doctor.js')).diagnose(store, given),
    processes: () => listProcesses(store),
    configureStorage: (changes) => configureStorage(store, changes),
    metrics: () => meter?.scrape() ?? Promise.reject(invalid('metrics are off: pass metrics: true to connect()')),
    async close() {
      closing.abort();
      await Promise.all([...daemons, ...[...elections].map((election) => election.resign())]);
      await store.close();
    },
  };
}
