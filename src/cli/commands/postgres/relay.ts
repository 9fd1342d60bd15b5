import type { Command } from 'commander';
import { HOUR, MINUTE, SECOND } from '../../../base/duration.js';
import { Relay } from '../../../postgres/relay/relay.js';
import { runDaemon } from '../../daemon.js';
import { globalsOf, signOption } from '../../globals.js';
import { durationOption, monitorOption } from '../../options.js';
import { examples, share } from '../../subcommands.js';
import { addressOf } from './database.js';

interface RelayFlags {
  poll?: number;
  lease?: number;
  listen: boolean;
  monitor?: string;
}

export function relay(command: Command): void {
  command
    .description('Turn each committed row of the outbox into exactly one task. Run as many relays as you like.')
    .addOption(
      durationOption('--poll <duration>', 'how often to look for rows that were not announced (default: 1s)', {
        min: 10,
        max: HOUR,
      }),
    )
    .option('--no-listen', 'only poll, as behind a pooler in transaction mode')
    .addOption(
      durationOption('--lease <duration>', 'how long the others wait for a silent relay, 1s to 1m (default: 30s)', {
        min: SECOND,
        max: MINUTE,
      }),
    )
    .addOption(monitorOption())
    .action(async ({ monitor, poll, lease, listen }: RelayFlags) => {
      const address = await addressOf(command);
      const namespace = globalsOf(command).namespace || undefined;
      await runDaemon(command, { monitor }, async ({ connect, ready, signal, log, meter }) => {
        const running = new Relay({ address, namespace, poll, lease, listen, log, meter, signal });
        ready(() => running.obstacle);
        await running.run(connect());
      });
    });
  share(command, [signOption()]);
  examples(command, 'ajc postgres relay --monitor 8080', 'ajc postgres relay --no-listen --poll 200ms');
}
