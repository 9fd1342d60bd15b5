import type { TaskRecord } from '../model/task.js';
import { isWorkflowRun, stepId } from '../model/workflow.js';
import type { Store } from '../store/store.js';

/** When a worker first started a task, or undefined if none has. A workflow's run starts with its first step. */
export async function firstStart(store: Store, task: TaskRecord): Promise<number | undefined> {
  // A Go worker counts a try only when it ends.
  if (task.tries === 0 && task.state !== 'active') return undefined;
  if (!isWorkflowRun(task)) return Date.parse(task.tried ?? task.created);
  for (const { name } of task.steps.filter(({ needs = [] }) => needs.length === 0)) {
    const step = await store.tasks.find(stepId(task, name));
    const started = step ? await firstStart(store, step.record) : Date.parse(task.tried ?? task.created);
    if (started !== undefined) return started;
  }
  return undefined;
}
