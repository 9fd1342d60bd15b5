import { SECOND } from '../base/duration.js';
import { describeStall } from '../base/health.js';
import type { Term } from '../election/term.js';
import { SCHEDULER_ELECTION } from '../store/layout.js';
import type { Store } from '../store/store.js';
import { Duty } from '../upkeep/duty.js';
import type { Destination } from './destination.js';
import { liveDestinations } from './destination-records.js';
import { toMessage } from './message.js';
import { testAlert } from './test-alert.js';
import { REFRESH } from './watcher.js';

const RETRY_DELAY = 5 * SECOND;

/** Pings a URL while ajc is able to tell of trouble itself, so that an outside service tells when it is not. */
export class Heartbeat extends Duty {
  protected readonly purpose: string;
  protected override readonly scope = { partial: true };
  /** On the monotonic clock. */
  private dueAt = 0;
  private failure: unknown;
  private withheldFor: string | undefined;

  constructor(
    store: Store,
    term: Term,
    private readonly destination: Destination,
  ) {
    super(store, term);
    this.purpose = `ping ${destination.name}`;
  }

  protected forget(): void {}

  protected async pass(): Promise<number> {
    const { clock, log } = this.store;
    const { name, every = 0, send } = this.destination;
    if (clock.monotonic() >= this.dueAt) {
      const obstacle = await this.obstacle();
      // At a start, the scheduler may not have been elected yet.
      if (obstacle && obstacle !== this.withheldFor && this.dueAt > 0) log.warn({}, `Not pinging ${name}: ${obstacle}`);
      if (this.dueAt > 0) this.withheldFor = obstacle;
      this.failure = undefined;
      if (obstacle) return SECOND;
      const began = clock.monotonic();
      await send(toMessage([testAlert(clock.now())])).catch((error: unknown) => {
        this.failure = error;
      });
      this.dueAt = began + (this.failure ? Math.min(every, RETRY_DELAY) : every);
    }
    if (this.failure) throw this.failure;
    return Math.min(SECOND, this.dueAt - clock.monotonic());
  }

  private async obstacle(): Promise<string | undefined> {
    const { store } = this;
    const stall = store.broker.health.stalls().find(({ partial }) => !partial);
    if (stall) return `this process ${describeStall(stall)}`;
    const [watch, lease, destinations] = await Promise.all([
      store.alerts.watch(),
      store.leases.get(SCHEDULER_ELECTION),
      liveDestinations(store),
    ]);
    if (watch.time < store.clock.now() - 3 * REFRESH) return 'nobody is watching for incidents';
    const leaseEnd = (lease.time ?? -Infinity) + (lease.length ?? 0);
    if (watch.value?.needsScheduler && leaseEnd < store.clock.now()) return 'no scheduler is running';
    const stuck = destinations.find(({ error, sending }) => error && sending);
    return stuck && `alerts to ${stuck.name} are not getting through`;
  }
}
