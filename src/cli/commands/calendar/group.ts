import type { Command } from 'commander';
import { examples, subcommand } from '../../subcommands.js';

export function calendar(command: Command): void {
  command.description(
    'Manage calendars: named dates and times, such as holidays, that a schedule leaves out with --except.',
  );
  examples(
    command,
    'ajc calendar add holidays --date 2027-01-01 --date 2027-03-26',
    'ajc cron add report "0 9 * * mon-fri" report:build --except holidays',
  );

  subcommand(command, 'add new a', 'Add a calendar', async () => (await import('./edit.js')).add);
  subcommand(command, 'list ls', 'List calendars', async () => (await import('./view.js')).list);
  subcommand(command, 'view show v', 'Show a calendar', async () => (await import('./view.js')).view);
  subcommand(command, 'update', 'Add to a calendar, or remove from it', async () => (await import('./edit.js')).update);
  subcommand(command, 'delete del rm', 'Delete a calendar', async () => (await import('./edit.js')).remove);
}
