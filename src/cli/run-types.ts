import { quote } from '../base/text.js';
import { findWorkflow } from '../client/workflows/catalog.js';
import { runType } from '../model/workflow.js';
import type { Store } from '../store/store.js';
import { note } from './output.js';

/** Lists show a run under a task type, which invites giving that type to start one. It stays a valid type all the same. */
export async function warnOfRunTypes(store: Store, types: (string | undefined)[]): Promise<void> {
  for (const type of new Set(types)) {
    const name = type?.slice(runType('').length) ?? '';
    if (type !== runType(name) || !(await findWorkflow(store, name))) continue;
    const advice = `use "ajc workflow run ${name}", or "ajc cron add --workflow ${name}"`;
    note(`a task of type ${quote(type)} needs a handler, and does not start that workflow; ${advice}`, 'warning');
  }
}
