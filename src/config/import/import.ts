import { invalid } from '../../base/errors.js';
import { checkZone } from '../../cron/time.js';
import { parseInput } from '../../model/input.js';
import { projectName } from '../project/schema.js';
import { readTextFile } from '../read-file.js';
import type { CrontabOptions } from './cron-lines.js';
import { type CronJobOptions, readCronJobs } from './cronjob.js';
import { readCrontab } from './crontab.js';
import { Draft, type DraftOptions } from './draft.js';
import { readEnvFile } from './env-file.js';

const MAX_SOURCE_BYTES = 2 * 1024 * 1024;
const READERS = { crontab: readCrontab, cronjob: readCronJobs, env: readEnvFile };

type Format = keyof typeof READERS;
export const IMPORT_FORMATS = Object.keys(READERS);

export interface ImportOptions extends DraftOptions, CrontabOptions, CronJobOptions {
  /** Default: what the text looks like. */
  format?: Format;
}

export interface Imported {
  /** A valid ajc.yaml, with the warnings as comments. */
  yaml: string;
  warnings: string[];
  /** Of a crontab with a user column. */
  queuesByUser: ReadonlyMap<string, string>;
}

/** Converts a crontab, CronJob manifests or an env file, from standard input for `-`. */
export async function importFile(path: string, options: ImportOptions = {}): Promise<Imported> {
  return importText(await readTextFile(path, { what: 'file', maxBytes: MAX_SOURCE_BYTES }), path, options);
}

/** Converts text. Its path names it in messages, and may show what kind of crontab it is. */
export function importText(text: string, path: string, options: ImportOptions = {}): Imported {
  parseInput(projectName, { name: options.name });
  const timezone = options.timezone === undefined ? undefined : checkZone(options.timezone);
  const draft = new Draft(path, { ...options, timezone });
  const format = options.format ?? (options.system || options.flavor ? 'crontab' : detect(text));
  if (options.asJobs && format !== 'cronjob') throw invalid(`--as-jobs is for CronJobs, and ${draft.file} has none`);
  READERS[format](text, draft, options);
  return { yaml: draft.toYaml(), warnings: draft.warnings, queuesByUser: draft.queuesByUser };
}

function detect(text: string): Format {
  if (/^[ \t]*["']?(apiVersion|kind)["']?[ \t]*:/m.test(text) || text.trimStart().startsWith('{')) return 'cronjob';
  return /^[ \t]*(export[ \t]+)?CRON_JOB_\d+_/m.test(text) ? 'env' : 'crontab';
}
