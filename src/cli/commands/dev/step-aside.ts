import { hostname } from 'node:os';
import { sleep } from '../../../base/clock.js';
import { SECOND } from '../../../base/duration.js';
import { listProcesses } from '../../../client/info.js';
import { PostponeTask } from '../../../model/handler.js';
import type { Store } from '../../../store/store.js';
import type { Middleware } from '../../../worker/router.js';
import type { Staff } from '../../staff.js';
import { standIn, type Work } from './work.js';

const NAME = 'ajc-dev-stand-in';

/**
 * Employs the worker of `dev`. Where that only logs and completes tasks, it leaves a queue once a real worker serves it.
 * It does so for good, or it would complete the tasks that come while that worker restarts.
 */
export class Employer {
  private readonly left = new Set<string>();
  private standing: Work['options'];
  private changing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly staff: Staff,
    private readonly signal: AbortSignal,
  ) {
    void this.watch();
  }

  employ(options: Work['options']): Promise<void> {
    this.standing = options?.handlers[''] === standIn[''] ? options : undefined;
    const change = (): Promise<void> => {
      if (!options || options !== this.standing) return this.staff.employ(options);
      const queues = options.queues.filter((queue) => !this.left.has(queue));
      const middleware = [this.guard, ...(options.middleware ?? [])];
      return this.staff.employ(queues.length > 0 ? { ...options, name: NAME, queues, middleware } : undefined);
    };
    const changed = this.changing.then(change);
    this.changing = changed.catch(() => {});
    return changed;
  }

  /** A worker stores its first heartbeat before it pulls, so no task that it could have had is completed here. */
  private readonly guard: Middleware = async ({ queue }, _context, next) => {
    await this.look();
    if (this.left.has(queue)) throw new PostponeTask({ after: 0 });
    return next();
  };

  private async watch(): Promise<void> {
    while (!this.signal.aborted) {
      await sleep(this.store.clock, SECOND, this.signal);
      // The worker itself tells of a broker that is out of reach.
      if (this.standing) await this.look().catch(() => {});
    }
  }

  private async look(): Promise<void> {
    const before = this.left.size;
    for (const other of await listProcesses(this.store)) {
      if (other.name === NAME || (other.pid === process.pid && other.host === hostname())) continue;
      for (const queue of other.queues ?? []) {
        if (this.left.has(queue) || !this.standing?.queues.includes(queue)) continue;
        this.left.add(queue);
        this.store.log.info({}, `A real worker serves ${queue}, so ajc dev leaves that queue alone from now on`);
      }
    }
    if (this.left.size > before && this.standing && !this.signal.aborted) await this.employ(this.standing);
  }
}
