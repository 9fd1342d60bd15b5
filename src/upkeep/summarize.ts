import { sleep } from '../base/clock.js';
import { MINUTE, SECOND } from '../base/duration.js';
import { AjcError, hasCode } from '../base/errors.js';
import type { TroubleScope } from '../base/trouble.js';
import { SUMMARIZED_FROM } from '../model/summary.js';
import type { Store } from '../store/store.js';
import { Duty } from './duty.js';
import { Summarizer } from './summarizer.js';

const INTERVAL = 5 * SECOND;
/** With this many writes in one interval a burst is under way, and it is given the machine for a few passes. */
const BURST = 2000;
const MOST_PASSES_YIELDED = 6;
const LONGEST_REST = SECOND;

/** The stores that have been told why they have no summaries. */
const told = new WeakSet<Store>();

/** Writes the summaries that make a search of a long history quick. It rests for a third of the time. */
export class Summarize extends Duty {
  protected readonly purpose = 'summarize the stored tasks';
  protected override readonly scope: TroubleScope = { partial: true };
  private summarizer: Summarizer | undefined;
  private lastSequence = 0;
  private yielded = 0;
  private restedAt = 0;

  protected forget(): void {
    this.summarizer = undefined;
  }

  protected async pass(): Promise<number> {
    const { store } = this;
    const { messages = 0, lastSequence = 0 } = (await store.streams.status(store.layout.tasks.name)) ?? {};
    const busy = lastSequence - this.lastSequence > BURST;
    this.lastSequence = lastSequence;
    if (!this.summarizer && messages < SUMMARIZED_FROM) return INTERVAL;
    if (busy && ++this.yielded <= MOST_PASSES_YIELDED) return INTERVAL;
    this.yielded = 0;
    this.restedAt = store.clock.monotonic();
    this.summarizer ??= new Summarizer(store, () => this.rest());
    try {
      await this.summarizer.update();
      return INTERVAL;
    } catch (error) {
      if (!(error instanceof AjcError) || error.code === 'unavailable') throw error;
      const advice = hasCode(error, 'unauthorized') ? '; "ajc permissions" prints the permissions that they need' : '';
      const effect = 'Tasks run as usual, but searching them is slow, since their summaries cannot be stored';
      if (!told.has(store)) store.log.warn({}, `${effect}: ${error.message}${advice}`);
      told.add(store);
      return MINUTE;
    }
  }

  private async rest(): Promise<boolean> {
    const { clock } = this.store;
    await sleep(clock, Math.min(LONGEST_REST, (clock.monotonic() - this.restedAt) / 2), this.term.signal);
    this.restedAt = clock.monotonic();
    return this.unbroken;
  }
}
