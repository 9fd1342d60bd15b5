import { type Duration, parseDuration } from '../base/duration.js';
import type { Logger } from '../base/logger.js';
import type { Detached, OutputRecord, ResultRecord, TaskRecord } from './task.js';
import type { Task } from './task-view.js';

/** What a handler gets beside its task. */
export interface HandlerContext {
  /** Aborts when the try times out, the task is cancelled or taken over, or the worker's grace ends. */
  readonly signal: AbortSignal;
  /** Stores a line with the task, for `ajc task logs`. The worker logs it too, with the task's id and type attached. */
  readonly log: Logger;
  /** Starts the try's run time afresh. */
  heartbeat(): void;
  /** Stores a JSON value on the task, for `task view` and for the next try. It counts as a heartbeat too. */
  progress(value: unknown): Promise<void>;
}

/** Runs one try of a task. What it returns is the result; what it throws fails the try. */
export type Handler<Payload = unknown> = (task: Task<Payload>, context: HandlerContext) => unknown;

/** Whether the detached work of this name belongs to a task that has been cut short or deleted. */
export type IsAbandoned = (taskId: string, name: string) => Promise<boolean>;

/** The context as the built-in kinds of handler see it. A worker always passes one of these. */
export interface TryContext extends HandlerContext {
  /** The record as claimed. */
  readonly record: TaskRecord;
  /** The same as JSON. A worker of 0.1.0 lacks it. */
  readonly recordText?: string;
  /** The worker's namespace, if it has one. */
  readonly namespace: string | undefined;
  /** When the try times out unless it sends a heartbeat, in milliseconds since 1970. */
  readonly expiresAt: number;
  /** Of an exclusive task. */
  readonly killTime?: KillTime;
  /** Keeps what a command or an endpoint said, whatever the outcome of the try. */
  keepOutput(output: OutputRecord): void;
  /** Says where the value that the handler is about to return came from. A worker of 0.1.0 lacks it. */
  describeResult?(source: ResultSource): void;
  /** Stores where the try's work goes on if this worker does not. Rejects unless the claim still stands. */
  detach(state: Detached): Promise<void>;
  /** Once `signal` has aborted: another worker will go on with the detached work, so it must be left running. */
  readonly isHandedOver: boolean;
  /** Absent when the try runs with no server. */
  readonly isAbandoned?: IsAbandoned;
  /** What the worker's `--secret-keys` says. */
  readonly secretKeys?: readonly string[];
  /**
   * Stores what a command prints, as it comes, with `secretValues` masked. It is absent when a handler module imports
   * this release and a worker of 0.1.0 runs it.
   */
  print?(source: 'stdout' | 'stderr', bytes: Uint8Array, secretValues: readonly string[]): void;
  /** Sends a NATS request on the worker's connection. Rejects when nobody listens or `signal` aborts. */
  request(subject: string, body: string, headers: Record<string, string>): Promise<HandlerReply>;
}

export const COMMAND_RESULTS = ['output', 'stdout', 'json'] as const;

/** What a command or an endpoint said. A result that is too big for its record is then cut, and not refused. */
export interface ResultSource extends Pick<ResultRecord, 'encoding' | 'cut'> {
  value: unknown;
  /** The text that the value was parsed from. */
  json?: string;
}

/** When an exclusive task's processes must be dead. A worker puts it off for as long as it can store heartbeats. */
export interface KillTime {
  /** Milliseconds from now. */
  readonly left: number;
  onPostponed(listener: () => void): void;
}

export interface HandlerReply {
  body: Uint8Array;
  header(name: string): string | undefined;
}

// A handler module may import another copy of ajc than the one that runs it, so `instanceof` would not do.
const VERDICT = Symbol.for('ajc.verdict');

/** Throw this from a handler to end the task as `terminated`, with no more tries. */
export class TerminateTask extends Error {
  override readonly name = 'TerminateTask';

  constructor(message = 'terminated by its handler', options?: ErrorOptions) {
    super(message, options);
    Object.defineProperty(this, VERDICT, { value: { terminate: true } satisfies Verdict });
  }
}

/** Throw this from a handler to fail the try and choose how long until the next. */
export class RetryTask extends Error {
  override readonly name = 'RetryTask';

  constructor(message: string, options: ErrorOptions & { after: Duration }) {
    super(message, options);
    Object.defineProperty(this, VERDICT, { value: { delay: parseDuration(options.after, 'after') } satisfies Verdict });
  }
}

/** Throw this from a handler to run the task again later. It is no failure, and spends no try. */
export class PostponeTask extends Error {
  override readonly name = 'PostponeTask';

  constructor(options: { after: Duration }) {
    super('postponed by its handler');
    const verdict: Verdict = { postpone: true, delay: parseDuration(options?.after, 'after') };
    Object.defineProperty(this, VERDICT, { value: verdict });
  }
}

export interface Verdict {
  postpone?: boolean;
  terminate?: boolean;
  /** Milliseconds. */
  delay?: number;
}

/** What a thrown value asks for; an ordinary error asks for nothing. */
export function verdictOf(error: unknown): Verdict {
  return typeof error === 'object' && error !== null && VERDICT in error ? (error[VERDICT] as Verdict) : {};
}
