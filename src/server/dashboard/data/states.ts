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

export const FAILED_STATES = Object.entries(TASK_TONES).flatMap(([state, tone]) => (tone === 'bad' ? state : []));

const RUN_TONES: Record<Run['outcome'], Tone> = { fired: 'quiet', skipped: 'quiet', missed: 'warn', failed: 'bad' };

export function taskState({ state, cancelled }: Pick<Task, 'state' | 'cancelled'>): State {
  return cancelled ? { label: 'cancelled', tone: 'quiet' } : { label: state, tone: TASK_TONES[state] };
}

/** A step that could not start is quiet, so that the one which failed stands out. */
export function stepState({ state, cancelled }: Pick<WorkflowRunStep, 'state' | 'cancelled'>): State {
  return state === 'removed' || state === 'unreachable'
    ? { label: state, tone: 'quiet' }
    : taskState({ state, cancelled });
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
