import type { Command } from 'commander';
import { invalid } from '../../base/errors.js';
import { examples, subcommand } from '../subcommands.js';

const INSTEAD = 'ajc worker --handlers handlers.js';

/** The Go tool's `package docker`, kept so that a script that calls it learns what to do. */
export function packageCommand(command: Command): void {
  examples(command, INSTEAD);
  subcommand(command, 'docker', 'Replaced by "ajc worker"', async () => docker);
}

function docker(command: Command): void {
  command
    .allowUnknownOption()
    .allowExcessArguments()
    .action(() => {
      throw invalid(`there is no Go program to package: put your handlers in an image with ajc, and run "${INSTEAD}"`);
    });
  examples(command, INSTEAD);
}
