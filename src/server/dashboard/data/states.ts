import { standingOf } from '../../../model/standing.js';
import type { Run, Task, WorkflowRunStep, WorkflowRunSummary } from '../../wire.js';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'quiet';

export interface State {
  label: string;
  tone: Tone;
}

const TASK_TONES: Record<Task['state'], Tone> = {
  new: 'quiet',
  blocked: 'quiet',
  active: 'busy',
  retry: 'warn',
  complete: 'good',
  expired: 'bad',
  terminated: 'bad',
  queue_error: 'bad',
  unreachable: 'bad',
};

const RUN_TONES: Record<Run['outcome'], Tone> = { fired: 'quiet', skipped: 'quiet', missed: 'warn', failed: 'bad' };

export function taskState(task: Pick<Task, 'state' | 'cancelled' | 'last_err' | 'tries'>): State {
  return task.cancelled
    ? { label: 'cancelled', tone: 'quiet' }
    : { label: standingOf(task), tone: TASK_TONES[task.state] };
}

/** A step that could not start is quiet, so that the one which failed stands out. */
export function stepState({
  state,
  cancelled,
  tries = 1,
  error,
}: Pick<WorkflowRunStep, 'state'> & Partial<WorkflowRunStep>): State {
  return state === 'removed' || state === 'unreachable'
    ? { label: state, tone: 'quiet' }
    : taskState({ state, cancelled, tries, last_err: error });
}

const WORKFLOW_RUN_TONES: Record<WorkflowRunSummary['state'], Tone> = {
  pending: 'quiet',
  running: 'busy',
  complete: 'good',
  failed: 'bad',
  cancelled: 'quiet',
};

export function workflowRunState({ state }: WorkflowRunSummary): State {
  return { label: state, tone: WORKFLOW_RUN_TONES[state] };
}

/** A run is known by its task for as long as that is kept. */
export function runState({ task, outcome }: Run): State {
  return task ? taskState(task) : { label: outcome, tone: RUN_TONES[outcome] };
}
