import { amount, instant, isObject, listOf, oneOf, optional, Shape, text } from '../base/shape.js';

/** What a destination can ask for with `on`. */
export const ALERT_KINDS = [
  'failed',
  'missed',
  'late',
  'overlong',
  'paused',
  'no-scheduler',
  'recovered',
  'succeeded',
] as const;
/** `test` goes to a destination whatever it has asked for. */
export const ALL_ALERT_KINDS = [...ALERT_KINDS, 'test'] as const;
export type AlertKind = (typeof ALL_ALERT_KINDS)[number];

export const DESTINATION_TYPES = ['url', 'slack', 'email', 'command', 'heartbeat'] as const;
export type DestinationType = (typeof DESTINATION_TYPES)[number];

/** One alert, as it is stored and sent. Its texts are masked already. */
export interface AlertRecord {
  id: string;
  kind: AlertKind;
  /** When it happened. */
  time: string;
  /** One sentence. */
  summary: string;
  /** How many tasks or slots it stands for. The other fields are those of the first. */
  count: number;
  namespace?: string;
  schedule?: string;
  slot?: string;
  task?: string;
  type?: string;
  queue?: string;
  tags?: string[];
  host?: string;
  error?: string;
  /** The last lines that the task printed. */
  output?: string;
  /** What to run to see more. */
  command?: string;
  /** Its schedule had recovered only minutes before, and so may be failing and recovering by turns. */
  again?: boolean;
  /** Of a test: the name of the one destination that it is for. */
  to?: string;
}

/** What is known of a schedule, of a type of task or of the system. Times are milliseconds since 1970. */
export interface Condition {
  /** By kind: when each trouble that has not ended was last told. */
  open: Partial<Record<AlertKind, number>>;
  /** When it last recovered. */
  since: number;
  /** The time and the sequence of the last task's record that an alert has counted. */
  counted?: [number, number];
  /** The last tasks that were counted while their handlers still ran. Their records are written again when those end. */
  stopping?: string[];
}

/** An alert with the condition that it left, so that one conditional write both raises it and stops its repetition. */
export interface Incident {
  alert: AlertRecord;
  condition: Condition;
}

const alertShape = new Shape<AlertRecord>({
  id: text,
  kind: oneOf(ALL_ALERT_KINDS),
  time: instant,
  summary: text,
  count: amount,
  slot: optional(instant),
  tags: optional(listOf(text)),
  ...Object.fromEntries(
    ['schedule', 'task', 'type', 'queue', 'host', 'error', 'output', 'command'].map((field) => [field, optional(text)]),
  ),
});
const conditionShape = new Shape<Condition>({
  open: isObject,
  since: amount,
  counted: optional(listOf(amount)),
  stopping: optional(listOf(text)),
});
export const incidentShape = new Shape<Incident>({ alert: alertShape.fits, condition: conditionShape.fits });

/** Which alerts a destination wants. Each list that is given must match. */
export interface AlertFilter {
  on: AlertKind[];
  schedule?: string[];
  tag?: string[];
  queue?: string[];
}

/** What is stored of a destination. Its address is not: that stays in the file. */
export interface DestinationRecord extends AlertFilter {
  name: string;
  /** The `name` of its file. */
  owner?: string;
  type: DestinationType;
  /** The sequence of the last incident that it has dealt with. */
  after: number;
  /** The messages that are being sent, so that a successor sends the same ones. */
  sending?: { until: number; summarized: string[]; done: number };
  /** By group of alerts: when it will have its full allowance of messages again. */
  spent?: Record<string, number>;
  sent?: string;
  /** Why the last message did not get through. */
  error?: string;
}

export const destinationShape = new Shape<DestinationRecord>({
  name: text,
  type: oneOf(DESTINATION_TYPES),
  on: listOf(text),
  after: amount,
  sending: optional(new Shape({ until: amount, summarized: listOf(text), done: amount }).fits),
  sent: optional(instant),
  error: optional(text),
});

/** A task whose schedule has `alertIfLate` or `alertIfLonger`: its id, its schedule, when it was due, and its slot. */
export type TimedTask = [task: string, schedule: string, due: number, slot: string];

/** How far the watch for incidents has read each stream. */
export interface WatchRecord {
  tasks: Place;
  runs: Place;
  configuration: Place;
  timed: TimedTask[];
  /** Whether any schedule needs a scheduler. */
  needsScheduler: boolean;
}

/** A sequence, in the stream that was created at that time. */
export interface Place {
  after: number;
  created: string;
}

const place = new Shape<Place>({ after: amount, created: text }).fits;
export const watchShape = new Shape<WatchRecord>({
  tasks: place,
  runs: place,
  configuration: place,
  timed: listOf(Array.isArray),
});

/** An alert about the whole system concerns every schedule, and so passes every match. */
export function wants(
  filter: AlertFilter & { name: string },
  alert: Pick<AlertRecord, 'kind' | 'to' | 'schedule' | 'queue' | 'tags'>,
): boolean {
  const { kind, to = filter.name, schedule = '', queue, tags = [] } = alert;
  if (kind === 'test') return to === filter.name;
  if (!filter.on.includes(kind)) return false;
  const has = (wanted: string[] | undefined, ...values: string[]): boolean =>
    !wanted || values.some((value) => wanted.includes(value));
  return (
    queue === undefined || (has(filter.schedule, schedule) && has(filter.queue, queue) && has(filter.tag, ...tags))
  );
}
