import type { Duration } from '../../base/duration.js';
import type { WorkflowRunState } from '../../model/workflow.js';
import type { TaskInput, TaskSpec } from '../types.js';

/** One step of a workflow. What it leaves out comes from its run, and else from its workflow. */
export interface StepInput extends TaskSpec {
  /** Default: its type. */
  name?: string;
  /** The steps that must complete first. */
  needs?: readonly string[];
  /** Start even if these needs fail, or with `true` any of them. Their errors are in `task.workflow.errors`. */
  ignoreFailures?: boolean | readonly string[];
  /** Whether its handler gets the results of its needs, in `task.workflow.results`. Default: true. */
  loadDependencies?: boolean;
  /** How long to wait after its last need has finished. */
  delay?: Duration;
  /** No try starts later than this after the run was created. */
  deadline?: Duration;
}

/** A named graph of steps. Its task options are defaults for the steps, and its follow-ups are those of each run. */
export interface WorkflowInput extends Omit<TaskSpec, 'type'> {
  name: string;
  steps: readonly StepInput[];
}

/** Its task options take the place of the workflow's for this run. A deadline stops the run from starting. */
export type WorkflowRunInput = Omit<TaskSpec, 'type'> & Pick<TaskInput, 'deadline' | 'key' | 'keyMode'>;

export interface WorkflowRunFilter {
  workflow?: string;
  state?: WorkflowRunState;
  /** The most runs to take. Default: 50. */
  limit?: number;
}
