/** `workflow cancel` and `delete`. */
import type { Command } from 'commander';
import { quote } from '../../../base/text.js';
import { deleteWorkflow, getWorkflow } from '../../../client/workflows/catalog.js';
import { cancelRun } from '../../../client/workflows/runs.js';
import { confirm } from '../../confirm.js';
import { forceOption } from '../../options.js';
import { print } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

export function cancel(command: Command): void {
  command
    .description('End a run and its unfinished steps, aborting those that are running. It can still be retried.')
    .argument('<run>', 'id of the run')
    .option('--reason <text>', 'why, kept as its error')
    .action((id: string, { reason }: { reason?: string }) =>
      withStore(command, async (store) => print(`Cancelled run ${(await cancelRun(store, id, reason)).id}`)),
    );
  examples(command, 'ajc workflow cancel 3NljwFuz7OuLuiQfEjidxYzzIsr --reason "wrong day"');
}

export function remove(command: Command): void {
  command
    .description('Delete a workflow that no schedule starts. Its runs stay, and those under way go on.')
    .argument('<workflow>', 'name of the workflow')
    .addOption(forceOption())
    .action((name: string, { force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        await getWorkflow(store, name);
        await confirm(`delete the workflow ${quote(name)}`, force);
        await deleteWorkflow(store, name);
        print(`Removed workflow ${name}`);
      }),
    );
  examples(command, 'ajc workflow delete nightly -f');
}
