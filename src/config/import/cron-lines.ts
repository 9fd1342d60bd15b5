/** The first reading of a crontab: what each line is, and whose crontab it is. */
import { faultOfCut, splitFlags, splitInput } from './cron-command.js';
import { splitTiming, type Timing } from './cron-timing.js';
import type { Draft } from './draft.js';
import { FLAVORS, type Flavor, type FlavorName, inferFlavor } from './flavor.js';
import { signOfUsers, splitUser } from './user-column.js';

const SETTING = /^(["']?)([A-Za-z_][\w.-]*)\1\s*=\s*(.*)$/s;
const NAME_COMMENT = /^#\s*ajc-name:\s*(\S.*)$/;

export interface CrontabOptions {
  /** Whose crontab it is. Default: what the file shows, else `cron`. */
  flavor?: FlavorName;
  /** The crontab has a user column. Default: what the file or its path shows. */
  system?: boolean;
}

export interface JobLine {
  kind: 'job';
  line: number;
  text: string;
  timing: Timing;
  /** The name that a comment above it gives. */
  chosen?: string;
  user?: string;
  flags: string;
  command: string;
  stdin?: string;
  /** Why a cut at `%` looks like a mistake. */
  badCut?: string;
}

export type Line =
  { kind: 'comment'; text: string } | { kind: 'setting'; line: number; name: string; value: string } | JobLine;

export interface Crontab {
  lines: Line[];
  flavor: Flavor;
  /** Nothing said or showed the flavor. */
  assumed: boolean;
}

export function parseCrontab(text: string, draft: Draft, options: CrontabOptions): Crontab {
  const texts = text.split('\n').map((line) => line.trim());
  const shown = options.flavor || options.system ? undefined : inferFlavor(texts, draft.path);
  const known = options.flavor || options.system ? FLAVORS[options.flavor ?? 'cron'] : shown?.flavor;
  const lines = splitLines(known === FLAVORS.busybox ? joinContinued(texts) : texts, draft, known);
  const jobs = lines.filter((line) => line.kind === 'job');

  const inferUsers = options.system === undefined && (options.flavor ?? 'cron') === 'cron';
  const sign = inferUsers
    ? signOfUsers(
        jobs.map(({ timing }) => timing.rest),
        draft.path,
      )
    : undefined;
  const system = options.system ?? sign !== undefined;
  // Only cron has that column, whatever a comment says.
  const flavor = (sign ? undefined : known) ?? FLAVORS.cron;
  if (sign === 'names') {
    draft.warn(
      jobs[0]?.line ?? 1,
      'the word before each command is read as a user, as with --system; if it is not one, give --no-system',
    );
  } else if (shown && !flavor.classic) {
    draft.warn(shown.line, `read as a crontab of ${flavor.name}, as ${shown.reason}; choose with --flavor`);
  }
  for (const job of jobs) {
    const { user, rest = '' } = system
      ? (splitUser(job.timing.rest) ?? {})
      : { user: undefined, rest: job.timing.rest };
    Object.assign(job, { user }, flavor.classic ? classicCommand(rest) : { command: rest });
    if (job.command === '') throw draft.refuse(job.line, misshapen(system));
  }
  return { lines, flavor, assumed: !known && !system };
}

function splitLines(texts: readonly string[], draft: Draft, flavor: Flavor | undefined): Line[] {
  const lines: Line[] = [];
  let chosen: string | undefined;
  for (const [index, text] of texts.entries()) {
    const line = index + 1;
    const [, , name, value = ''] = SETTING.exec(text) ?? [];
    if (text.startsWith('#')) {
      chosen = NAME_COMMENT.exec(text)?.[1] ?? chosen;
      lines.push({ kind: 'comment', text: text.slice(1) });
    } else if (name !== undefined) {
      lines.push({ kind: 'setting', line, name, value: /^(["'])(.*)\1$/s.exec(value)?.[2] ?? value });
    } else if (text !== '') {
      const timing = draft.check(line, () => splitTiming(text, flavor));
      if (!timing) throw draft.refuse(line, misshapen(false));
      lines.push({ kind: 'job', line, text, timing, chosen, flags: '', command: '' });
      chosen = undefined;
    }
  }
  return lines;
}

function classicCommand(text: string): Partial<JobLine> {
  const { flags, rest } = splitFlags(text);
  return { flags, ...splitInput(rest), badCut: faultOfCut(rest) };
}

/** Busybox continues a line that ends with a backslash. The lines that are joined to it stay, empty, to be counted. */
function joinContinued(texts: readonly string[]): string[] {
  const joined = [...texts];
  for (let index = joined.length - 2; index >= 0; index--) {
    if (!texts[index]?.endsWith('\\')) continue;
    joined[index] = `${texts[index]?.slice(0, -1)}${joined[index + 1]}`;
    joined[index + 1] = '';
  }
  return joined;
}

function misshapen(system: boolean): string {
  return `a crontab line is a comment, NAME=value, or five time fields${system ? ', a user' : ''} and a command`;
}
