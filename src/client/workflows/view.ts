import { inParallel } from '../../base/async.js';
import { layersOf } from '../../model/graph.js';
import { finishedAt, isFinished, type TaskRecord, type TaskState } from '../../model/task.js';
import { optionalDate, payloadValue } from '../../model/task-view.js';
import { stepId, type WorkflowRunRecord, type WorkflowRunState } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';

/** A run without its steps. */
export interface WorkflowRunSummary {
  /** Also the id of the task that stands for the run, which other tasks can depend on. */
  readonly id: string;
  readonly workflow: string;
  /** `pending` until a scheduler or a worker has started it, and while it waits for an earlier run. */
  readonly state: WorkflowRunState;
  readonly stepCount: number;
  /** How often it has been retried. */
  readonly retries: number;
  readonly createdAt: Date;
  readonly startedAt?: Date;
  readonly finishedAt?: Date;
  /** Why it failed or was cancelled. */
  readonly error?: string;
  /** The schedule that started it, and for which slot. */
  readonly schedule?: string;
  readonly scheduledFor?: Date;
}

export interface WorkflowRun extends WorkflowRunSummary {
  readonly payload: unknown;
  readonly payloadBytes: Uint8Array;
  /** Once complete: the results of its last steps by name, or null if they are too big for one record. */
  readonly result?: Readonly<Record<string, unknown>> | null;
  /** Each comes after all that it needs. */
  readonly steps: readonly WorkflowStep[];
}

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

function stateOf({ state, cancelled }: TaskRecord): WorkflowRunState {
  if (!isFinished(state)) return state === 'active' ? 'running' : 'pending';
  return state === 'complete' ? state : cancelled ? 'cancelled' : 'failed';
}

export function toRunSummary(run: WorkflowRunRecord): WorkflowRunSummary {
  return {
    id: run.id,
    workflow: run.workflow,
    state: stateOf(run),
    stepCount: run.steps.length,
    retries: run.round ?? 0,
    createdAt: new Date(run.created),
    startedAt: optionalDate(run.tried),
    finishedAt: optionalDate(finishedAt(run)),
    error: run.last_err,
    schedule: run.schedule,
    scheduledFor: optionalDate(run.scheduled_for),
  };
}

/** A run with its steps as they now are. */
export async function describeRun(store: Store, run: WorkflowRunRecord): Promise<WorkflowRun> {
  const payloadBytes = Buffer.from(run.payload ?? '', 'base64');
  const payload = payloadValue(payloadBytes);
  const result = run.result?.payload as WorkflowRun['result'];
  return { ...toRunSummary(run), payload, payloadBytes, result, steps: await readSteps(store, run) };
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
