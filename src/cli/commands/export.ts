import type { Command } from 'commander';
import { exportProject } from '../../client/project/export.js';
import { jsonOption } from '../options.js';
import { examples } from '../subcommands.js';
import { withStore } from '../with-store.js';

export function exportCommand(command: Command): void {
  command
    .description(
      'Print the queues, workflows and schedules as an ajc.yaml that restores them. Payloads are not masked.',
    )
    .addOption(jsonOption())
    .action(async (flags: { json?: boolean }) => {
      process.stdout.write(await withStore(command, (store) => exportProject(store, flags)));
    });
  examples(command, 'ajc export > ajc.yaml', 'ajc export --context old | ajc apply --context new -f -');
}
