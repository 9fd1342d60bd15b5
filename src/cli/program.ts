import { Command } from 'commander';
import { VERSION } from '../base/version.js';
import { enterNamespace, globalOptions } from './globals.js';
import { examples, formatHelp, share, subcommand } from './subcommands.js';

/** The `ajc` command. Its subcommands are only names until the command line reaches one. */
export function createProgram(): Command {
  const program = new Command('ajc')
    .description('A clustered cron scheduler and task workers on NATS JetStream')
    .version(VERSION, '--version', 'print the version')
    .helpOption('-h, --help', 'show this help')
    .helpCommand(false)
    .enablePositionalOptions()
    .configureHelp({ formatHelp, subcommandTerm: (command) => [command.name(), ...command.aliases()].join(', ') })
    .configureOutput({ outputError: () => {} })
    .hook('preAction', (_, command) => enterNamespace(command))
    .exitOverride();
  share(program, globalOptions());
  examples(program, 'ajc dev', 'ajc cron add nightly "0 2 * * *" report:build', 'ajc cron list');

  subcommand(
    program,
    'dev',
    'Run a local server, a scheduler and a worker',
    async () => (await import('./commands/dev/dev.js')).dev,
  );
  subcommand(
    program,
    'run',
    'Run all that a file declares, in production',
    async () => (await import('./commands/run.js')).run,
  );
  subcommand(program, 'tasks task t', 'Manage tasks', async () => (await import('./commands/tasks/group.js')).tasks);
  subcommand(
    program,
    'queues queue q',
    'Manage queues',
    async () => (await import('./commands/queues/group.js')).queues,
  );
  subcommand(program, 'cron', 'Manage schedules', async () => (await import('./commands/cron/group.js')).cron);
  subcommand(
    program,
    'calendar calendars',
    'Manage holidays and other times to leave out',
    async () => (await import('./commands/calendar/group.js')).calendar,
  );
  subcommand(
    program,
    'workflow workflows wf',
    'Manage workflows',
    async () => (await import('./commands/workflow/group.js')).workflow,
  );
  subcommand(
    program,
    'alerts alert',
    'List and test alerts',
    async () => (await import('./commands/alerts.js')).alerts,
  );
  subcommand(
    program,
    'scheduler',
    'Run a scheduler',
    async () => (await import('./commands/cron/scheduler.js')).scheduler,
  );
  subcommand(
    program,
    'info',
    'Show the storage and the leaders',
    async () => (await import('./commands/info.js')).info,
  );
  subcommand(program, 'worker', 'Run a worker', async () => (await import('./commands/worker/worker.js')).worker);
  subcommand(
    program,
    'workers',
    'List live workers and schedulers',
    async () => (await import('./commands/workers.js')).workers,
  );
  subcommand(
    program,
    'package',
    'Replaced by "ajc worker"',
    async () => (await import('./commands/package.js')).packageCommand,
  );
  subcommand(
    program,
    'server',
    'Run the HTTP API and the dashboard',
    async () => (await import('./commands/server/group.js')).server,
  );
  subcommand(
    program,
    'postgres',
    'Enqueue from PostgreSQL',
    async () => (await import('./commands/postgres/group.js')).postgres,
  );
  subcommand(program, 'apply', 'Apply an ajc.yaml', async () => (await import('./commands/apply.js')).apply);
  subcommand(
    program,
    'export',
    'Print the definitions as an ajc.yaml',
    async () => (await import('./commands/export.js')).exportCommand,
  );
  subcommand(
    program,
    'doctor',
    'Check the system and say what to fix',
    async () => (await import('./commands/doctor.js')).doctor,
  );
  subcommand(
    program,
    'permissions',
    'Print NATS users for the roles',
    async () => (await import('./commands/permissions.js')).permissions,
  );
  subcommand(
    program,
    'completion',
    'Print a script for shell completion',
    async () => (await import('./commands/completion.js')).completion,
  );
  return program;
}
