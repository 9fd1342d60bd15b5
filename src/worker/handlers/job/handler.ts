import { type Duration, MINUTE, parseDuration } from '../../../base/duration.js';
import type { Handler } from '../../../model/handler.js';
import { type Chore, withChore } from '../../chores.js';
import { asTryContext } from '../try-context.js';
import { checkTemplate, type JobTemplate } from './template.js';

export interface JobOptions {
  /** The Job to create for each try. */
  job: JobTemplate;
  /** How long a pod may be unable to start, as with an image that cannot be pulled, before the try fails. Default: 10m. */
  startTimeout?: Duration;
}

/** By namespace, so that a worker with many handlers looks at each namespace once. */
const sweeps = new Map<string | undefined, Chore>();

/** Runs each try as a Kubernetes Job. The code that talks to Kubernetes is loaded once a worker has such a handler. */
export function jobHandler({ job, startTimeout = 10 * MINUTE }: JobOptions): Handler {
  checkTemplate(job);
  const patience = parseDuration(startTimeout, 'startTimeout');
  const namespace = job.metadata?.namespace;
  const sweep: Chore = sweeps.get(namespace) ?? {
    attempt: `look after the Kubernetes Jobs${namespace ? ` in ${namespace}` : ''}`,
    run: async (isAbandoned, signal) => (await import('./sweep.js')).sweepJobs(namespace, isAbandoned, signal),
  };
  sweeps.set(namespace, sweep);
  return withChore(sweep, async (_task, context) =>
    (await import('./run.js')).runJob(job, patience, asTryContext(context, 'job')),
  );
}
