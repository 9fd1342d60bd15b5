/** Starting, finding and stopping the runs of workflows. */

import { AjcError } from '../../base/errors.js';
import { isKsuid, timeOfId } from '../../model/id.js';
import { parseInput, workflowRunFilter } from '../../model/input.js';
import { signatureFault } from '../../model/signature.js';
import type { TaskRecord } from '../../model/task.js';
import { isWorkflowRun, type WorkflowRecord, type WorkflowRunRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { WORKFLOW_RUNS } from '../../store/waiting.js';
import { enqueueRecord } from '../tasks/enqueue.js';
import { cancelTaskById } from '../tasks/manage.js';
import { getRun } from '../tasks/read.js';
import { waitForTask } from '../tasks/wait.js';
import { getWorkflow } from './catalog.js';
import { prepareRun } from './prepare.js';
import type { WorkflowRunFilter, WorkflowRunInput } from './types.js';
import { toRunSummary, type WorkflowRunSummary } from './view.js';

const DEFAULT_LIMIT = 50;

export interface StartedRun {
  record: WorkflowRunRecord;
  /** True when its key had an unfinished run, which `record` then is, and nothing was stored. */
  duplicate: boolean;
}

/** Once this resolves the run is accepted: each step will run, or end in a state that says why not. */
export async function startRun(
  store: Store,
  workflow: WorkflowRecord,
  input: WorkflowRunInput = {},
): Promise<StartedRun> {
  const run = prepareRun(store, workflow, input);
  const fault = signatureFault(run, store.verifyingKey);
  if (fault) throw fault;
  return enqueueRun(store, run, input);
}

/** Stores a run that has been prepared from `input`. */
export async function enqueueRun(store: Store, run: TaskRecord, input: WorkflowRunInput): Promise<StartedRun> {
  const { record, duplicate } = await enqueueRecord(store, run, input);
  if (isWorkflowRun(record)) return { record, duplicate };
  throw new AjcError('conflict', `task ${record.id} has the same key, and has not finished`, { field: 'key' });
}

/** For commands that take either. Text that is neither gets the error that its shape suggests. */
export async function findWorkflowOrRun(store: Store, nameOrId: string): Promise<WorkflowRecord | WorkflowRunRecord> {
  const workflow = await store.workflows.find(nameOrId);
  if (workflow) return workflow;
  return isKsuid(nameOrId) ? (await getRun(store, nameOrId)).record : getWorkflow(store, nameOrId);
}

/** Newest first. It knows of every unfinished run, and of the last 100 of each workflow. */
export async function listRuns(store: Store, filter: WorkflowRunFilter = {}): Promise<WorkflowRunSummary[]> {
  const { workflow, state, limit = DEFAULT_LIMIT } = parseInput(workflowRunFilter, filter);
  const noted: string[] = [];
  for await (const { value } of store.workflows.history.list(workflow ?? '*')) if (value) noted.push(value.run);
  if (workflow !== undefined && noted.length === 0) await getWorkflow(store, workflow);
  for await (const { taskId } of store.waiting.list(WORKFLOW_RUNS)) noted.push(taskId);
  const ids = [...new Set(noted)].reverse().sort((a, b) => timeOfId(b) - timeOfId(a));

  const runs: WorkflowRunSummary[] = [];
  for (let from = 0; from < ids.length && runs.length < limit; from += 32) {
    for (const task of await Promise.all(ids.slice(from, from + 32).map((id) => store.tasks.find(id)))) {
      const run = task && isWorkflowRun(task.record) ? toRunSummary(task.record) : undefined;
      if (run && run.workflow === (workflow ?? run.workflow) && run.state === (state ?? run.state)) runs.push(run);
    }
  }
  return runs.slice(0, limit);
}

/** Waits until a run has finished, in any state. Rejects with the signal's reason if that aborts first. */
export async function waitForRun(store: Store, id: string, signal?: AbortSignal): Promise<WorkflowRunRecord> {
  await getRun(store, id);
  return (await waitForTask(store, id, signal)) as WorkflowRunRecord;
}

/** Cancels an unfinished run and its unfinished steps, aborting those that are running. */
export async function cancelRun(store: Store, id: string, reason?: string): Promise<WorkflowRunRecord> {
  await getRun(store, id);
  return (await cancelTaskById(store, id, reason)) as WorkflowRunRecord;
}
