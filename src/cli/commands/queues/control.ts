/** `queue pause`, `resume`, `purge` and `delete`. */
import type { Command } from 'commander';
import { quote } from '../../../base/text.js';
import { getQueue } from '../../../client/queues/read.js';
import { deleteQueue, purgeQueue, setQueuePaused } from '../../../client/queues/write.js';
import { confirm } from '../../confirm.js';
import { forceOption } from '../../options.js';
import { print } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

export function pause(command: Command): void {
  command.description(
    'Stop handing out its tasks. It still takes new ones, and running ones finish. Go workers go on.',
  );
  definePause(command, true);
}

export function resume(command: Command): void {
  definePause(command, false);
}

function definePause(command: Command, paused: boolean): void {
  command.argument('<name>', 'name of the queue').action(async (name: string) => {
    await withStore(command, (store) => setQueuePaused(store, name, paused));
    print(`Queue ${name} was ${paused ? 'paused' : 'resumed'}`);
  });
  examples(command, `ajc queue ${command.name()} EMAIL`);
}

export function purge(command: Command): void {
  command
    .description('Cancel the tasks that are ready or waiting in a queue. Running ones finish.')
    .argument('<name>', 'name of the queue')
    .addOption(forceOption())
    .action((name: string, { force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        const { ready, waiting } = await getQueue(store, name);
        await confirm(`cancel ${ready + waiting} task(s) in the queue ${quote(name)}`, force);
        print([`Queue ${name} was purged`, `Cancelled ${await purgeQueue(store, name)} task(s)`]);
      }),
    );
  examples(command, 'ajc queue purge EMAIL -f');
}

export function remove(command: Command): void {
  command
    .description('Cancel all unfinished tasks of a queue, running ones too, and delete it.')
    .argument('<name>', 'name of the queue')
    .addOption(forceOption())
    .action((name: string, { force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        const { entries, waiting } = await getQueue(store, name);
        await confirm(`delete the queue ${quote(name)} and cancel its ${entries + waiting} task(s)`, force);
        print([`Queue ${name} was removed`, `Cancelled ${await deleteQueue(store, name)} task(s)`]);
      }),
    );
  examples(command, 'ajc queue delete EMAIL -f');
}
