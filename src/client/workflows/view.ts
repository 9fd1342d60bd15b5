import { parsed, writeJson } from '../../base/json-text.js';
import { finishedAt } from '../../model/task.js';
import { optionalDate, payloadValue } from '../../model/task-view.js';
import { runStateOf, type WorkflowRunRecord, type WorkflowRunState } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { readSteps, type WorkflowStep } from '../tasks/steps.js';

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
  /** The same as JSON text, in which every number has all its digits. */
  readonly resultText?: string;
  /** Each comes after all that it needs. */
  readonly steps: readonly WorkflowStep[];
}

export function toRunSummary(run: WorkflowRunRecord): WorkflowRunSummary {
  return {
    id: run.id,
    workflow: run.workflow,
    state: runStateOf(run),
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
  const result = parsed(run.result?.payload) as WorkflowRun['result'];
  const resultText = run.result && writeJson(run.result.payload ?? null);
  return { ...toRunSummary(run), payload, payloadBytes, result, resultText, steps: await readSteps(store, run) };
}
