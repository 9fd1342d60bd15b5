import { createInterface } from 'node:readline';
import { AjcError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { usageError } from './errors.js';

/** Returns only if `force` is set or the user agrees to `action`, which reads like `delete the queue "EMAIL"`. */
export async function confirm(action: string, force: boolean | undefined): Promise<void> {
  if (force) return;
  if (!process.stdin.isTTY) throw usageError(`there is no terminal to ask on; add -f to ${action}`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string | undefined>((resolve) => {
    terminal.once('close', resolve).question(`Really ${printable(action)}? [y/N] `, resolve);
  });
  terminal.close();
  if (answer === undefined) process.stderr.write('\n');
  if (!/^y(es)?$/i.test(answer?.trim() ?? '')) throw new AjcError('conflict', 'not confirmed, so nothing was changed');
}
