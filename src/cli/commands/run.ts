import { type Command, Option } from 'commander';
import type { AlerterOptions } from '../../alerts/alerter.js';
import { invalid } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { outlastOutage } from '../../client/connection.js';
import { checkApplicable } from '../../client/project/apply.js';
import { deleteDropped, leftBehind } from '../../client/project/dropped.js';
import { fileAlerts, loadAlerts } from '../../client/project/file-alerts.js';
import { FLAVORS } from '../../config/import/flavor.js';
import type { Project } from '../../config/project/project.js';
import { type CrontabSettings, readRunnable } from '../../config/runnable.js';
import { readCandidate } from '../../election/election.js';
import { startScheduler } from '../../scheduler/scheduler.js';
import { MAX_CONCURRENCY, readWorkerOptions, type WorkerOptions } from '../../worker/options.js';
import { type Daemon, runDaemon } from '../daemon.js';
import { usageError } from '../errors.js';
import { applyAndLog, takeOverOption, withFileWork } from '../file.js';
import { FileFollower } from '../follow-files.js';
import { allowUnsignedOption, signOption, verifyOption } from '../globals.js';
import { choiceOption, durationOption, integerOption, listOption, monitorOption } from '../options.js';
import { Staff } from '../staff.js';
import { examples, share } from '../subcommands.js';
import { surviveStrayErrors } from './worker/stray-errors.js';

/** Cron starts every job that is due, however many are running. */
const CONCURRENCY = 100;

interface RunFlags extends CrontabSettings {
  file: string;
  alerts?: string;
  owner?: string;
  prune: boolean;
  takeOver?: boolean;
  name?: string;
  queue?: string[];
  concurrency?: number;
  grace?: number;
  allowUnsigned?: boolean;
  monitor?: string;
}

/** One reading of the files. */
interface Plan {
  project: Project;
  prune: boolean;
  work: WorkerOptions | undefined;
  alerts: AlerterOptions | undefined;
}

export function run(command: Command): void {
  command
    .description(
      'Apply a file, and run a scheduler, a worker and its alerts. Start it on several hosts, and each job runs on one of them. It reloads the file when that changes, and on SIGHUP.',
    )
    .option('-f, --file <path>', 'an ajc.yaml or a crontab', 'ajc.yaml')
    .option('--alerts <path>', 'take the alerts from this other ajc.yaml, as a crontab must')
    .option('--owner <name>', 'the "name" of a file that has none; what leaves a named file is deleted')
    .option('--no-prune', 'delete no schedule or workflow that has left the file')
    .addOption(takeOverOption())
    .option('--name <name>', 'name to show in "ajc workers" (default: the host\'s)')
    .addOption(listOption('-q, --queue <name>', "queue to take from; repeat it or use commas (default: the file's)"))
    .addOption(
      integerOption('--concurrency <count>', `tasks at once (default: ${CONCURRENCY})`, {
        min: 1,
        max: MAX_CONCURRENCY,
      }),
    )
    .addOption(durationOption('--grace <duration>', 'how long running tasks may finish after SIGTERM (default: 30s)'))
    .addOption(allowUnsignedOption())
    .addOption(monitorOption())
    .action((flags: RunFlags) => {
      if (flags.file === '-' || flags.alerts === '-')
        throw usageError('give a file that can be read again, not standard input');
      return runDaemon(command, { monitor: flags.monitor }, (daemon) => serve(daemon, flags));
    });
  const forCrontab = [
    new Option('--timezone <zone>', "zone of its times (default: this host's)"),
    choiceOption('--flavor <flavor>', 'whose crontab it is (default: detected, else cron)', Object.keys(FLAVORS)),
    new Option('--system', 'it has a user column, as /etc/crontab has (default: detected)'),
    new Option('--no-system', 'it has none'),
  ];
  for (const option of forCrontab) command.addOption(option.helpGroup('For a crontab:'));
  share(command, [signOption(), verifyOption()]);
  examples(command, 'ajc run -f ajc.yaml', 'ajc run -f /etc/ajc/crontab --owner web --alerts /etc/ajc/alerts.yaml');
}

async function serve(daemon: Daemon, flags: RunFlags): Promise<void> {
  const { log, signal } = daemon;
  const { name } = readCandidate({ name: flags.name });
  const files = await FileFollower.of([flags.file, flags.alerts].flatMap((path) => path ?? []));
  process.on('SIGHUP', files.ask);
  let plan = await readPlan(flags, log);
  surviveStrayErrors(log);
  const store = await daemon.connect();
  const staff = new Staff(store, daemon, flags.grace);
  const carryOut = async ({ project, prune, work, alerts }: Plan): Promise<void> => {
    // Nothing that is running is replaced unless the file has been applied. A job that is new waits for its worker.
    await applyAndLog(store, project, { prune, takeOver: flags.takeOver }, signal);
    await staff.alert(alerts);
    await staff.employ(work);
  };
  let scheduling: Promise<void> | undefined;
  try {
    await carryOut(plan);
    scheduling = (await startScheduler(store, { name, signal })).closed;
    daemon.ready();
    const strays = await outlastOutage(store, () => leftBehind(store, plan.project), signal);
    if (strays) log.warn({}, strays);
    await files.follow(store, signal, async () => {
      const before = plan;
      const saved = await readPlan(flags, log);
      await carryOut(saved);
      plan = saved;
      if (flags.prune) await outlastOutage(store, () => deleteDropped(store, before.project, saved.project), signal);
      return saved.project.file;
    });
  } finally {
    daemon.stop();
    await Promise.all([scheduling, staff.dismiss()]);
  }
}

async function readPlan(flags: RunFlags, log: Logger): Promise<Plan> {
  const { name, queue, allowUnsigned, flavor, system, timezone, concurrency = CONCURRENCY } = flags;
  const { project, warnings, othersQueues } = await readRunnable(flags.file, { flavor, system, timezone }, flags.owner);
  for (const warning of warnings) log.warn({}, warning);
  const prune = flags.prune && project.name() !== undefined;
  checkApplicable(project, { prune });
  if (flags.alerts !== undefined && project.alerts.length > 0)
    throw invalid(`${project.file} has alerts, so leave out --alerts`);
  const alerts = flags.alerts === undefined ? await fileAlerts(project) : await loadAlerts(flags.alerts);

  const { module, queues: all } = await withFileWork(project, { queues: queue });
  const queues = queue ?? all.filter((each) => !othersQueues.includes(each));
  const work = module && queues.length > 0 ? { ...module, queues, concurrency, name, allowUnsigned } : undefined;
  if (work) readWorkerOptions(work);
  else log.warn({}, `${project.file} has no command or handler for this process, so other workers must run its tasks`);
  return { project, prune, work, alerts: alerts && { ...alerts, name } };
}
