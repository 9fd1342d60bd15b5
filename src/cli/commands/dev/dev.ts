import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import type { AlerterOptions } from '../../../alerts/alerter.js';
import { aborted } from '../../../base/async.js';
import { formatDuration } from '../../../base/duration.js';
import { AjcError, messageOf } from '../../../base/errors.js';
import { defaultDataDirectory } from '../../../local/directories.js';
import { startScheduler } from '../../../scheduler/scheduler.js';
import type { ApiServer } from '../../../server/listen.js';
import type { Store } from '../../../store/store.js';
import { loadHandlerModule } from '../../../worker/handlers/module.js';
import { readWorkerOptions } from '../../../worker/options.js';
import { type Daemon, runDaemon } from '../../daemon.js';
import { FileFollower } from '../../follow-files.js';
import { connectOptionsOf, globalsOf } from '../../globals.js';
import { durationOption, integerOption, listOption, monitorOption } from '../../options.js';
import { print, printLabels } from '../../output.js';
import { Staff } from '../../staff.js';
import { examples } from '../../subcommands.js';
import { confineTo, type DevBroker, findOrStartBroker, whyOthersMiss } from './broker.js';
import { DEFAULT_HTTP_PORT, serveDashboard } from './dashboard.js';
import { addDemo, removeDemo } from './demo.js';
import { DevFile } from './file.js';
import { Employer } from './step-aside.js';
import { chooseWork, requestedWork, standIn, type Work, type WorkRequest } from './work.js';

interface DevFlags {
  port: number;
  httpPort?: number;
  data?: string;
  for?: number;
  demo?: boolean;
  file?: string;
  handlers?: string;
  queue?: string[];
  worker: boolean;
  scheduler: boolean;
  monitor?: string;
}

export function dev(command: Command): void {
  command
    .description(
      'Run a local nats-server, a scheduler, a worker and the dashboard. A server already on the port is used instead.',
    )
    .addOption(integerOption('--port <port>', 'port on 127.0.0.1, or 0 for any', { max: 65_535 }).default(4222))
    .addOption(
      integerOption(
        '--http-port <port>',
        `port of the dashboard and the API (default: ${DEFAULT_HTTP_PORT}, or any if that is taken)`,
        { max: 65_535 },
      ),
    )
    .option('--data <directory>', `where the server keeps its data (default: ${defaultDataDirectory()})`)
    .addOption(durationOption('--for <duration>', 'stop by itself after this long'))
    .option('--demo', 'add a schedule that fires every second and a small workflow, and remove them on exit')
    .option('-f, --file <path>', 'run this ajc.yaml or crontab, again whenever it is saved')
    .option('--handlers <file>', 'module that maps task types to functions; without it, tasks are logged and completed')
    .addOption(listOption('-q, --queue <name>', 'queue to work on; repeat it or use commas (default: DEFAULT)'))
    .addOption(
      new Option('--no-worker', 'run no worker, and leave every task to your own').conflicts([
        'handlers',
        'queue',
        'demo',
      ]),
    )
    .addOption(new Option('--no-scheduler', 'run no scheduler, and leave every schedule to your own').conflicts('demo'))
    .addOption(monitorOption())
    .action((flags: DevFlags) =>
      runDaemon(command, { monitor: flags.monitor, metrics: true, logFormat: 'text' }, (daemon) =>
        run(command, daemon, flags),
      ),
    );
  examples(
    command,
    'ajc dev',
    'ajc dev -f ajc.yaml',
    'ajc dev --handlers ./handlers.js --queue EMAIL',
    'ajc dev --demo --for 10s',
  );
}

async function run(command: Command, daemon: Daemon, flags: DevFlags): Promise<void> {
  const data = resolve(flags.data ?? defaultDataDirectory());
  const broker = await findOrStartBroker(daemon, flags.port, data);
  let store: Store | undefined;
  let http: ApiServer | undefined;
  try {
    void broker.own?.exited.then(daemon.stop);
    const given = connectOptionsOf(command);
    const elsewhere = await whyOthersMiss(broker.url, given);
    confineTo(broker.url);
    // Loaded only now, because a module may connect as it loads.
    const module = flags.handlers === undefined ? undefined : await loadHandlerModule(flags.handlers);
    const asked: WorkRequest = { module, queues: flags.queue, demo: flags.demo, noWorker: !flags.worker };
    const files = await FileFollower.of(flags.file === undefined ? [] : [flags.file]);
    const read = (path: string): Promise<DevFile> => DevFile.read(path, asked, daemon.log);
    const file = flags.file === undefined ? undefined : await read(flags.file);
    const request = file?.request ?? asked;
    readWorkerOptions(requestedWork(request).options);

    store = await daemon.connect({ ...(broker.own ? {} : given), context: undefined, servers: broker.url });
    // One that was killed has left its demonstration behind.
    if (broker.own) await removeDemo(store);
    const work = await chooseWork(store, broker.own !== undefined, request);
    await file?.apply(store, broker.own !== undefined, daemon.signal);
    const follow =
      file && followerOf(files, () => read(flags.file ?? ''), store, broker.own !== undefined, work, daemon.signal);
    const { meter, log } = daemon;
    const { secretKeys } = globalsOf(command);
    http = await serveDashboard(flags.httpPort, { meter, log, secretKeys });
    http.attach(store);
    const dashboard = http.url;
    await serve(daemon, store, work, { ...flags, follow, alerts: file?.alerts }, (demo) => {
      printStanding(broker, data, work, dashboard);
      printAdvice({ url: broker.url, elsewhere, demo, runFor: flags.for, declared: file?.project.schedules[0]?.name });
    });
  } finally {
    await http?.close();
    await store?.close();
    await broker.own?.stop();
  }
  const exit = await broker.own?.exited;
  if (exit && !exit.requested) throw new AjcError('internal', `nats-server stopped unexpectedly: ${exit.reason}`);
}

