/** `postgres install` and `uninstall`. */
import type { Command } from 'commander';
import { installSchema, installScript, requireEmpty, uninstallSchema } from '../../../postgres/install.js';
import { SCHEMA_VERSION } from '../../../postgres/sql/schema.js';
import { listTriggers } from '../../../postgres/triggers.js';
import { checkVersion, installedVersion } from '../../../postgres/version.js';
import { confirm } from '../../confirm.js';
import { globalsOf } from '../../globals.js';
import { forceOption } from '../../options.js';
import { print } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withDatabase } from './database.js';

export function install(command: Command): void {
  command
    .description('Create or upgrade the ajc schema. It needs no superuser and no extension, and is safe to repeat.')
    .option('--print', 'print the SQL for a migration tool, and connect to nothing')
    .option('--move', 'give an outbox that exists to the namespace of this command; stop its relays first')
    .action(async (flags: { print?: boolean; move?: boolean }) => {
      const options = { namespace: globalsOf(command).namespace || undefined, move: flags.move };
      if (flags.print) return print(installScript(options).split('\n'));
      const before = await withDatabase(command, (session) => installSchema(session, options));
      const outcome = before === SCHEMA_VERSION ? 'is up to date' : `was ${before === 0 ? 'installed' : 'upgraded'}`;
      print(`The ajc schema ${outcome}, at version ${SCHEMA_VERSION}`);
      if (options.namespace) print(`Its outbox is for the namespace ${options.namespace}`);
    });
  examples(
    command,
    'ajc postgres install --url postgres://app@localhost/shop',
    'ajc postgres install --print > ajc.sql',
  );
}

export function uninstall(command: Command): void {
  command
    .description('Remove the ajc schema and its triggers. It refuses while any row waits or is set aside.')
    .addOption(forceOption())
    .action(({ force }: { force?: boolean }) =>
      withDatabase(command, async (session) => {
        const version = await installedVersion(session);
        if (version === 0) return print('The ajc schema is not installed');
        checkVersion(session, version);
        await requireEmpty(session);
        const triggers = await listTriggers(session);
        await confirm(`remove the ajc schema and ${triggers.length} trigger(s) from ${session.server}`, force);
        await uninstallSchema(session, triggers);
        print(`The ajc schema was removed, with ${triggers.length} trigger(s)`);
      }),
    );
  examples(command, 'ajc postgres uninstall -f');
}
