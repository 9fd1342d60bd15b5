import { Command } from 'commander';
import { SECOND } from '../base/duration.js';
import { resolveConnection } from '../config/connection.js';
import { chooseNamespace } from '../model/namespace.js';
import { Store } from '../store/store.js';
import { connectOptionsOf, globalOptions } from './globals.js';
import { share } from './subcommands.js';

/**
 * The stored workflows of the server that a half-typed command line would reach. A Tab must neither hang nor change
 * anything, so it waits only briefly, creates no storage, and takes any failure for no names.
 */
export async function workflowNames(words: readonly string[]): Promise<string[]> {
  const line = new Command().exitOverride().configureOutput({ outputError: () => {} });
  share(line, globalOptions());
  let store: Store | undefined;
  try {
    line.parseOptions([...words]);
    const settings = await resolveConnection({
      ...connectOptionsOf(line),
      timeout: line.opts().connectTimeout ?? SECOND,
    });
    store = await Store.open(settings, {
      createStorage: false,
      namespace: chooseNamespace(connectOptionsOf(line).namespace),
    });
    return (await store.workflows.list()).map(({ key }) => key);
  } catch {
    return [];
  } finally {
    await store?.close();
  }
}
