import type { Command } from 'commander';
import { permissionsFile } from '../../client/permissions/file.js';
import { globalsOf } from '../globals.js';
import { print } from '../output.js';
import { examples } from '../subcommands.js';

export function permissions(command: Command): void {
  command
    .description('Print a nats-server configuration with one user for each role. It connects to nothing.')
    .argument('[namespaces...]', 'the namespaces to give users; "" is none (default: that of --namespace)')
    .action((namespaces: string[]) =>
      print(permissionsFile(namespaces.length > 0 ? namespaces : [globalsOf(command).namespace ?? ''])),
    );
  examples(command, 'ajc permissions > nats-permissions.conf', 'ajc permissions shop billing > nats-permissions.conf');
}
