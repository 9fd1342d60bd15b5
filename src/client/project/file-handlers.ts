import { resolve } from 'node:path';
import { invalid } from '../../base/errors.js';
import { readCredentialFile } from '../../config/credential-files.js';
import type { FileEntry } from '../../config/project/entry.js';
import type { Project } from '../../config/project/project.js';
import { EVERY_TYPE, type HandlerEntry } from '../../config/project/schema.js';
import type { Handler } from '../../model/handler.js';
import { DEFAULT_QUEUE } from '../../model/names.js';
import type { Placement } from '../../model/workflow.js';
import { commandHandler } from '../../worker/handlers/command.js';
import { httpHandler } from '../../worker/handlers/http.js';
import { type JobOptions, jobHandler } from '../../worker/handlers/job/handler.js';
import { loadModuleHandler } from '../../worker/handlers/module.js';
import { requestReplyHandler } from '../../worker/handlers/request-reply.js';
import type { Handlers } from '../../worker/router.js';
import { queuesOfSchedule } from '../workflows/queues.js';

export interface FileOptions {
  /** Where the file's `${NAME}` are looked up. Default: `process.env`. */
  env?: Readonly<Record<string, string | undefined>>;
}

/** The handlers of an ajc.yaml and the queues that it names, to pass to `client.worker()`. */
export async function loadHandlers(
  path: string,
  { env }: FileOptions = {},
): Promise<{ handlers: Handlers; queues: string[] }> {
  const { readProject } = await import('../../config/project/project.js');
  const project = await readProject(path, env);
  if (project.handlers.length === 0) throw invalid(`${project.file} has no handlers`, { field: 'handlers' });
  return { handlers: await fileHandlers(project), queues: fileQueues(project) };
}

export async function fileHandlers({ handlers, directory }: Project): Promise<Handlers> {
  const loaded: [string, Handler][] = [];
  for (const entry of handlers) {
    const fields = entry.fields();
    const type = typeOf(entry.name);
    await checkCa(entry, directory);
    try {
      const handler =
        'module' in fields
          ? await loadModuleHandler(resolve(directory, fields.module), fields.export)
          : builtIn(type, fields, directory);
      loaded.push([type, handler]);
    } catch (error) {
      throw entry.locate(error);
    }
  }
  return Object.fromEntries(loaded);
}

/** The queues that a file declares or sends tasks, steps and follow-ups to; `DEFAULT` when there are none. */
export function fileQueues({ queues, workflows, schedules }: Project): string[] {
  const placed = new Map(
    workflows.map((entry) => [
      entry.name,
      { ...placementOf(entry), steps: Array.from(entry.steps.values(), placementOf) },
    ]),
  );
  const names = [
    ...queues.map(({ name }) => name),
    ...[...placed.values()].flatMap((workflow) => queuesOfSchedule({}, workflow)),
    ...schedules.flatMap((entry) => queuesOfSchedule(placementOf(entry), placed.get(entry.field('workflow') ?? ''))),
  ];
  return names.length > 0 ? [...new Set(names)] : [DEFAULT_QUEUE];
}

function placementOf(entry: FileEntry<{ queue?: string; followUpQueue?: string }>): Placement {
  const followed = entry.has('onSuccess') || entry.has('onFailure');
  return { queue: entry.field('queue'), follow_ups: followed ? { queue: entry.field('followUpQueue') } : undefined };
}

/** Checks what it can without a worker's variables and modules. */
export function checkFileHandlers({ handlers, directory }: Project): void {
  for (const entry of handlers.filter(({ constant }) => constant)) {
    const fields = entry.fields();
    if (!('module' in fields)) entry.check(() => builtIn(typeOf(entry.name), fields, directory));
  }
}

function typeOf(key: string): string {
  return key === EVERY_TYPE ? '' : key;
}

function builtIn(type: string, fields: Exclude<HandlerEntry, { module: string }>, directory: string): Handler {
  if ('remote' in fields) return requestReplyHandler(type);
  // The handler checks the template's shape.
  if ('job' in fields) return jobHandler({ ...fields, job: fields.job as object as JobOptions['job'] });
  if ('url' in fields) return httpHandler(withCaFrom(directory, fields));
  return commandHandler(withPathsFrom(directory, fields));
}

/**
 * For a process that will send the requests. The file need not exist where the definitions are only applied.
 * @internal
 */
export async function checkCa<Fields extends object>(entry: FileEntry<Fields>, directory: string): Promise<void> {
  const fields = withCaFrom(directory, entry.fields());
  if (!('ca' in fields) || typeof fields.ca !== 'string') return;
  await readCredentialFile('tlsCa', fields.ca, process.env).catch((error: unknown) => {
    throw entry.locate(error, 'ca');
  });
}

/** The path of a request's `ca` is relative to its file. */
export function withCaFrom<Fields extends object>(directory: string, fields: Fields): Fields {
  const isRelative = 'ca' in fields && typeof fields.ca === 'string' && !/^[~$]|-----/.test(fields.ca);
  return isRelative ? { ...fields, ca: resolve(directory, String(fields.ca)) } : fields;
}

/** A command's paths are relative to its file. */
export function withPathsFrom<Fields extends { shell?: string; cwd?: string }>(
  directory: string,
  fields: Fields,
): Fields {
  const shell = fields.shell?.includes('/') ? resolve(directory, fields.shell) : fields.shell;
  return { ...fields, shell, cwd: resolve(directory, fields.cwd ?? '') };
}
