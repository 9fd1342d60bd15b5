import { onBeat } from '../base/beat.js';
import { Alarm } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import type { Term } from '../election/term.js';
import type { Store } from '../store/store.js';

/** Something that the upkeep leader does over and over. Each is idempotent, since two leaders may overlap. */
export abstract class Duty {
  /** Completes "Could not …". */
  protected abstract readonly purpose: string;
  protected readonly alarm: Alarm;
  private generation = 0;

  constructor(
    protected readonly store: Store,
    protected readonly term: Term,
  ) {
    this.alarm = new Alarm(store.clock);
  }

  /** Does what is due, and returns the milliseconds until the next pass. */
  protected abstract pass(): Promise<number>;

  /** Drops what it remembers. A broker that comes back may have lost messages, and would use their sequences again. */
  protected abstract forget(): void;

  /** False once the term is over, or the connection has been broken since this pass began. */
  protected get unbroken(): boolean {
    return this.term.active && this.generation === this.store.broker.generation;
  }

  async run(): Promise<void> {
    const trouble = this.store.broker.health.track(this.purpose);
    while (this.term.active) {
      if (!this.unbroken) this.forget();
      this.generation = this.store.broker.generation;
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
