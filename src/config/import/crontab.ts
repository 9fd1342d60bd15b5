import { isSecretKey, maskText } from '../../base/mask.js';
import { quote } from '../../base/text.js';
import { checkExpression } from '../../cron/expression.js';
import { checkZone } from '../../cron/time.js';
import type { HandlerEntry } from '../project/schema.js';
import { literal } from '../project/variables.js';
import { programOf, splitInput } from './cron-command.js';
import type { Draft } from './draft.js';

const SETTING = /^(["']?)([A-Za-z_][\w.-]*)\1\s*=\s*(.*)$/s;
/** Some crons take a `-` in front to mean "do not log this one". */
const JOB = /^-?(@\S+|\S+(?:\s+\S+){4})\s+(.+)$/s;
const MINIMAL_PATH = '/usr/bin:/bin';

/** Reads a crontab. A system crontab has a user between the schedule and the command. */
export function readCrontab(text: string, draft: Draft, { system = false }: { system?: boolean }): void {
  const crontab = new Crontab(draft, system);
  for (const [index, written] of text.split('\n').entries()) {
    const content = written.trim();
    const [, , name, value = ''] = SETTING.exec(content) ?? [];
    if (content.startsWith('#')) draft.comment(content.slice(1));
    else if (name !== undefined) crontab.set(index + 1, name, /^(["'])(.*)\1$/s.exec(value)?.[2] ?? value);
    else if (content !== '') crontab.job(index + 1, content);
  }
}

/** A setting applies to the jobs below it. */
class Crontab {
  private readonly env = new Map([['PATH', MINIMAL_PATH]]);
  private timezone: string | undefined;
  private jitter: string | undefined;

  constructor(
    private readonly draft: Draft,
    private readonly system: boolean,
  ) {}

  set(line: number, name: string, value: string): void {
    const { draft } = this;
    if (name === 'CRON_TZ') this.timezone = value === '' ? undefined : draft.check(line, () => checkZone(value));
    else if (name === 'RANDOM_DELAY') {
      if (!/^\d+$/.test(value) || Number(value) > 1440) throw draft.refuse(line, `${name} must be 0 to 1440 minutes`);
      this.jitter = Number(value) > 0 ? `${Number(value)}m` : undefined;
    } else if (name === 'MAILTO' || name === 'MAILFROM') {
      draft.warn(line, `${name} is not imported: ajc sends no mail, and keeps a command's output with its task`);
    } else {
      if (name === 'TZ') draft.warn(line, 'TZ is passed to the commands, but only CRON_TZ sets the zone of a schedule');
      if (isSecretKey(name)) draft.warn(line, `${name} is copied into this file; write \${${name}} to keep it out`);
      this.env.set(name, value);
    }
  }

  job(line: number, content: string): void {
    const { draft, timezone, jitter } = this;
    const [, timing, rest = ''] = JOB.exec(content) ?? [];
    const [, user, text = ''] = this.system ? (/^(\S+)\s+(.+)$/s.exec(rest) ?? []) : [rest, undefined, rest];
    const { command, stdin } = splitInput(text);
    if (timing === undefined || command === '' || /^[*?]/.test(rest)) {
      const parts = this.system ? 'five time fields, a user and a command' : 'five time fields and a command';
      throw draft.refuse(line, `a crontab line is a comment, NAME=value, or ${parts}`);
    }
    const schedule = this.schedule(line, timing.split(/\s+/));
    if (schedule === undefined) {
      draft.comment(maskText(content));
      return;
    }
    if (user !== undefined) {
      const advice = `run a worker as that user with --queue ${draft.queueOf(user)}`;
      draft.warnOnce(line, `commands run as their worker's user, not as ${quote(user)}: ${advice}`);
    } else if (/^root\s/.test(command)) {
      draft.warnOnce(line, 'the command starts with "root"; if that is a user, import with --system');
    }
    draft.add({
      line,
      name: programOf(command),
      user,
      // Cron neither retries a run nor makes up for one that it missed.
      schedule: { schedule, timezone, maxTries: 1, catchup: 'none', jitter },
      handler: this.handler(command, stdin),
    });
  }

  /** Undefined, with a warning, for a job that has no slots. */
  private schedule(line: number, written: string[]): string | undefined {
    const { draft } = this;
    const fields = written.map((field) => field.replace(/^~$/, 'H').replace(/\b(\d+)~(\d+)\b/g, 'H($1-$2)'));
    const schedule = fields.join(' ');
    if (schedule.toLowerCase() === '@reboot') {
      draft.warn(line, '@reboot is not imported, as a cluster has no boot; start this with a service manager');
      return undefined;
    }
    const [, , day, , weekday] = fields;
    if (day === undefined || weekday === undefined) return schedule;
    if (isImpossibleDate(fields)) {
      draft.warn(line, `${quote(schedule)} is not imported, as that date never comes`);
      return undefined;
    }
    if (schedule !== written.join(' ')) draft.warn(line, "~ became H, which the schedule's name decides for good");
    const parsed = draft.check(line, () => checkExpression(schedule)).fields;
    const cronNeedsBoth = day.startsWith('*') || weekday.startsWith('*');
    if (cronNeedsBoth !== (parsed.day.unrestricted || parsed.weekday.unrestricted)) {
      const [cron, ajc] = cronNeedsBoth ? ['both', 'either'] : ['either', 'both'];
      const days = `day of month ${quote(day)} and day of week ${quote(weekday)}`;
      draft.warn(line, `the days differ: of ${days}, cron needs ${cron} to match and ajc ${ajc}`);
    }
    return schedule;
  }

  private handler(command: string, stdin: string | undefined): HandlerEntry {
    const env = Object.fromEntries([...this.env].map(([name, value]) => [name, literal(value)]));
    return {
      command,
      shell: env.SHELL || undefined,
      cwd: env.HOME || `\${HOME:-/}`,
      env,
      stdin: stdin && literal(stdin),
    };
  }
}

/** Such as 31 February, a common way to switch a job off: the day and the month are each valid, but not together. */
function isImpossibleDate(fields: string[]): boolean {
  const isValid = (freed?: number): boolean => {
    try {
      checkExpression(fields.map((field, index) => (index === freed ? '*' : field)).join(' '));
      return true;
    } catch {
      return false;
    }
  };
  return !isValid() && isValid(2) && isValid(3);
}
