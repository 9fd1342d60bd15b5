import { Command } from 'commander';
import { SECOND } from '../base/duration.js';
import { peekWorkflowNames } from '../client/workflows/names.js';
import { connectOptionsOf, globalOptions } from './globals.js';
import { share } from './subcommands.js';

/**
 * The stored workflows of the server that a half-typed command line would reach. A Tab must neither hang nor change
 * anything, so it waits only briefly, creates no storage, and takes any failure for no names.
 */
export async function workflowNames(words: readonly string[]): Promise<string[]> {
  const line = new Command().exitOverride().configureOutput({ outputError: () => {} });
  share(line, globalOptions());
  try {
    line.parseOptions([...words]);
    const timeout = line.opts().connectTimeout ?? SECOND;
    return await peekWorkflowNames({ ...connectOptionsOf(line), timeout });
  } catch {
    return [];
  }
}
