import type { StepOptions } from '../../model/fields/step.js';
import type { StartOptions } from '../../model/fields/task.js';
import type { WorkflowRunState } from '../../model/workflow.js';
import type { TaskSpec } from '../types.js';

/** One step of a workflow. What it leaves out comes from its run, and else from its workflow. */
export interface StepInput extends TaskSpec, StepOptions {
  /** Default: its type. */
  name?: string;
}

/** A named graph of steps. Its task options are defaults for the steps, and its follow-ups are those of each run. */
export interface WorkflowInput extends Omit<TaskSpec, 'type'> {
  name: string;
  steps: readonly StepInput[];
}

/** Its task options take the place of the workflow's for this run. A deadline stops the run from starting. */
export type WorkflowRunInput = Omit<TaskSpec, 'type'> & StartOptions;

export interface WorkflowRunFilter {
  workflow?: string;
  state?: WorkflowRunState;
  /** The most runs to take. Default: 50. */
  limit?: number;
}
