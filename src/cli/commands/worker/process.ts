import { accessSync, constants, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { invalid } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { commandHandler } from '../../../worker/handlers/command.js';
import { requestReplyHandler } from '../../../worker/handlers/request-reply.js';
import { MAX_CONCURRENCY } from '../../../worker/options.js';
import { usageError } from '../../errors.js';
import { parseInteger } from '../../options.js';
import { masked } from '../../output.js';
import { examples } from '../../subcommands.js';
import { addRunOptions, type RunFlags, runWorker } from './run.js';

export function processTasks(command: Command): void {
  command
    .description('Run a worker that hands each task to one program, or with --remote to a NATS service.')
    .argument('[type]', 'task type or the start of one; "" takes all (env: AJC_TYPE)')
    .argument('[queue]', 'queue to take from (env: AJC_QUEUE)')
    .argument('[concurrency]', 'tasks at once (env: AJC_CONCURRENCY)')
    .argument('[command]', 'path of the program, which gets no arguments (env: AJC_COMMAND)')
    .option('--remote', 'send each task as a request to CHORIA_AJ.H.T.<type>')
    .action(() => {
      const flags = command.opts<RunFlags & { remote?: boolean }>();
      const required = (position: number, name: string): string => {
        const value = command.args[position] ?? process.env[`AJC_${name}`];
        if (value !== undefined) return value;
        const advice = name === 'COMMAND' ? ', or use --remote' : '';
        throw usageError(`${name} is missing: give it as argument ${position + 1} or in AJC_${name}${advice}`);
      };
      const type = required(0, 'TYPE');
      const queues = [required(1, 'QUEUE')];
      const concurrency = parseInteger(required(2, 'CONCURRENCY'), 'concurrency', { min: 1, max: MAX_CONCURRENCY });
      const handler = flags.remote
        ? requestReplyHandler(type)
        : commandHandler({ command: [findProgram(command, required(3, 'COMMAND'))] });
      return runWorker(command, flags, async () => ({ handlers: { [type]: handler }, queues, concurrency }));
    });
  addRunOptions(command);
  examples(command, 'ajc task process email: EMAIL 10 ./send-mail.sh', 'ajc task process email: EMAIL 10 --remote');
}

/** As in the Go tool, COMMAND is one file: it is never split, and no shell reads it. */
function findProgram(command: Command, path: string): string {
  const name = `the command ${quote(masked(command, path))}`;
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw invalid(`${name} is not a file; give the path of a program, and put any arguments in a script`);
  }
  try {
    accessSync(path, constants.X_OK);
  } catch {
    throw invalid(`${name} cannot be run; make it executable with chmod +x`);
  }
  return resolve(path);
}
