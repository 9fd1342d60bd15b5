import type { Command } from 'commander';
import { reportError } from './errors.js';
import { acceptGoFlags, translateGoArguments } from './go-flags.js';
import { createProgram } from './program.js';
import { reachedCommand } from './subcommands.js';

/** Runs one command line, then ends the process, whatever timers or sockets a user's handler has left open. */
export async function main(args: string[]): Promise<never> {
  // An empty variable is how a template or a manifest says "unset".
  for (const [name, value] of Object.entries(process.env)) {
    if (name.startsWith('AJC_') && value === '') delete process.env[name];
  }
  const program = createProgram();
  acceptGoFlags(program);
  guardProcess(program);
  try {
    await program.parseAsync(translateGoArguments(args), { from: 'user' });
  } catch (error) {
    process.exitCode = reportError(error, reachedCommand(program));
  }
  // A slow reader of a pipe may not have taken everything yet.
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit();
}

function guardProcess(program: Command): void {
  const fail = (error: unknown): never => process.exit(reportError(error, reachedCommand(program)));
  process.on('uncaughtException', fail);
  process.stderr.on('error', () => {});
  // A reader such as `head` that has seen enough is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => (error.code === 'EPIPE' ? process.exit() : fail(error)));
}
