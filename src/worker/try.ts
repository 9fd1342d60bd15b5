import { unlessAborted } from '../base/async.js';
import { Alarm, type Clock } from '../base/clock.js';
import { formatDuration, fromNanoseconds, SECOND } from '../base/duration.js';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { writeJson } from '../base/json-text.js';
import type { Logger } from '../base/logger.js';
import { formatSize } from '../base/text.js';
import type { HandlerReply, IsAbandoned, KillTime, ResultSource, TryContext } from '../model/handler.js';
import type { LogSource } from '../model/log.js';
import { toJson } from '../model/payload.js';
import { type Detached, isFinished, type OutputRecord, type TaskRecord } from '../model/task.js';
import type { Broker } from '../store/nats/broker.js';
import type { Delivery } from '../store/nats/pull.js';
import type { Claim } from './claim.js';
import type { LogWriter } from './logs/log-writer.js';
import { taskLogger } from './logs/task-logger.js';
import { TryLog } from './logs/try-log.js';

const MAX_PROGRESS = 16 * 1024;
/** How often a long try checks that its claim still stands, in case the notice of its loss went missing. */
const CHECK_INTERVAL = 5 * SECOND;

/** How long the outcome waits for an interrupted handler. It covers the two seconds that a command gets before SIGKILL. */
export const WIND_DOWN = 2500;

/** As much of a store as a try needs, so that one can also run with no server. */
export interface TryStore {
  clock: Clock;
  log: Logger;
  broker: Pick<Broker, 'request'>;
  layout?: { namespace?: string };
  secretKeys?: readonly string[];
}

/** Why a try was cut short. */
export type Interruption = 'timeout' | 'lost' | 'shutdown' | 'silence';

/** These are about the worker and not the task, so detached work goes on for the next worker to adopt. */
export function leavesWorkRunning(interruption: Interruption | undefined): boolean {
  return interruption === 'shutdown' || interruption === 'silence';
}

export type Ending =
  { result: unknown; source?: ResultSource } | { error: unknown; interruption?: Interruption; unstarted?: boolean };

/** A copy of a value given to `progress()`. It throws at once, so that a call that is not awaited still fails the try. */
function progressValue(value: unknown): unknown {
  let json: string;
  try {
    json = toJson(value ?? null);
  } catch (error) {
    throw invalid(`the progress is not JSON: ${messageOf(error)}`, { field: 'progress' });
  }
  if (Buffer.byteLength(json) <= MAX_PROGRESS) return JSON.parse(json);
  throw invalid(`the progress is over the limit of ${formatSize(MAX_PROGRESS)}`, { field: 'progress' });
}

/** One try of one task: the handler's context, its time limit, and the watch on its claim. */
export class Try implements TryContext {
  /** What the handler has left to be stored with the outcome. */
  readonly notes: Pick<TaskRecord, 'progress' | 'output' | 'detached'> = {};
  /** From the handler's start until it has returned or thrown, which after an interruption may be never. */
  isRunning = false;
  isHandedOver = false;

  // Most tries never ask for these, and they are dear enough to matter at thousands of tasks a second.
  private controller: AbortController | undefined;
  private logger: Logger | undefined;
  /** Set once the handler has printed or logged something. */
  printed: TryLog | undefined;

  private end: ((ending: Ending) => void) | undefined;
  private ending: Ending | undefined;
  private onSettled: (() => void) | undefined;
  private cancelTimer = (): void => {};
  /** These two are on the monotonic clock. */
  private timesOutAt = 0;
  private checkedAt = 0;
  private saving: Promise<void> | undefined;
  private saved: unknown;
  private resultSource: ResultSource | undefined;
  private readonly timeout: number;

  constructor(
    private readonly store: TryStore,
    private readonly claim: Pick<Claim, 'record' | 'write' | 'successor'>,
    private readonly delivery: Pick<Delivery, 'keep'>,
    /** The queue's run time, after which the broker would deliver the item again. */
    private readonly ackWait: number,
    readonly killTime?: KillTime,
    private readonly logWriter?: LogWriter,
    readonly isAbandoned?: IsAbandoned,
  ) {
    this.timeout = fromNanoseconds(claim.record.timeout ?? 0) || ackWait;
  }

  get record(): TaskRecord {
    return this.claim.record;
  }

  get recordText(): string {
    return writeJson(this.record);
  }

  get namespace(): string | undefined {
    return this.store.layout?.namespace;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  get log(): Logger {
    this.logger ??= taskLogger(
      this.store.log.child({ task: this.record.id, type: this.record.type }),
      (level, line) => this.print(level, Buffer.from(line)),
      this.secretKeys,
    );
    return this.logger;
  }

  get secretKeys(): readonly string[] | undefined {
    return this.store.secretKeys;
  }

  get expiresAt(): number {
    return this.store.clock.now() + this.timesOutAt - this.store.clock.monotonic();
  }

  // Arrow functions, so that a handler may destructure its context.
  readonly heartbeat = (): void => {
    this.timesOutAt = this.store.clock.monotonic() + this.timeout;
  };

  readonly progress = (value: unknown): Promise<void> => {
    if (!this.end) return Promise.resolve();
    this.notes.progress = progressValue(value);
    this.heartbeat();
    this.saving ??= this.saveProgress();
    return this.saving;
  };

  async detach(detached: Detached): Promise<void> {
    this.notes.detached = detached;
    // After an interruption it is stored with the outcome.
    if (this.ending || (await this.claim.write({ ...this.record, ...this.notes, output: undefined }))) return;
    await this.checkClaim();
    throw new AjcError('conflict', 'the task is no longer with this worker');
  }

  keepOutput(output: OutputRecord): void {
    this.notes.output = output;
  }

  describeResult(source: ResultSource): void {
    this.resultSource = source;
  }

  print(source: LogSource, bytes: Uint8Array, secretValues?: readonly string[]): void {
    if (!this.logWriter || !this.isRunning) return;
    this.printed ??= new TryLog(this.logWriter, this.record);
    this.printed.add(source, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), secretValues);
  }

