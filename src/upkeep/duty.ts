import { onBeat } from '../base/beat.js';
import { Alarm } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import type { TroubleScope } from '../base/trouble.js';
import type { Term } from '../election/term.js';
import type { Store } from '../store/store.js';

/** Something that a leader does over and over. Each is idempotent, since two leaders may overlap. */
export abstract class Duty {
  /** Completes "Could not …". */
  protected abstract readonly purpose: string;
  protected readonly scope: TroubleScope = {};
  protected readonly alarm: Alarm;
  private epoch = 0;

  constructor(
    protected readonly store: Store,
    protected readonly term: Term,
  ) {
    this.alarm = new Alarm(store.clock);
  }

  /** Does what is due, and returns the milliseconds until the next pass. */
  protected abstract pass(): Promise<number>;

  /** Drops what it remembers. Sequences are used again by a stream that is made anew, and by a broker that lost some. */
  protected abstract forget(): void;

  /** False once the term is over, or the connection has been broken or a stream replaced since this pass began. */
  protected get unbroken(): boolean {
    return this.term.active && this.epoch === this.store.epoch;
  }

  async run(): Promise<void> {
    const trouble = this.store.broker.health.track(this.purpose, this.scope);
    while (this.term.active) {
      if (!this.unbroken) this.forget();
      this.epoch = this.store.epoch;
      let pause = SECOND;
      try {
        pause = await this.pass();
        trouble.clear();
      } catch (error) {
        if (this.term.active) trouble.report(error);
      }
      await this.alarm.sleep(onBeat(this.store.clock, pause), this.term.signal);
    }
    trouble.drop();
  }
}
