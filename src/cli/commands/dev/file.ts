import type { AlerterOptions } from '../../../alerts/alerter.js';
import type { Logger } from '../../../base/logger.js';
import { checkApplicable } from '../../../client/project/apply.js';
import { fileAlerts } from '../../../client/project/file-alerts.js';
import type { Project } from '../../../config/project/project.js';
import { readRunnable } from '../../../config/runnable.js';
import type { Store } from '../../../store/store.js';
import { applyAndLog, withFileWork } from '../../file.js';
import type { WorkRequest } from './work.js';

/** The ajc.yaml or the crontab of `dev -f`. */
export class DevFile {
  private constructor(
    readonly project: Project,
    /** What the command line asked of the worker, with the file's handlers and queues. */
    readonly request: WorkRequest,
    readonly alerts: AlerterOptions | undefined,
  ) {}

  static async read(path: string, given: WorkRequest, log: Logger): Promise<DevFile> {
    const { project, warnings, othersQueues } = await readRunnable(path);
    for (const warning of warnings) log.warn({}, warning);
    checkApplicable(project, {});
    const { module, queues } = await withFileWork(project, given);
    const fileQueues = queues.filter((queue) => !othersQueues.includes(queue));
    // A destination's secret is often set only in production.
    const alerts = await fileAlerts(project, (error) => log.warn({}, `Not sending alerts there: ${error.message}`));
    return new DevFile(project, { ...given, module, fileQueues }, alerts);
  }

  /** Prunes only a server of `dev`'s own, since another may be a real system. */
  apply(store: Store, ownServer: boolean, signal: AbortSignal): Promise<void> {
    return applyAndLog(store, this.project, { prune: ownServer && this.project.name() !== undefined }, signal);
  }
}
