import type { Command } from 'commander';
import { signOption } from '../../globals.js';
import { examples, share, subcommand } from '../../subcommands.js';

export function cron(command: Command): void {
  share(command, [signOption()]);
  examples(command, 'ajc cron add nightly "0 2 * * *" report:build --timezone Europe/Berlin', 'ajc cron list');

  subcommand(command, 'add new a', 'Add a schedule', async () => (await import('./definition.js')).add);
  subcommand(command, 'list ls', 'List schedules', async () => (await import('./list.js')).list);
  subcommand(command, 'view show v', 'Show a schedule', async () => (await import('./view.js')).view);
  subcommand(command, 'update', 'Change a schedule', async () => (await import('./definition.js')).update);
  subcommand(command, 'delete del rm', 'Delete a schedule', async () => (await import('./remove.js')).remove);
  subcommand(command, 'pause', 'Pause one schedule or many', async () => (await import('./pause.js')).pause);
  subcommand(
    command,
    'resume',
    'Resume one schedule or many, from now',
    async () => (await import('./pause.js')).resume,
  );
  subcommand(command, 'trigger', 'Run a schedule now', async () => (await import('./manual.js')).trigger);
  subcommand(command, 'backfill', 'Run a schedule for past times', async () => (await import('./manual.js')).backfill);
  subcommand(
    command,
    'rewind',
    'Recover from a clock that was ahead',
    async () => (await import('./manual.js')).rewind,
  );
  subcommand(command, 'history', 'Show the runs of a schedule', async () => (await import('./history.js')).history);
  subcommand(
    command,
    'logs log',
    'Show what the last run printed',
    async () => (await import('../tasks/logs.js')).cronLogs,
  );
  subcommand(command, 'next', 'Show when an expression is due', async () => (await import('./next.js')).next);
  subcommand(
    command,
    'import',
    'Convert a crontab or CronJobs',
    async () => (await import('./import.js')).importCommand,
  );
  subcommand(command, 'scheduler', 'Run a scheduler', async () => (await import('./scheduler.js')).scheduler);
}
