import type { AlerterOptions } from '../../alerts/alerter.js';
import { hasReason, invalid } from '../../base/errors.js';
import type { FileEntry } from '../../config/project/entry.js';
import type { Project } from '../../config/project/project.js';
import type { AlertDestination } from '../../model/alert-input.js';
import { checkCa, type FileOptions, withCaFrom, withPathsFrom } from './file-handlers.js';

type FileAlerts = Pick<AlerterOptions, 'destinations' | 'owner'>;

/** The `alerts` of an ajc.yaml, to pass to `client.alerts.start()`. */
export async function loadAlerts(path: string, { env }: FileOptions = {}): Promise<FileAlerts> {
  const { readProject } = await import('../../config/project/project.js');
  const project = await readProject(path, env);
  const alerts = await fileAlerts(project);
  if (!alerts) throw invalid(`${project.file} has no alerts`, { field: 'alerts' });
  return alerts;
}

/** Undefined for a file with none. With `onUnset`, a destination whose variable is not set is left out. */
export async function fileAlerts(project: Project, onUnset?: (error: Error) => void): Promise<FileAlerts | undefined> {
  const usable = project.alerts.filter((entry) => {
    try {
      return entry.fields();
    } catch (error) {
      if (!onUnset || !hasReason(error, 'variable_not_set')) throw error;
      return onUnset(error);
    }
  });
  if (usable.length === 0) return undefined;
  for (const entry of usable) await checkCa(entry, project.directory);
  return { destinations: await destinationsOf(usable, project.directory), owner: project.name() };
}

/** Checks those that are the same in every process. The variables of the others may be set only where they are sent from. */
export async function checkFileAlerts({ alerts, directory }: Project): Promise<void> {
  const constant = alerts.filter((entry) => entry.constant);
  if (constant.length > 0) await destinationsOf(constant, directory);
}

async function destinationsOf(
  entries: FileEntry<AlertDestination>[],
  directory: string,
): Promise<FileAlerts['destinations']> {
  const { readDestination } = await import('../../alerts/destination.js');
  return Object.fromEntries(
    entries.map((entry) => {
      const fields = entry.fields();
      entry.check(() => readDestination(entry.name, fields));
      return [entry.name, 'command' in fields ? withPathsFrom(directory, fields) : withCaFrom(directory, fields)];
    }),
  );
}