/** Follows the file until the daemon stops, and changes the staff after each save. */
type Follower = (staff: Staff, employer: Employer) => Promise<void>;

function followerOf(
  files: FileFollower,
  read: () => Promise<DevFile>,
  store: Store,
  ownServer: boolean,
  work: Work,
  signal: AbortSignal,
): Follower {
  return (staff, employer) =>
    files.follow(store, signal, async () => {
      const saved = await read();
      // Whether a server may be given the stand-in was decided before the file's own schedules made it look in use.
      const mayStandIn = ownServer || work.options?.handlers[''] === standIn[''];
      const { options } = await chooseWork(store, mayStandIn, saved.request);
      await saved.apply(store, ownServer, signal);
      await staff.alert(saved.alerts);
      await employer.employ(options);
      return saved.project.file;
    });
}

/** Runs the scheduler, the worker and the demonstration until the daemon stops. */
async function serve(
  daemon: Daemon,
  store: Store,
  { options }: Work,
  flags: DevFlags & { follow?: Follower; alerts?: AlerterOptions },
  announce: (demo?: string) => void,
): Promise<void> {
  const { signal, log } = daemon;
  const demoQueue = flags.demo ? options?.queues[0] : undefined;
  const demo = demoQueue && (await addDemo(store, demoQueue));
  const staff = new Staff(store, daemon);
  const employer = new Employer(store, staff, signal);
  let scheduling: Promise<void> | undefined;
  try {
    announce(demo);
    await staff.alert(flags.alerts);
    await employer.employ(options);
    if (flags.scheduler) scheduling = (await startScheduler(store, { signal })).closed;
    daemon.ready();
    if (flags.for !== undefined) store.clock.setTimer(flags.for, daemon.stop);
    await flags.follow?.(staff, employer);
    await aborted(signal);
  } finally {
    daemon.stop();
    await Promise.all([scheduling, staff.dismiss()]);
    if (demo) {
      await removeDemo(store, demo).catch((error: unknown) =>
        log.warn({}, `Could not remove the demonstration ${demo}: ${messageOf(error)}`),
      );
    }
  }
}

function printStanding({ url, version, own }: DevBroker, data: string, work: Work, dashboard: string): void {
  print(
    own
      ? `Started nats-server ${version} at ${url}`
      : `A server already answers at ${url} (nats-server ${version}); using it`,
  );
  print();
  printLabels([
    ['Dashboard', dashboard],
    ['Namespace', process.env.AJC_NAMESPACE],
    ['Data', own && data],
    ['Worker', work.description],
  ]);
}

function printAdvice({
  url,
  elsewhere,
  demo,
  runFor,
  declared,
}: {
  url: string;
  elsewhere?: string;
  demo?: string;
  runFor?: number;
  /** The first schedule of the file. */
  declared?: string;
}): void {
  // Under `npm start` the command is in the checkout, and may not be on the PATH.
  const ajc = process.env.npm_package_name === 'ajc' ? 'node bin/ajc.js' : 'ajc';
  const suggestions = [
    elsewhere && `export NATS_URL=${url}`,
    process.env.AJC_NAMESPACE && `export AJC_NAMESPACE=${process.env.AJC_NAMESPACE}`,
    declared
      ? `${ajc} cron trigger ${declared} --wait`
      : `${ajc} cron add hello "@every 5s" greet --payload '{"name":"world"}'`,
    `${ajc} cron list`,
    `${ajc} cron history ${declared ?? demo ?? 'hello'}`,
    `${ajc} task list`,
  ];
  if (demo) print(['', `The schedule "${demo}" fires every second, and is removed on exit.`]);
  if (elsewhere) print(['', elsewhere]);
  print(['', 'Try these in another terminal:', '', ...suggestions.flatMap((line) => (line ? `  ${line}` : [])), '']);
  print([runFor === undefined ? 'Ctrl-C stops it.' : `It stops after ${formatDuration(runFor)}.`, '']);
}
