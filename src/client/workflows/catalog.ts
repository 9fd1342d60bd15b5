/** The stored workflows. */

import { AjcError } from '../../base/errors.js';
import { quote, suggestion } from '../../base/text.js';
import { sameRecord } from '../../lifecycle/edit-schedule.js';
import { isKsuid } from '../../model/id.js';
import { hintIn } from '../../model/namespace.js';
import type { WorkflowRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { prepareRun } from './prepare.js';

export async function listWorkflows(store: Store): Promise<WorkflowRecord[]> {
  return (await store.workflows.list()).flatMap(({ value }) => value ?? []);
}

export async function findWorkflow(store: Store, name: string | undefined): Promise<WorkflowRecord | undefined> {
  return name === undefined ? undefined : store.workflows.find(name);
}

export async function getWorkflow(store: Store, name: string): Promise<WorkflowRecord> {
  const workflow = await store.workflows.find(name);
  if (workflow) return workflow;
  const known = (await listWorkflows(store)).map((each) => each.name);
  const advice =
    suggestion(String(name), known) ||
    (isKsuid(name)
      ? '; that looks like the id of a run, where a name is wanted'
      : hintIn(store.layout.namespace, '; declare it in ajc.yaml, and run "ajc apply"'));
  throw new AjcError('not_found', `there is no workflow named ${quote(String(name))}${advice}`, {
    field: 'workflow',
    reason: 'workflow_not_found',
  });
}

/** The record that declaring `wanted` would leave, given what is stored. Pure. */
export function declaredWorkflow(current: WorkflowRecord | undefined, wanted: WorkflowRecord): WorkflowRecord {
  return { ...wanted, owner: wanted.owner ?? current?.owner, created_at: current?.created_at ?? wanted.created_at };
}

/** Refuses a workflow whose runs would be too big for the server. */
export function checkWorkflowFits(store: Store, workflow: WorkflowRecord): void {
  prepareRun(store, workflow, {});
}

/** Makes the stored workflow match `wanted`. Runs that have been created keep the steps that they had. */
export async function upsertWorkflow(
  store: Store,
  wanted: WorkflowRecord,
): Promise<{ action: 'created' | 'updated' | 'unchanged'; record: WorkflowRecord }> {
  checkWorkflowFits(store, wanted);
  const { definitions } = store.workflows;
  for (;;) {
    const { value: current, sequence } = await definitions.get(wanted.name);
    const record = declaredWorkflow(current, wanted);
    if (current && sameRecord(current, record)) return { action: 'unchanged', record };
    if (await definitions.put(record.name, record, { expected: sequence })) {
      return { action: current ? 'updated' : 'created', record };
    }
  }
}

/** Its runs stay, and those under way go on. One that a schedule starts is refused. */
export async function deleteWorkflow(store: Store, name: string): Promise<void> {
  await getWorkflow(store, name);
  const user = (await store.schedules.list()).find(({ stored }) => stored?.record.workflow === name);
  if (user) {
    const message = `schedule ${quote(user.name)} starts workflow ${quote(name)}; change or delete that schedule first`;
    throw new AjcError('conflict', message, { reason: 'workflow_in_use' });
  }
  await store.workflows.definitions.markDeleted(name);
}

/** Deletes a workflow only while that file still owns it. */
export async function pruneWorkflow(store: Store, name: string, owner: string | undefined): Promise<boolean> {
  const { definitions } = store.workflows;
  for (;;) {
    const { value, sequence } = await definitions.get(name);
    if (!value || value.owner !== owner) return false;
    if (await definitions.markDeleted(name, { expected: sequence })) return true;
  }
}
