import type { Alerter, AlerterOptions } from '../alerts/alerter.js';
import { aborted } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import type { Store } from '../store/store.js';
import type { WorkerOptions } from '../worker/options.js';
import { startWorker, type Worker } from '../worker/worker.js';
import type { Daemon } from './daemon.js';
import { startAlerts } from './file.js';

const USUAL_GRACE = 30 * SECOND;

/** The worker and the alerts of `run` and `dev`, which a reload replaces. */
export class Staff {
  private readonly workers = new Set<Worker>();
  private alerter: Alerter | undefined;
  private alerts = '';

  constructor(
    private readonly store: Store,
    private readonly daemon: Daemon,
    private readonly grace: WorkerOptions['grace'] = USUAL_GRACE,
  ) {
    void aborted(daemon.signal).then(() => this.closeWorkers(this.grace));
    void aborted(daemon.hurry).then(() => this.closeWorkers(0));
  }

  /** The workers before it stop pulling at once, and finish their tasks: a backup must not end because a file was saved. */
  async employ(options: WorkerOptions | undefined): Promise<void> {
    for (const worker of this.workers) worker.retire();
    if (!options) return;
    const worker = await startWorker(this.store, { ...options, grace: this.grace, signal: this.daemon.signal });
    this.workers.add(worker);
    void worker.closed.then(() => this.workers.delete(worker));
  }

  async alert(options: AlerterOptions | undefined): Promise<void> {
    const alerts = JSON.stringify(options ?? null);
    if (alerts === this.alerts) return;
    await this.alerter?.close();
    this.alerter = await startAlerts(this.store, options);
    this.alerts = alerts;
  }

  /** Alerts stop last, so that they tell of a job that the stop has cut short. */
  async dismiss(): Promise<void> {
    await this.closeWorkers(this.daemon.hurry.aborted ? 0 : this.grace);
    await this.alerter?.close();
  }

  private closeWorkers(grace: WorkerOptions['grace']): Promise<unknown> {
    return Promise.all([...this.workers].map((worker) => worker.close({ grace })));
  }
}
