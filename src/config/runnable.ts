/** What `ajc run` and `ajc dev` take: an ajc.yaml, or a crontab as it is. */
import { userInfo } from 'node:os';
import { invalid } from '../base/errors.js';
import { type ImportOptions, importText } from './import/import.js';
import { MAX_FILE_BYTES } from './project/parse-yaml.js';
import { type Project, parseProject } from './project/project.js';
import { describeFile, readTextFile } from './read-file.js';

/** A line that starts with a cron expression or a shortcut, which no line of an ajc.yaml can do. */
const JOB_LINE = /^[ \t]*(@\w+|[\d*][\w*/,~-]*([ \t]+\S+){4})[ \t]+\S/m;
const SECTION = /^(["']?(name|queues|workflows|calendars|schedules|handlers|alerts)["']?[ \t]*:|\s*\{)/m;

export type CrontabSettings = Pick<ImportOptions, 'flavor' | 'system' | 'timezone'>;

export interface Runnable {
  project: Project;
  /** Where a crontab will not do just what its cron did. */
  warnings: string[];
  /** The queues of the jobs that a crontab gives to other users than this process's. */
  othersQueues: string[];
}

/** A crontab's times are in this host's zone, as they were under cron. `owner` names a file that has no `name`. */
export async function readRunnable(path: string, settings: CrontabSettings = {}, owner?: string): Promise<Runnable> {
  const text = await readTextFile(path, { what: 'file', maxBytes: MAX_FILE_BYTES });
  const named = (project: Project): Project => ({ ...project, name: () => project.name() ?? owner });
  if (SECTION.test(text) || !(JOB_LINE.test(text) || settings.flavor || settings.system)) {
    const given = Object.entries(settings).find(([, value]) => value !== undefined)?.[0];
    if (given) throw invalid(`--${given} is for a crontab, and ${describeFile(path, 'file')} is not one`);
    return { project: named(parseProject(text, path, process.env)), warnings: [], othersQueues: [] };
  }
  const timezone = settings.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC';
  const { yaml, warnings, queuesByUser } = importText(text, path, {
    ...settings,
    timezone,
    format: 'crontab',
    name: owner,
  });
  const othersQueues = [...queuesByUser].flatMap(([user, queue]) => (user === currentUser() ? [] : queue));
  return { project: parseProject(yaml, path, process.env), warnings, othersQueues };
}

/** A container may run as an id that has no name. */
function currentUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return undefined;
  }
}
