/** Workflows and runs as the CLI's `--json` and the HTTP API give them: RFC 3339 times, nanoseconds and base64. */
import { formatInstant } from '../../base/clock.js';
import type { FollowUps, StepRecord, TaskDefaults } from '../../model/task.js';
import type { WorkflowRecord, WorkflowRunState } from '../../model/workflow.js';
import type { WorkflowRun, WorkflowRunSummary, WorkflowStep } from './view.js';

export interface FollowUpsJson {
  on_success?: string;
  on_failure?: string;
  follow_up_queue?: string;
}

type DefaultsJson = Omit<TaskDefaults, 'follow_ups'> & FollowUpsJson;

export type StepJson = DefaultsJson &
  Pick<StepRecord, 'name' | 'type' | 'load_dependencies' | 'delay' | 'deadline'> & {
    needs: string[];
    ignore_failures: string[];
  };

export type WorkflowJson = DefaultsJson & Pick<WorkflowRecord, 'name' | 'owner' | 'created_at'> & { steps: StepJson[] };

export interface RunSummaryJson {
  id: string;
  workflow: string;
  state: WorkflowRunState;
  step_count: number;
  retries: number;
  created: string;
  started?: string;
  finished?: string;
  error?: string;
  schedule?: string;
  scheduled_for?: string;
}

export type RunStepJson = Pick<WorkflowStep, 'name' | 'type' | 'queue' | 'state' | 'cancelled' | 'tries' | 'error'> &
  Pick<StepJson, 'needs' | 'ignore_failures'> & { task_id: string; started?: string; finished?: string };

export interface RunJson extends RunSummaryJson {
  payload: string | null;
  result?: WorkflowRun['result'];
  steps: RunStepJson[];
}

const instant = (date: Date | undefined): string | undefined => date && formatInstant(date.getTime());

export function followUpsJson({ success, failure, queue }: FollowUps = {}): FollowUpsJson {
  return { on_success: success?.type, on_failure: failure?.type, follow_up_queue: queue };
}

export function workflowJson({ format, follow_ups, steps, ...record }: WorkflowRecord): WorkflowJson {
  return { ...record, ...followUpsJson(follow_ups), steps: steps.map(stepJson) };
}

/** A workflow as a list gives it. */
export function workflowSummaryJson(
  record: WorkflowRecord,
): Omit<WorkflowJson, 'steps' | 'payload'> & { step_count: number } {
  const { steps, payload, ...summary } = workflowJson(record);
  return { ...summary, step_count: steps.length };
}

function stepJson({ name, type, needs = [], ignores = [], follow_ups, signature, ...rest }: StepRecord): StepJson {
  return { name, type, needs, ignore_failures: ignores, ...rest, ...followUpsJson(follow_ups) };
}

export function runSummaryJson(summary: WorkflowRunSummary): RunSummaryJson {
  const { id, workflow, state, retries, error, schedule } = summary;
  return {
    id,
    workflow,
    state,
    step_count: summary.stepCount,
    retries,
    created: formatInstant(summary.createdAt.getTime()),
    started: instant(summary.startedAt),
    finished: instant(summary.finishedAt),
    error,
    schedule,
    scheduled_for: instant(summary.scheduledFor),
  };
}

export function runJson(run: WorkflowRun): RunJson {
  const payload = Buffer.from(run.payloadBytes).toString('base64') || null;
  return { ...runSummaryJson(run), payload, result: run.result, steps: run.steps.map(runStepJson) };
}

function runStepJson(step: WorkflowStep): RunStepJson {
  const { name, type, queue, state, cancelled, tries, error } = step;
  return {
    name,
    task_id: step.taskId,
    type,
    queue,
    needs: [...step.needs],
    ignore_failures: [...step.ignoreFailures],
    state,
    cancelled,
    tries,
    started: instant(step.startedAt),
    finished: instant(step.finishedAt),
    error,
  };
}
