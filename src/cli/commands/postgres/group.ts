import { type Command, Option } from 'commander';
import { examples, share, subcommand } from '../../subcommands.js';

export function postgres(command: Command): void {
  command.description('Add tasks in a PostgreSQL transaction, from SQL or on a row change, and relay them to NATS');
  share(command, [
    new Option('--url <url>', 'the database (env: DATABASE_URL, or PGHOST and the other PG* variables)'),
  ]);
  examples(command, 'ajc postgres install --url postgres://app@localhost/shop', 'ajc postgres relay');

  subcommand(command, 'install', 'Create or upgrade the ajc schema', async () => (await import('./schema.js')).install);
  subcommand(command, 'relay', 'Move committed rows to NATS', async () => (await import('./relay.js')).relay);
  subcommand(command, 'status', 'Show waiting and set-aside rows', async () => (await import('./status.js')).status);
  subcommand(command, 'put-back', 'Try set-aside rows again', async () => (await import('./status.js')).putBackCommand);
  subcommand(
    command,
    'trigger triggers',
    'Add tasks on row changes',
    async () => (await import('./trigger.js')).trigger,
  );
  subcommand(command, 'uninstall', 'Remove the ajc schema', async () => (await import('./schema.js')).uninstall);
}
