import { SECOND } from '../base/duration.js';
import { Duty } from '../upkeep/duty.js';

const PASS_INTERVAL = SECOND / 2;

/** A duty of alerting. Its trouble leaves the process ready, since tasks go on running. */
export abstract class AlertDuty extends Duty {
  protected override readonly scope = { partial: true };
  /** Set once its process is stopping. */
  protected isLast = false;
  private waiting: (() => void)[] = [];

  /** Does what is due. Says whether more is due at once. */
  protected abstract work(): Promise<boolean>;

  /** For a stop. Resolves once it has done all that is due by now. */
  catchUp(): Promise<void> {
    this.isLast = true;
    this.alarm.ring();
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  protected async pass(): Promise<number> {
    const { waiting } = this;
    this.waiting = [];
    let more = false;
    try {
      more = await this.work();
      if (more) this.alarm.ring();
      return PASS_INTERVAL;
    } finally {
      if (more) this.waiting.push(...waiting);
      else for (const resolve of waiting) resolve();
    }
  }
}
