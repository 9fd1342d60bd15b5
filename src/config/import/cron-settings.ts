import { isSecretKey } from '../../base/mask.js';
import { checkZone } from '../../cron/time.js';
import { literal } from '../project/variables.js';
import type { Draft } from './draft.js';
import type { Flavor } from './flavor.js';

/** What the `NAME=value` lines of a crontab add up to. */
export class Settings {
  timezone: string | undefined;
  jitter: string | undefined;
  private readonly env = new Map<string, string>();

  constructor(
    private readonly draft: Draft,
    private readonly flavor: Flavor,
  ) {}

  has(name: string): boolean {
    return this.env.has(name);
  }

  set(line: number, name: string, value: string): void {
    const { draft } = this;
    if (name === 'CRON_TZ') this.timezone = value === '' ? undefined : draft.check(line, () => checkZone(value));
    else if (name === 'RANDOM_DELAY') {
      if (!/^\d+$/.test(value) || Number(value) > 1440) throw draft.refuse(line, `${name} must be 0 to 1440 minutes`);
      this.jitter = Number(value) > 0 ? `${Number(value)}m` : undefined;
    } else if (!isAboutMail(name)) this.env.set(name, value);
  }

  /** Warns where a setting does not do what it did, or what it seems to. */
  review(line: number, name: string, value: string): void {
    const { flavor } = this;
    const warn = (text: string): void => this.draft.warn(line, text);
    if (isAboutMail(name)) {
      if (value !== '') warn(`${name} is not imported: output is kept with the task; to hear of failures, add alerts`);
      return;
    }
    if (flavor.settings && !flavor.settings.includes(name)) warn(`${name} takes effect now; ${flavor.name} ignored it`);
    if (name === 'TZ') warn('TZ is passed to the commands, but only CRON_TZ sets the zone of a schedule');
    if (isSecretKey(name)) warn(`${name} is copied into this file; write \${${name}} to keep it out`);
    else if (/^(PATH|HOME|SHELL)$/.test(name) && value.includes('$')) {
      warn(`${name} keeps its "$" as text, as it did in ${flavor.name}; for the worker's variable, write \${NAME}`);
    }
  }

  /** The fields of a command handler that they decide. */
  surroundings(): { shell?: string; cwd: string; env?: Record<string, string> } {
    const { path, directory } = this.flavor;
    const given = [...(path ? [['PATH', path] as const] : []), ...this.env];
    const env = Object.fromEntries(given.map(([name, value]) => [name, literal(value)]));
    return {
      shell: env.SHELL || undefined,
      cwd: directory === 'inherited' ? `\${PWD}` : env.HOME || `\${HOME:-/}`,
      env: given.length > 0 ? env : undefined,
    };
  }
}

function isAboutMail(name: string): boolean {
  return name === 'MAILTO' || name === 'MAILFROM';
}
