import type { Command } from 'commander';
import { signOption, verifyOption } from '../../globals.js';
import { examples, share, subcommand } from '../../subcommands.js';

export function workflow(command: Command): void {
  command.description('Run and inspect workflows. Declare them in ajc.yaml, and store them with "ajc apply".');
  share(command, [signOption(), verifyOption()]);
  examples(command, 'ajc workflow run nightly --wait', 'ajc workflow list --state failed');

  subcommand(command, 'run', 'Start a run', async () => (await import('./run.js')).run);
  subcommand(command, 'list ls', 'List workflows and their runs', async () => (await import('./list.js')).list);
  subcommand(command, 'view show v', 'Show a workflow or a run', async () => (await import('./view.js')).view);
  subcommand(command, 'graph', 'Print a diagram as DOT or Mermaid', async () => (await import('./view.js')).graph);
  subcommand(command, 'retry', 'Resume a run from its failed steps', async () => (await import('./run.js')).retry);
  subcommand(command, 'cancel', 'Stop a run', async () => (await import('./remove.js')).cancel);
  subcommand(command, 'delete del rm', 'Delete a workflow', async () => (await import('./remove.js')).remove);
}
