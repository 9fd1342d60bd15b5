/** The tasks that are the steps of a workflow's run. */
import { inParallel } from '../../base/async.js';
import { layersOf } from '../../model/graph.js';
import { finishedAt, isFinished, type TaskState } from '../../model/task.js';
import { optionalDate } from '../../model/task-view.js';
import { stepId, type WorkflowRunRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';

export interface WorkflowStep {
  readonly name: string;
  /** Its payload, result and output are on this task. */
  readonly taskId: string;
  readonly type: string;
  readonly queue: string;
  readonly needs: readonly string[];
  /** Those of its needs whose failure does not stop it. */
  readonly ignoreFailures: readonly string[];
  /** Its task's state; `removed` when that has been discarded, pruned or deleted. */
  readonly state: TaskState | 'removed';
  /** Whether it is `expired` because it was cancelled. */
  readonly cancelled: boolean;
  readonly tries: number;
  /** Of its latest try. */
  readonly startedAt?: Date;
  readonly finishedAt?: Date;
  readonly error?: string;
}

export async function readSteps(store: Store, run: WorkflowRunRecord): Promise<WorkflowStep[]> {
  // The steps of a run that has never been active may not have been stored.
  const unstored = run.tries > 0 ? 'removed' : isFinished(run.state) ? 'expired' : 'blocked';
  const steps: WorkflowStep[] = [];
  await inParallel(layersOf(run.steps).flat().entries(), 64, async ([index, step]) => {
    const { name, type, needs = [], ignores = [] } = step;
    const taskId = stepId(run, name);
    const task = (await store.tasks.find(taskId))?.record;
    steps[index] = {
      name,
      taskId,
      type,
      queue: task?.queue ?? step.queue ?? run.queue,
      needs,
      ignoreFailures: ignores,
      state: task?.state ?? unstored,
      cancelled: (task ?? (unstored === 'expired' ? run : undefined))?.cancelled === true,
      tries: task?.tries ?? 0,
      startedAt: optionalDate(task?.tried),
      finishedAt: optionalDate(task && finishedAt(task)),
      error: task?.last_err,
    };
  });
  return steps;
}
