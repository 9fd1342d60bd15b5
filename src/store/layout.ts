import { DAY, MINUTE, SECOND, toNanoseconds } from '../base/duration.js';
import { isName } from '../model/names.js';
import { KEPT_RUNS } from '../model/run.js';
import { PRIORITIES, type Priority, type TaskRecord } from '../model/task.js';
import { tokenOf } from '../model/wide-names.js';
import type { Lane } from './lanes.js';

/** A stream that ajc needs, without the replicas and the kind of storage, which are chosen when it is created. */
export interface StreamLayout {
  name: string;
  /** Its subjects all begin with this. */
  prefix: string;
  config: object;
}

function stream(name: string, prefix: string, rest: string, description: string, perSubject = 1): StreamLayout {
  // Should somebody give the stream a size limit, the server refuses a new entry rather than drop an old one.
  const config = { description, subjects: [prefix + rest], max_msgs_per_subject: perSubject, discard: 'new' };
  return { name, prefix, config };
}

function bucket(name: string, description: string, overrides: object = {}): StreamLayout {
  const layout = stream(`KV_${name}`, `$KV.${name}.`, '>', description);
  const kv = { allow_direct: true, deny_delete: true, allow_rollup_hdrs: true };
  return { ...layout, config: { ...layout.config, ...kv, duplicate_window: toNanoseconds(2 * MINUTE), ...overrides } };
}

/** A stream that drops its oldest entries to make room. */
function rolling(name: string, prefix: string, rest: string, description: string, overrides: object): StreamLayout {
  const layout = stream(name, prefix, rest, description, -1);
  return { ...layout, config: { ...layout.config, discard: 'old', ...overrides } };
}

/** How long a lease or a heartbeat is kept. */
export const ENTRY_LIFETIME = 10 * SECOND;
const expiring = { max_age: toNanoseconds(ENTRY_LIFETIME), duplicate_window: toNanoseconds(ENTRY_LIFETIME) };

const LANE_TOKENS: Record<Priority, string> = { high: 'HIGH', normal: 'Q', low: 'LOW' };

/** With no namespace the names are the Go tool's. A namespace's begin otherwise, so that no filter matches both. */
function rootOf(namespace: string | undefined): string {
  return namespace ? `AJC_${namespace}` : 'CHORIA_AJ';
}

/** Where a request-reply service listens for the tasks of a type. */
export function handlerSubject(namespace: string | undefined, type: string): string {
  return `${rootOf(namespace)}.H.T.${isName(type) ? type : tokenOf(type)}`;
}

/** The name of every stream and subject that ajc uses. */
export class Layout {
  readonly tasks: StreamLayout;
  readonly configuration: StreamLayout;
  readonly elections: StreamLayout;
  readonly waiting: StreamLayout;
  readonly runs: StreamLayout;
  readonly state: StreamLayout;
  readonly processes: StreamLayout;
  /** All of those. Queues are not among them, since they come and go. */
  readonly streams: StreamLayout[];
  /** These three are created when they are first written to, and ajc works without them. */
  readonly logs: StreamLayout;
  readonly alerts: StreamLayout;
  readonly summaries: StreamLayout;
  /** Those that grow with the number of tasks, and from which ajc removes single entries. */
  readonly growing: StreamLayout[];

  /** Begins the name of each stream and bucket, and is the first token of each subject. */
  readonly root: string;
  /** A subject of the task stream that is no task's, on which `doctor` asks which streams listen. */
  readonly probe: string;

  constructor(readonly namespace?: string) {
    const root = rootOf(namespace);
    this.root = root;
    this.tasks = stream(`${root}_TASKS`, `${root}.T.`, '*', 'Choria Async Jobs Tasks');
    this.probe = `${this.tasks.prefix}~probe`;
    this.configuration = bucket(`${root}_CONFIGURATION`, 'Choria Async Jobs Configuration', {
      max_msgs_per_subject: 10,
    });
    this.elections = bucket(`${root}_ELECTIONS`, 'Choria Async Jobs Leader Elections', expiring);
    this.waiting = stream(`${root}_WAITING`, `${root}.W.`, '>', 'ajc: tasks waiting outside their queue');
    this.runs = stream(`${root}_RUNS`, `${root}.R.`, '>', 'ajc: the history of each schedule', KEPT_RUNS);
    this.state = bucket(`${root}_STATE`, 'ajc: the mark, rates and task keys', { deny_delete: false });
    this.processes = bucket(`${root}_PROCESSES`, 'ajc: heartbeats of schedulers and workers', expiring);
    this.streams = [
      this.tasks,
      this.configuration,
      this.elections,
      this.waiting,
      this.runs,
      this.state,
      this.processes,
    ];
    this.logs = rolling(`${root}_LOGS`, `${root}.L.`, '*', 'ajc: what tasks have printed', {
      duplicate_window: toNanoseconds(30 * SECOND),
    });
    this.alerts = rolling(`${root}_ALERTS`, `${root}.A.`, '>', 'ajc: alerts, and how far they have been delivered', {
      max_age: toNanoseconds(30 * DAY),
      allow_rollup_hdrs: true,
    });
    this.summaries = stream(`${root}_SUMMARIES`, `${root}.S.`, '>', 'ajc: what makes a search of the tasks quick');
    this.growing = [this.tasks, this.waiting, this.state];
  }

  lane(queue: string, priority: Priority = 'normal'): Lane {
    const token = LANE_TOKENS[priority];
    return { queue, priority, stream: `${this.root}_${token}_${queue}`, prefix: `${this.root}.${token}.${queue}.` };
  }

  laneOfTask(task: TaskRecord): Lane {
    return this.lane(task.queue, task.priority);
  }

  /** Every lane that a queue may have, highest first. */
  lanes(queue: string): Lane[] {
    return PRIORITIES.map((priority) => this.lane(queue, priority));
  }

  laneOfStream(stream: string): Lane | undefined {
    const lane = this.lanes('').find((unnamed) => stream.startsWith(unnamed.stream));
    return lane && this.lane(stream.slice(lane.stream.length), lane.priority);
  }
}

/** Keys of the elections bucket. The first is the Go tool's. */
export const SCHEDULER_ELECTION = 'task_scheduler';
export const UPKEEP_ELECTION = 'ajc_upkeep';
/** Begins the keys of those who watch for alerts and deliver them. A user's election has no dot in its key. */
export const ALERTS_ELECTION = 'ajc_alerts';
