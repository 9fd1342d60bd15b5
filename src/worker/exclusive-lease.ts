import type { Clock } from '../base/clock.js';
import { formatDuration, SECOND } from '../base/duration.js';
import type { KillTime } from '../model/handler.js';
import type { Claim } from './claim.js';

/** The most time between the abort and the kill, and again between the kill and the earliest rescue. */
const LONGEST_MARGIN = 3 * SECOND;

export interface LeaseOptions {
  clock: Clock;
  claim: Pick<Claim, 'successor'>;
  /** On the monotonic clock: no later than when the claim was made. */
  since: number;
  rescueTime: number;
  /** Calls back with the time at which each stored heartbeat was sent. Returns a function that stops that. */
  onHeartbeat(listener: (sent: number) => void): () => void;
  expire(reason: string): void;
}

/**
 * The time for which an exclusive task's handler may run on. Each stored heartbeat renews it, counted from when that was
 * sent, whereas a rescue counts from when it was read. So the lease always runs out first, whatever the hosts' clocks say.
 */
export class ExclusiveLease implements KillTime {
  private readonly margin: number;
  private readonly listeners = new Set<() => void>();
  private readonly stopListening: () => void;
  private renewedAt: number;
  private cancelTimer: () => void;
  private closed = false;

  constructor(private readonly options: LeaseOptions) {
    this.margin = Math.min(LONGEST_MARGIN, options.rescueTime / 10);
    this.renewedAt = options.since;
    this.cancelTimer = this.arm();
    this.stopListening = options.onHeartbeat((sent) => void this.renew(sent));
  }

  get left(): number {
    const { clock, rescueTime } = this.options;
    return this.renewedAt + rescueTime - this.margin - clock.monotonic();
  }

  onPostponed(listener: () => void): void {
    this.listeners.add(listener);
  }

  /** Expires it now if its time has come, which after a blocked event loop its timer may not have seen yet. */
  check(): void {
    if (!this.closed && this.left <= this.margin) this.expire();
  }

  close(): void {
    this.closed = true;
    this.cancelTimer();
    this.stopListening();
  }

  private arm(): () => void {
    return this.options.clock.setTimer(this.left - this.margin, () => this.expire());
  }

  private expire(): void {
    const { rescueTime, expire } = this.options;
    this.close();
    const fault = `its worker could not store a heartbeat for ${formatDuration(Math.round(rescueTime - 2 * this.margin))}`;
    const causes = 'it was cut off or frozen, or its event loop was blocked';
    expire(
      `${fault}, and stopped this exclusive task: ${causes}. To allow for longer, raise rescueAfter (--rescue-after)`,
    );
  }

  /** A cancel counts its wait from its own time, so a heartbeat renews only a claim that stood after it was sent. */
  private async renew(sent: number): Promise<void> {
    const stands = await this.options.claim.successor().then(
      (successor) => successor === undefined,
      () => false,
    );
    this.check();
    if (!stands || this.closed || sent <= this.renewedAt) return;
    this.renewedAt = sent;
    this.cancelTimer();
    this.cancelTimer = this.arm();
    for (const listener of this.listeners) listener();
  }
}
