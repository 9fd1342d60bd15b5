/** Workflows and runs as the CLI's `--json` and the HTTP API give them: RFC 3339 times, nanoseconds and base64. */

import { formatInstant } from '../../base/clock.js';
import { exactly } from '../../base/json-text.js';
import type { Answered } from '../../model/fields/row.js';
import { STEP_FIELDS } from '../../model/fields/step.js';
import { TASK_FIELDS } from '../../model/fields/task.js';
import type { StepRecord, TaskDefaults } from '../../model/task.js';
import type { WorkflowRecord, WorkflowRunState } from '../../model/workflow.js';
import type { WorkflowStep } from '../tasks/steps.js';
import type { WorkflowRun, WorkflowRunSummary } from './view.js';

type DefaultsJson = Answered<typeof TASK_FIELDS.rows> & Pick<TaskDefaults, 'payload'>;

export type StepJson = DefaultsJson &
  Answered<typeof STEP_FIELDS.rows> & { name: string; type: string; needs: string[]; ignore_failures: string[] };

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

export function workflowJson(record: WorkflowRecord): WorkflowJson {
  const { name, payload, created_at, owner, steps } = record;
  return { name, payload, ...TASK_FIELDS.toAnswer(record), created_at, owner, steps: steps.map(stepJson) };
}

/** A workflow as a list gives it. */
export function workflowSummaryJson(
  record: WorkflowRecord,
): Omit<WorkflowJson, 'steps' | 'payload'> & { step_count: number } {
  const { steps, payload, ...summary } = workflowJson(record);
  return { ...summary, step_count: steps.length };
}

function stepJson(step: StepRecord): StepJson {
  const { name, type, payload, needs = [], ignores: ignore_failures = [] } = step;
  return { name, type, ...STEP_FIELDS.toAnswer(step), needs, ignore_failures, payload, ...TASK_FIELDS.toAnswer(step) };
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
  const result = (run.resultText && exactly(run.result, run.resultText)) as RunJson['result'];
  return { ...runSummaryJson(run), payload, result, steps: run.steps.map(runStepJson) };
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
