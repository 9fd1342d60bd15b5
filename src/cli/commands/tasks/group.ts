import type { Command } from 'commander';
import { signOption, verifyOption } from '../../globals.js';
import { examples, share, subcommand } from '../../subcommands.js';

export function tasks(command: Command): void {
  share(command, [signOption(), verifyOption()]);
  examples(command, 'ajc task add email:new \'{"to":"ann@example.net"}\'', 'ajc task list --state expired');

  subcommand(command, 'add new a enqueue', 'Enqueue a task', async () => (await import('./add.js')).add);
  subcommand(command, 'view show v info i', 'Show a task', async () => (await import('./view.js')).view);
  subcommand(command, 'list ls', 'List tasks, newest first', async () => (await import('./list.js')).list);
  subcommand(command, 'logs log', 'Show what a task printed', async () => (await import('./logs.js')).taskLogs);
  subcommand(command, 'watch', 'Follow changes of state', async () => (await import('./watch.js')).watch);
  subcommand(command, 'retry', 'Run tasks again', async () => (await import('./retry.js')).retry);
  subcommand(command, 'cancel', 'Stop a task', async () => (await import('./remove.js')).cancel);
  subcommand(command, 'delete del rm', 'Delete a task', async () => (await import('./remove.js')).remove);
  subcommand(command, 'purge', 'Delete every task', async () => (await import('./remove.js')).purge);
  subcommand(command, 'initialize', 'Create the storage', async () => (await import('./storage.js')).initialize);
  subcommand(
    command,
    'configure config cfg',
    'Change the storage',
    async () => (await import('./storage.js')).configure,
  );
  subcommand(
    command,
    'process',
    'Run a command for each task',
    async () => (await import('../worker/process.js')).processTasks,
  );
  subcommand(command, 'cron c', 'Manage schedules', async () => (await import('../cron/group.js')).cron);
}
