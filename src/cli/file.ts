/** What `-f` does for `apply`, a scheduler, a worker and `dev`. */

import { Option } from 'commander';
import type { Alerter, AlerterOptions } from '../alerts/alerter.js';
import { hasReason, invalid } from '../base/errors.js';
import { quote } from '../base/text.js';
import { outlastOutage } from '../client/connection.js';
import { type ApplyOptions, applyProject, checkApplicable } from '../client/project/apply.js';
import { describeChange } from '../client/project/apply-plan.js';
import { checkFileAlerts } from '../client/project/file-alerts.js';
import { checkFileHandlers, fileHandlers, fileQueues } from '../client/project/file-handlers.js';
import { declaredWorkflowRecord } from '../client/project/file-workflow.js';
import { type Project, readProject } from '../config/project/project.js';
import type { Store } from '../store/store.js';
import type { HandlerModule } from '../worker/handlers/module.js';

const MOST_CHANGES_LOGGED = 100;

/** Reads a file and checks it as far as is possible before connecting. */
export async function readApplicable(path: string, options: ApplyOptions): Promise<Project> {
  const project = await readProject(path);
  checkApplicable(project, options);
  return project;
}

/** The same for a file that will be used elsewhere, so that what needs a variable that is not set here is passed over. */
export async function checkFile(path: string): Promise<void> {
  const project = await readProject(path);
  for (const entry of project.workflows) {
    try {
      declaredWorkflowRecord(entry, 0);
    } catch (error) {
      if (!hasReason(error, 'variable_not_set')) throw error;
    }
  }
  checkFileHandlers(project);
  await checkFileAlerts(project);
}

/** Applies a file and logs what changed. It outlasts a broker that is away, until `signal` aborts. */
export function applyAndLog(store: Store, project: Project, options: ApplyOptions, signal: AbortSignal): Promise<void> {
  const { log } = store;
  const apply = async (): Promise<void> => {
    const { changes, unchanged } = await applyProject(store, project, options);
    for (const change of changes.slice(0, MOST_CHANGES_LOGGED)) log.info({}, `Applied: ${describeChange(change)}`);
    log.info({}, `Applied ${project.file}: ${changes.length} changed, ${unchanged} unchanged`);
  };
  return outlastOutage(store, apply, signal);
}

/** Starts a file's alerts. A process whose file has none loads nothing of them. */
export async function startAlerts(store: Store, options: AlerterOptions | undefined): Promise<Alerter | undefined> {
  return options && (await import('../alerts/alerter.js')).startAlerter(store, options);
}

/** A worker's handlers and queues with a file's added. Queues that are given replace the file's. */
export async function withFileWork(
  project: Project,
  { module, queues }: { module?: HandlerModule; queues?: string[] },
): Promise<{ module?: HandlerModule; queues: string[] }> {
  const handlers = await fileHandlers(project);
  for (const type of Object.keys(handlers).filter((each) => module && Object.hasOwn(module.handlers, each))) {
    throw invalid(`both --handlers and ${project.file} have a handler for ${quote(type || '*')}; remove one`);
  }
  return {
    module: project.handlers.length > 0 ? { ...module, handlers: { ...module?.handlers, ...handlers } } : module,
    queues: queues ?? fileQueues(project),
  };
}

export function pruneOption(): Option {
  return new Option(
    '--prune',
    'delete schedules and workflows that were applied under the file\'s "name" and are no longer in it',
  );
}

export function takeOverOption(): Option {
  return new Option('--take-over', 'accept schedules and workflows that belong to a file with another "name"');
}
