import { maskText } from '../../base/mask.js';
import { quote } from '../../base/text.js';
import { literal } from '../project/variables.js';
import { type Crontab, type CrontabOptions, type JobLine, parseCrontab } from './cron-lines.js';
import { Settings } from './cron-settings.js';
import { scheduleOf } from './cron-timing.js';
import type { Draft } from './draft.js';
import { FLAVORS } from './flavor.js';
import { nameJobs } from './job-names.js';
import { programsOf } from './program.js';
import { suspectedUser } from './user-column.js';

/** What the shell has built in, or every system keeps on cron's PATH. */
const ALWAYS_FOUND = new Set(
  `. : [ [[ if elif for while cd test source export set umask exec exit command true false echo printf sleep date cat
  cp mv rm mkdir touch chmod chown find xargs grep sed awk head tail tee tar gzip env nice ionice nohup timeout flock
  sh bash sudo su curl wget rsync ssh mail logger run-parts systemctl`.split(/\s+/),
);

/** Reads a crontab as its own kind of cron would. */
export function readCrontab(text: string, draft: Draft, options: CrontabOptions): void {
  const crontab = parseCrontab(text, draft, options);
  const { lines, flavor } = crontab;
  const jobs = lines
    .filter((line) => line.kind === 'job')
    .filter(({ timing }) => !/^@reboot$/i.test(timing.words[0] ?? ''));
  const names = nameJobs(jobs.map((job) => ({ ...job, details: job.text.replace(/\s+/g, ' ') })));
  const nameOf = new Map(jobs.map((job, index) => [job, names[index]]));
  const settings = new Settings(draft, flavor);
  // In supercronic a setting holds for the whole file, and in the others for the lines below it.
  const fileWide = flavor === FLAVORS.supercronic;
  for (const each of lines) if (fileWide && each.kind === 'setting') settings.set(each.line, each.name, each.value);
  for (const each of lines) {
    if (each.kind === 'comment') draft.comment(each.text);
    else if (each.kind === 'job') addJob(each, nameOf.get(each) ?? '', crontab, settings, draft, options);
    else {
      settings.review(each.line, each.name, each.value);
      if (!fileWide) settings.set(each.line, each.name, each.value);
    }
  }
}

function addJob(
  job: JobLine,
  name: string,
  { flavor, assumed }: Crontab,
  settings: Settings,
  draft: Draft,
  options: CrontabOptions,
): void {
  const { line, user, flags, command, stdin } = job;
  const schedule = draft.check(line, () => scheduleOf(job.timing, flavor, (text) => draft.warn(line, text)));
  if (schedule === undefined) {
    draft.comment(maskText(job.text));
    return;
  }
  const suspect = options.system === undefined && user === undefined ? suspectedUser(command) : undefined;
  if (user !== undefined) {
    const advice = `run a worker as that user with --queue ${draft.queueOf(user)}`;
    draft.warnOnce(line, `commands run as their worker's user, not as ${quote(user)}: ${advice}`);
  } else if (suspect) {
    draft.warnOnce(line, `the command starts with ${quote(suspect)}; if that is a user, import with --system`);
  } else if (assumed && dependsOnFlavor(command, settings)) {
    draft.warnOnce(
      line,
      `commands start in the home directory with cron's own PATH, and this one may need the container's: ` +
        'say whose crontab this is with --flavor cron, busybox or supercronic',
    );
  }
  if (job.badCut) {
    draft.warn(
      line,
      `cron cuts a command at its first %, which here ${job.badCut}; write \\% for a percent sign, or give --flavor busybox or supercronic if the crontab is theirs`,
    );
  }
  for (const flag of new Set(flags.replaceAll('s', ''))) {
    if (flag !== 'n' && flag !== 'q') throw draft.refuse(line, `-${flag} is not one of cron's flags: -n, -q or -s`);
    draft.warnOnce(line, `the flag -${flag} is left out: it only limits cron's ${flag === 'n' ? 'mail' : 'log'}`);
  }
  const { timezone, jitter } = settings;
  const overlap = flags.includes('s') || !flavor.overlaps ? 'skip' : undefined;
  draft.add({
    line,
    name,
    named: job.chosen !== undefined,
    user,
    // Cron does not make up for a run that it missed.
    schedule: { schedule, timezone, catchup: 'none', overlap, jitter },
    inline: true,
    handler: { command, ...settings.surroundings(), stdin: stdin && literal(stdin) },
  });
}

/** Whether a program is looked for on a PATH that the crontab does not set, or in a directory that it does not name. */
function dependsOnFlavor(command: string, settings: Settings): boolean {
  const programs = programsOf(command);
  return programs.some((program) =>
    program.includes('/')
      ? !/^[/~$]/.test(program) && !programs.includes('cd') && !settings.has('HOME')
      : !ALWAYS_FOUND.has(program) && !settings.has('PATH'),
  );
}