  async request(subject: string, body: string, headers: Record<string, string>): Promise<HandlerReply> {
    const reply = await unlessAborted(
      this.store.broker.request(subject, body, this.timeout + SECOND, headers),
      this.signal,
    );
    if (!reply) throw this.signal.reason;
    if (reply.status === 503) throw new AjcError('unavailable', `no handler is listening on ${subject}`);
    return { body: reply.bytes, header: (name) => reply.header(name) };
  }

  /** Resolves when the handler ends, or `WIND_DOWN` after the try is interrupted. An earlier interruption skips it. */
  async run(handler: () => Promise<unknown>): Promise<Ending> {
    if (this.ending) return this.ending;
    const ending = await new Promise<Ending>((resolve) => {
      this.end = resolve;
      this.heartbeat();
      this.checkedAt = this.store.clock.monotonic();
      this.isRunning = true;
      this.tick();
      handler().then(
        (result) => this.settle({ result, source: this.resultSource }),
        (error: unknown) => this.settle({ error }),
      );
    });
    // A command's output comes in as it dies.
    if (this.isRunning) await this.awaitHandler(WIND_DOWN);
    return ending;
  }

  /** Waits for an interrupted handler to end, for at most `limit`, and keeps the item from being delivered again. */
  async awaitHandler(limit: number, signal?: AbortSignal): Promise<void> {
    const { clock } = this.store;
    const alarm = new Alarm(clock);
    this.onSettled = alarm.ring;
    const until = clock.monotonic() + limit;
    for (let left = limit; left > 0 && this.isRunning && !signal?.aborted; left = until - clock.monotonic()) {
      this.delivery.keep();
      await alarm.sleep(Math.min(left, this.ackWait / 3), signal);
    }
  }

  interrupt(interruption: Interruption, reason: string): void {
    if (this.ending) return;
    this.isHandedOver ||= leavesWorkRunning(interruption);
    const error = new DOMException(reason, interruption === 'timeout' ? 'TimeoutError' : 'AbortError');
    this.finish({ error, interruption, unstarted: !this.isRunning });
    this.controller ??= new AbortController();
    this.controller.abort(error);
  }

  /** Interrupts the try if its claim has been lost. While that cannot be told, it goes on. */
  async checkClaim(): Promise<void> {
    const successor = await this.claim.successor().catch(() => undefined);
    if (successor === undefined) return;
    const fate = successor === null ? 'deleted' : successor.cancelled ? 'cancelled' : 'taken from this worker';
    if (!this.ending) this.isHandedOver = successor?.detached !== undefined && !isFinished(successor.state);
    this.interrupt('lost', `the task was ${fate}`);
  }

  private settle(ending: Ending): void {
    this.isRunning = false;
    this.finish(ending);
    this.onSettled?.();
  }

  private finish(ending: Ending): void {
    this.ending ??= ending;
    this.cancelTimer();
    this.end?.(ending);
    this.end = undefined;
  }

  private tick(): void {
    const { clock } = this.store;
    const left = this.timesOutAt - clock.monotonic();
    if (left <= 0) {
      const { timeout, queue, schedule } = this.record;
      const ofSchedule = schedule === undefined ? '' : '; to allow more, give its schedule a longer --timeout';
      const origin = timeout
        ? ofSchedule
        : `, the run time of queue ${queue}; give the task or its schedule a longer --timeout`;
      this.interrupt('timeout', `the handler timed out after ${formatDuration(this.timeout)}${origin}`);
      return;
    }
    this.cancelTimer = clock.setTimer(Math.min(left, this.ackWait / 3, CHECK_INTERVAL), () => {
      this.delivery.keep();
      if (clock.monotonic() - this.checkedAt >= CHECK_INTERVAL - SECOND) {
        this.checkedAt = clock.monotonic();
        void this.checkClaim();
      }
      this.tick();
    });
  }

  /** Values given while a write is under way are merged into one more. One that fails is stored with the outcome. */
  private async saveProgress(): Promise<void> {
    try {
      do {
        this.saved = this.notes.progress;
        if (!(await this.claim.write({ ...this.record, ...this.notes, output: undefined }))) await this.checkClaim();
      } while (this.end && this.saved !== this.notes.progress);
    } catch (error) {
      this.log.warn({}, `Could not store the progress: ${messageOf(error)}`);
    }
    this.saving = undefined;
  }
}
