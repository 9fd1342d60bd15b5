import { fromNanoseconds } from '../base/duration.js';
import { VERSION } from '../base/version.js';
import type { ProcessRecord } from '../model/process.js';
import { retentionIn } from '../model/retention.js';
import { ALERTS_ELECTION, SCHEDULER_ELECTION } from '../store/layout.js';
import type { Store } from '../store/store.js';

export { SCHEDULER_ELECTION };

/** A stream that ajc keeps, other than a queue's. */
export interface StreamInfo {
  name: string;
  entries: number;
  bytes: number;
  memory: boolean;
  replicas: number;
  /** Replicas that are offline or behind. */
  lagging: number;
  /** Milliseconds after which the broker drops an entry; 0 is never. */
  maxAge: number;
  /** 0 is no limit. */
  maxBytes: number;
  /** Where it was asked to be kept, if anywhere. */
  cluster?: string;
  tags?: string[];
}

export interface Info {
  version: string;
  /** Absent when there is none. */
  namespace?: string;
  server: { address: string; version: string; cluster?: string; maxPayload: number };
  tasks: StreamInfo;
  /** Milliseconds for which finished tasks are kept; 0 is for ever. Where the next two differ, it is the longer. */
  retention: number;
  /** These four are there only when set: how long, and how many, completed and other finished tasks are kept. */
  completedRetention?: number;
  failedRetention?: number;
  maxCompleted?: number;
  maxFailed?: number;
  streams: StreamInfo[];
  queues: string[];
  /** The leader's name by election. `go` marks a lease that the Go tool holds. */
  leaders: { election: string; name: string; go: boolean }[];
}

/** A live scheduler or worker. */
export interface Process extends Omit<ProcessRecord, 'started'> {
  startedAt: Date;
  /** When its last heartbeat was stored. They come every two seconds, and count for ten. */
  seenAt: Date;
}

export async function readInfo(store: Store): Promise<Info> {
  const { broker } = store;
  const { streams, logs, alerts, summaries } = store.layout;
  const [statuses, settings, queues, leases] = await Promise.all([
    Promise.all([...streams, logs, alerts, summaries].map(({ name }) => store.streams.status(name))),
    store.settings.get('tasks'),
    store.queues.names(),
    store.leases.list(),
  ]);
  const describe = (name: string): StreamInfo => {
    const status = statuses.find((found) => found?.name === name);
    const {
      messages = 0,
      bytes = 0,
      memory = false,
      replicas = 0,
      lagging = 0,
      maxAge = 0,
      maxBytes = 0,
    } = status ?? {};
    const { cluster, tags } = store.streams.lastSeen(name)?.config.placement ?? {};
    return {
      name,
      entries: messages,
      bytes,
      memory,
      replicas,
      lagging,
      maxAge,
      maxBytes,
      cluster: cluster || undefined,
      tags,
    };
  };
  const { version, cluster } = broker.server;
  const { completed, failed } = retentionIn(settings.value);
  return {
    version: VERSION,
    namespace: store.layout.namespace,
    server: { address: broker.address, version, cluster, maxPayload: broker.maxPayload },
    tasks: describe(store.layout.tasks.name),
    retention: fromNanoseconds(settings.value?.retention ?? 0),
    ...(completed.age !== failed.age && { completedRetention: completed.age, failedRetention: failed.age }),
    ...(completed.count > 0 && { maxCompleted: completed.count }),
    ...(failed.count > 0 && { maxFailed: failed.count }),
    streams: [...streams, ...statuses.slice(streams.length)].flatMap((each) => (each ? describe(each.name) : [])),
    queues,
    leaders: leases
      .filter(({ election }) => !election.startsWith(`${ALERTS_ELECTION}.`))
      .map(({ election, name = '', holder }) => ({ election, name, go: holder === undefined }))
      .sort((a, b) => b.election.localeCompare(a.election)),
  };
}

/** Schedulers first, then workers, each by name. */
export async function listProcesses(store: Store): Promise<Process[]> {
  return (await store.processes.list())
    .map(({ process: { started, seated, ...process }, time }) => ({
      ...process,
      startedAt: new Date(started),
      seenAt: new Date(time),
    }))
    .sort((a, b) => a.role.localeCompare(b.role) || a.name.localeCompare(b.name));
}

/** Whether any scheduler, ours or the Go tool's, has shown a sign of life in the last few seconds. */
export async function hasLiveScheduler(store: Store): Promise<boolean> {
  const [lease, processes] = await Promise.all([store.leases.get(SCHEDULER_ELECTION), store.processes.list()]);
  return lease.name !== undefined || processes.some(({ process }) => process.role === 'scheduler');
}
