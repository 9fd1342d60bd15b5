import type { Clock } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import { describeLimits, fullness, type Load, type StreamStatus } from './stream-status.js';
import type { Streams } from './streams.js';

/** New work may fill a stream this far. The rest is for accepted tasks, whose records grow as they run. */
export const NEW_WORK_CEILING = 0.75;
/** Past this, even a task that has only just finished gives way to one that has yet to. */
export const ACCEPTED_WORK_CEILING = 0.95;
/** A process looks at the stream again after adding this much, since others are adding too. */
const SLICE = 0.02;
const LOOK_INTERVAL = SECOND;
const EVICTION_PAUSE = 100;
/** Writes wait while room is made, so in a big stream it is made for no more tasks than this at a time. */
const EVICTION_BATCH = 500;

export type Work = 'new' | 'accepted';

/** Which finished tasks may go: those past their retention, also those whose outcome has had time to be read, or any. */
export type Reach = 'retention' | 'read' | 'any';

/** Removes finished tasks, oldest first, until `enough` says so. Returns what it removed. */
export type Evict = (reach: Reach, enough: (removed: Load) => boolean) => Promise<Load>;

/** Keeps room in a stream that has a `max_bytes` or a `max_msgs`, so that the server never has to drop an entry. */
export class Headroom {
  /** The following are parts of the stream's limit. */
  private measured = 0;
  private addedSince = 0;
  private inFlight = 0;
  /** Freed while over the ceiling, and not yet spent. */
  private credit = 0;
  private lookedAt = -Infinity;
  private readonly evictFrom: Record<Work, number> = { new: 0, accepted: 0 };
  /** Admissions take turns, which keeps writes in their order. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly name: string,
    private readonly streams: Streams,
    private readonly clock: Clock,
    private readonly evict?: Evict,
  ) {}

  /** Whether the stream had such a limit when it was last seen. */
  get limited(): boolean {
    const status = this.streams.lastSeen(this.name)?.status;
    return status !== undefined && (status.maxBytes > 0 || status.maxMessages > 0);
  }

  /** Learns of a limit that was set later, without making the caller wait. */
  glance(): void {
    const now = this.clock.monotonic();
    if (now - Math.max(this.lookedAt, this.streams.lastSeen(this.name)?.time ?? 0) < LOOK_INTERVAL) return;
    void this.look();
  }

  /** Runs `write` if there is room for it, or if room can be made. */
  async admit<T>(work: Work, load: Load, write: () => Promise<T>): Promise<T> {
    const admitted = this.turn.then(() => this.reserve(work, load));
    this.turn = admitted.catch(() => {});
    const cost = await admitted;
    try {
      return await write();
    } finally {
      this.inFlight -= cost;
    }
  }

  private async reserve(work: Work, load: Load): Promise<number> {
    if (this.addedSince > SLICE || this.clock.monotonic() - this.lookedAt > LOOK_INTERVAL) await this.look();
    const status = this.streams.lastSeen(this.name)?.status;
    if (!status) return 0;
    const cost = fullness(status, load);
    // A record is stored beside its earlier self for a moment, so a big one needs twice its size.
    const ceiling = work === 'new' ? Math.min(NEW_WORK_CEILING, ACCEPTED_WORK_CEILING - cost) : ACCEPTED_WORK_CEILING;
    const isOver = (mark: number): boolean => this.measured + this.addedSince + cost > mark;
    if (isOver(ceiling) && this.addedSince > 0 && this.credit < 2 * cost) await this.look();
    if (!isOver(ceiling)) this.credit = 0;
    else if (cost > ceiling || !(await this.pay(work, status, cost))) {
      // A stream that discards new entries knows best whether a rewrite fits.
      if (work === 'new' || (status.discardOld && isOver(1))) throw streamFull(this.name, status);
    }
    this.addedSince += cost;
    this.inFlight += cost;
    return cost;
  }

  /** Over the ceiling a write must free twice its size, so that a stream that is found full comes down as it is used. */
  private async pay(work: Work, status: StreamStatus, cost: number): Promise<boolean> {
    const price = 2 * cost;
    if (this.credit < price && this.evict && this.clock.monotonic() >= this.evictFrom[work]) {
      const enough = (removed: Load): boolean =>
        fullness(status, removed) >= price + (removed.messages < EVICTION_BATCH ? SLICE : 0);
      const freed = fullness(status, await this.evict(work === 'new' ? 'read' : 'any', enough));
      this.credit += freed;
      this.measured -= freed;
      if (freed === 0) this.evictFrom[work] = this.clock.monotonic() + EVICTION_PAUSE;
    }
    if (this.credit < cost) return false;
    this.credit = Math.max(0, this.credit - price);
    return true;
  }

  /** If the broker does not answer, the write that follows will say so. */
  private async look(): Promise<void> {
    const unseen = this.inFlight;
    this.lookedAt = this.clock.monotonic();
    const status = await this.streams.status(this.name).catch(() => undefined);
    this.lookedAt = this.clock.monotonic();
    this.measured = (status ? fullness(status) : this.measured) + unseen;
    this.addedSince = 0;
  }
}

export function streamFull(name: string, status: StreamStatus | undefined, cause?: AjcError): AjcError {
  const limits = status && describeLimits(status);
  const advice = 'let workers catch up, or raise the limit as "ajc doctor" shows';
  const words = cause ? `: ${cause.message}` : ', and the rest of it is kept for the tasks that it has accepted';
  const message = `stream ${name} is too full for this${limits ? ` (${limits})` : ''}${words}; ${advice}`;
  return new AjcError('storage_full', message, { reason: 'stream_full', cause });
}
