import { inParallel } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import type { TroubleLog } from '../base/trouble.js';
import { pastItsPause, pauseEndOf } from '../cron/timeline.js';
import { actingAs } from '../lifecycle/acting-as.js';
import type { StoredSchedule } from '../model/schedule.js';
import type { Store } from '../store/store.js';

const RETRY_DELAY = 5 * SECOND;

/** Stores each schedule as resumed once its pause is over. Firing does not wait for that, but release 0.1.0 needs it. */
export class PauseEnds {
  private readonly waiting = new Map<string, StoredSchedule>();
  private readonly trouble: TroubleLog;
  private soonest = Infinity;
  private busy = false;

  constructor(private readonly store: Store) {
    this.trouble = store.broker.health.track('store the end of a pause');
  }

  /** Takes a schedule's new definition, or undefined when it has none. */
  note(name: string, stored: StoredSchedule | undefined): void {
    const end = stored ? pauseEndOf(stored.record) : Infinity;
    if (stored && end < Infinity) this.waiting.set(name, stored);
    else this.waiting.delete(name);
    this.soonest = Math.min(this.soonest, end);
  }

  /** Starts on those that are due, unless it is at work already. */
  check(now: number): void {
    if (this.busy || now < this.soonest) return;
    this.busy = true;
    void this.endAll(now).finally(() => {
      this.busy = false;
    });
  }

  stop(): void {
    this.waiting.clear();
    this.trouble.drop();
  }

  private async endAll(now: number): Promise<void> {
    const { waiting, store } = this;
    const { schedules } = actingAs(store, 'the scheduler');
    this.soonest = Infinity;
    try {
      await inParallel([...waiting], 16, async ([name, stored]) => {
        const end = pauseEndOf(stored.record);
        if (end > now) this.soonest = Math.min(this.soonest, end);
        if (end > now || waiting.get(name) !== stored) return;
        // If somebody else edits it first, that edit is noted in its place.
        const revision = await schedules.put(pastItsPause(stored, now).record, stored.revision);
        if (revision && stored.record.paused) store.log.info({}, `The pause of schedule ${name} is over`);
        if (waiting.get(name) === stored) waiting.delete(name);
      });
      this.trouble.clear();
    } catch (error) {
      if (waiting.size > 0) this.trouble.report(error);
      this.soonest = now + RETRY_DELAY;
    }
  }
}
