import { runsAnother } from './program.js';

const SYSTEM_PATH = /(?:^|[/.])cron\.d(?:\/[^/]+)?$|(?:^|\/)etc\/crontab$/;
/** FreeBSD allows a group and a login class after the name. */
const COLUMN = /^([A-Za-z_][\w.-]*)(?::[\w.-]+(?:\/[\w.-]+)?)?\s+(.+)$/s;
/** Users that no program is named after. */
const ONLY_A_USER = /^(?:root|www-data|www|wwwrun|nobody|apache|ubuntu|ec2-user)$/;
/** What starts a command, and is seldom an argument. */
const COMMAND_START = /^(?:(?:cd|test|\[|if|flock|nice|php|python3?|bash|sh)\s|[({]\s|\S*\/s?bin\/[^\s/]+(?:\s|$))/;

/** Splits what follows the time fields of a system crontab. */
export function splitUser(text: string): { user: string; rest: string } | undefined {
  const [, user, rest = ''] = COLUMN.exec(text) ?? [];
  return user === undefined ? undefined : { user, rest };
}

/** What shows that a crontab has a user column, given what follows the time fields in each of its jobs. */
export function signOfUsers(jobs: readonly string[], path: string): 'path' | 'names' | undefined {
  const users = jobs.map((job) => splitUser(job)?.user);
  // A container's cron is often given a file at /etc/crontab that has no such column.
  if (users.length === 0 || users.some((user) => user === undefined || runsAnother(user))) return undefined;
  if (SYSTEM_PATH.test(path)) return 'path';
  return users.some((user = '') => ONLY_A_USER.test(user)) ? 'names' : undefined;
}

/** The first word of a command, if that may really be a user. */
export function suspectedUser(command: string): string | undefined {
  const { user, rest = '' } = splitUser(command) ?? {};
  if (user === undefined || runsAnother(user)) return undefined;
  return ONLY_A_USER.test(user) || COMMAND_START.test(rest) ? user : undefined;
}
