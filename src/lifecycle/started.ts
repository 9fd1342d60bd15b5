import type { TaskRecord } from '../model/task.js';
import { isWorkflowRun, stepId } from '../model/workflow.js';
import type { Store } from '../store/store.js';

/** When a task's latest try started, or undefined if it has had none. A workflow's run starts with its first step. */
export async function startedAt(store: Store, task: TaskRecord): Promise<number | undefined> {
  // A Go worker counts a try only when it ends.
  if (task.tries === 0 && task.state !== 'active') return undefined;
  if (!isWorkflowRun(task)) return Date.parse(task.tried ?? task.created);
  for (const { name } of task.steps.filter(({ needs = [] }) => needs.length === 0)) {
    const step = await store.tasks.find(stepId(task, name));
    const started = step ? await startedAt(store, step.record) : Date.parse(task.tried ?? task.created);
    if (started !== undefined) return started;
  }
  return undefined;
}
