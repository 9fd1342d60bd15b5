import { AjcError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { hintIn } from '../../model/namespace.js';
import { signatureFault } from '../../model/signature.js';
import type { TaskRecord } from '../../model/task.js';
import { isWorkflowRun, type WorkflowRunRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import type { StoredTask } from '../../store/tasks.js';

export function unknownTask(id: string): AjcError {
  return new AjcError('not_found', `there is no task ${quote(String(id))}; it may have been pruned or discarded`, {
    reason: 'task_not_found',
  });
}

/** Throws when there is no such task, or when it fails the store's verifying key. */
export async function getTask(store: Store, id: string): Promise<StoredTask> {
  const task = await store.tasks.get(id);
  if (!task) throw unknownTask(id);
  const fault = signatureFault(task.record, store.verifyingKey);
  if (fault) throw fault;
  return task;
}

export async function getRun(store: Store, id: string): Promise<StoredTask & { record: WorkflowRunRecord }> {
  const task = await store.tasks.get(id);
  if (task && isWorkflowRun(task.record)) return { ...task, record: task.record };
  const why = await whyNoRun(store, id, task?.record);
  throw new AjcError('not_found', `there is no workflow run ${quote(String(id))}; ${why}`, {
    reason: 'workflow_run_not_found',
  });
}

async function whyNoRun(store: Store, id: string, task: TaskRecord | undefined): Promise<string> {
  if (task?.workflow_run) return `it is a step of run ${task.workflow_run}`;
  if (task) return `it is a task of type ${quote(task.type)}`;
  if (await store.workflows.find(id))
    return hintIn(store.layout.namespace, `it is a workflow, whose runs "ajc workflow list ${id}" shows`);
  return 'it may have been pruned';
}
