import { resolveConnection } from '../../config/connection.js';
import { chooseNamespace } from '../../model/namespace.js';
import { Store } from '../../store/store.js';
import type { ConnectOptions } from '../open.js';

/** Connects only to read the names of the stored workflows, and creates no storage. */
export async function peekWorkflowNames(options: ConnectOptions): Promise<string[]> {
  const namespace = chooseNamespace(options.namespace);
  const store = await Store.open(await resolveConnection(options), { createStorage: false, namespace });
  try {
    return (await store.workflows.list()).map(({ key }) => key);
  } finally {
    await store.close();
  }
}
