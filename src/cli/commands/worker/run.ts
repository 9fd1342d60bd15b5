/** What `ajc worker` and `ajc task process` have in common. */

import { type Command, Option } from 'commander';
import type { AlerterOptions } from '../../../alerts/alerter.js';
import { aborted } from '../../../base/async.js';
import { definedIn } from '../../../base/shape.js';
import { outlastOutage } from '../../../client/connection.js';
import type { Store } from '../../../store/store.js';
import { readWorkerOptions, type WorkerOptions } from '../../../worker/options.js';
import { startWorker } from '../../../worker/worker.js';
import { runDaemon } from '../../daemon.js';
import { startAlerts } from '../../file.js';
import { allowUnsignedOption, verifyOption } from '../../globals.js';
import { durationOption, monitorOption } from '../../options.js';
import { share } from '../../subcommands.js';
import { surviveStrayErrors } from './stray-errors.js';

export interface RunFlags extends Pick<WorkerOptions, 'backoff' | 'grace' | 'drain' | 'name' | 'allowUnsigned'> {
  monitor?: string;
  discardComplete?: boolean;
  discardExpired?: boolean;
}

/** What a worker runs and where it takes tasks from. A flag beats a setting of the same name. */
export interface Assignment extends Omit<WorkerOptions, 'signal' | 'discard'> {
  /** Runs once connected, before the first pull. */
  prepare?(store: Store): Promise<void>;
  alerts?: AlerterOptions;
}

export function addRunOptions(command: Command): void {
  const options = [
    new Option(
      '--backoff <policy>',
      'retry policy for tasks without one: default, 1m, 10m, 1h, fixed:30s or exponential:1s,max=10m',
    ),
    durationOption('--grace <duration>', 'how long running tasks may finish after SIGTERM (default: 30s)'),
    new Option('--drain', 'exit once nothing is running or ready'),
    new Option('--discard-complete', 'keep no record of the tasks that it completes'),
    new Option('--discard-expired', 'keep no record of the tasks that it expires'),
    new Option('--name <name>', 'name to show in "ajc workers" (default: the host\'s)'),
    allowUnsignedOption(),
    monitorOption(),
  ];
  for (const option of options) command.addOption(option);
  share(command, [verifyOption()]);
}

/** Runs a worker until a signal or the drain stops it. A second signal ends the grace at once. */
export function runWorker(command: Command, flags: RunFlags, assign: () => Promise<Assignment>): Promise<void> {
  const { backoff, grace, drain, name, allowUnsigned, monitor, discardComplete, discardExpired } = flags;
  return runDaemon(command, { monitor }, async ({ log, connect, ready, signal, hurry }) => {
    const { prepare, alerts, ...assigned } = await assign();
    const options: WorkerOptions = {
      ...assigned,
      ...definedIn({ backoff, grace, drain, name, allowUnsigned }),
      discard: [...(discardComplete ? ['complete' as const] : []), ...(discardExpired ? ['expired' as const] : [])],
      signal,
    };
    readWorkerOptions(options);
    surviveStrayErrors(log);
    const store = await connect();
    if (prepare) await outlastOutage(store, () => prepare(store), signal);
    const alerter = await startAlerts(store, alerts && { ...alerts, name });
    const worker = await startWorker(store, options);
    ready();
    void aborted(hurry).then(() => worker.close({ grace: 0 }));
    await worker.closed;
    await alerter?.close();
  });
}
