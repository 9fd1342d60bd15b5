import { type Clock, formatInstant } from '../base/clock.js';
import { toNanoseconds } from '../base/duration.js';
import { instant, integer, oneOf, optional, parseJson, Shape, text } from '../base/shape.js';
import { randomId } from '../model/id.js';
import { TASK_STATES, type TaskRecord, type TaskState } from '../model/task.js';
import type { Layout } from './layout.js';
import type { Broker, Subscription } from './nats/broker.js';

const TASK_STATE = 'io.choria.asyncjobs.v1.task_state';
const LEADER_ELECTED = 'io.choria.asyncjobs.v1.leader_elected';

export interface TaskEventRecord {
  event_id: string;
  type: typeof TASK_STATE;
  timestamp: string;
  task_id: string;
  state: TaskState;
  tries: number;
  queue?: string;
  task_type: string;
  last_error?: string;
  /** Release 0.1.0 leaves it out. */
  cancelled?: boolean;
  /** Nanoseconds. */
  task_age?: number;
}

export interface LeaderEventRecord {
  event_id: string;
  type: typeof LEADER_ELECTED;
  timestamp: string;
  name: string;
  component: string;
}

const taskEvent = new Shape<TaskEventRecord>({
  timestamp: instant,
  task_id: text,
  state: oneOf(TASK_STATES),
  tries: integer,
  queue: optional(text),
  task_type: text,
  last_error: optional(text),
});
const leaderEvent = new Shape<LeaderEventRecord>({ timestamp: instant, name: text, component: text });

/** The Go tool's lifecycle events. They are not stored, so a listener may miss some. */
export class Events {
  private readonly prefix: string;

  constructor(
    private readonly broker: Broker,
    layout: Layout,
    private readonly clock: Clock,
  ) {
    this.prefix = `${layout.root}.E.`;
  }

  taskChanged(task: TaskRecord): void {
    const now = this.clock.now();
    const event: TaskEventRecord = {
      event_id: randomId(now),
      type: TASK_STATE,
      timestamp: formatInstant(now),
      task_id: task.id,
      state: task.state,
      tries: task.tries,
      queue: task.queue,
      task_type: task.type,
      last_error: task.last_err,
      cancelled: task.cancelled,
      task_age: toNanoseconds(Math.max(0, now - Date.parse(task.created))),
    };
    this.broker.publish(`${this.prefix}task_state.${task.id}`, JSON.stringify(event));
  }

  leaderElected(component: string, name: string): void {
    const now = this.clock.now();
    const event: LeaderEventRecord = {
      event_id: randomId(now),
      type: LEADER_ELECTED,
      timestamp: formatInstant(now),
      name,
      component,
    };
    this.broker.publish(`${this.prefix}leader_election.${component}`, JSON.stringify(event));
  }

  /** Listens to one task, or with `*` to all. */
  onTask(id: string, receive: (event: TaskEventRecord) => void): Subscription {
    return this.listen(`task_state.${id}`, taskEvent, receive);
  }

  /** Listens to every task, but spends no time on the events of those that are not wanted. */
  onTasks(isWanted: (id: string) => boolean, receive: (event: TaskEventRecord) => void): Subscription {
    const start = `${this.prefix}task_state.`.length;
    return this.listen('task_state.*', taskEvent, receive, (subject) => isWanted(subject.slice(start)));
  }

  onLeader(receive: (event: LeaderEventRecord) => void): Subscription {
    return this.listen('leader_election.*', leaderEvent, receive);
  }

  private listen<T>(
    subject: string,
    shape: Shape<T>,
    receive: (event: T) => void,
    isWanted?: (subject: string) => boolean,
  ): Subscription {
    return this.broker.subscribe(this.prefix + subject, (message) => {
      if (isWanted?.(message.subject) === false) return;
      const event = parseJson(message.text);
      if (shape.fits(event)) receive(event);
    });
  }
}
