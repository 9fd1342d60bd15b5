import { formatInstant } from '../base/clock.js';
import { fromNanoseconds } from '../base/duration.js';
import { definedIn, instant, listOf, oneOf, optional, Shape, text } from '../base/shape.js';
import { TASK_FIELDS } from './fields/task.js';
import { offspringId } from './id.js';
import { isName } from './names.js';
import { type SigningKey, signTask } from './signature.js';
import { isFinished, type StepRecord, type TaskDefaults, type TaskRecord } from './task.js';
import { defaultsChecks, stepShape } from './task-shape.js';

export const WORKFLOW_FORMAT = 1;

export const WORKFLOW_RUN_STATES = ['pending', 'running', 'complete', 'failed', 'cancelled'] as const;
export type WorkflowRunState = (typeof WORKFLOW_RUN_STATES)[number];

/** A workflow as stored. What it says of tasks is a default for its runs, and through them for their steps. */
export interface WorkflowRecord extends TaskDefaults {
  name: string;
  format: number;
  steps: StepRecord[];
  /** The `name` of the file that applied it. */
  owner?: string;
  created_at: string;
}

export const workflowShape = new Shape<WorkflowRecord>({
  ...defaultsChecks,
  name: isName,
  format: oneOf([WORKFLOW_FORMAT]),
  steps: listOf(stepShape.fits),
  owner: optional(text),
  created_at: instant,
});

/**
 * A run of a workflow is a task that no worker runs. Its record holds all its steps, so one write starts the whole of
 * it, and whatever can be done with a task (a slot, a key, a dependency, a follow-up) can be done with a run.
 */
export interface WorkflowRunRecord extends TaskRecord {
  workflow: string;
  steps: StepRecord[];
}

export function isWorkflowRun(task: TaskRecord): task is WorkflowRunRecord {
  return task.steps !== undefined && task.workflow !== undefined;
}

export function runStateOf({ state, cancelled }: TaskRecord): WorkflowRunState {
  if (!isFinished(state)) return state === 'active' ? 'running' : 'pending';
  return state === 'complete' ? state : cancelled ? 'cancelled' : 'failed';
}

/** The type of a workflow's runs. */
export function runType(workflow: string): string {
  return `workflow:${workflow}`;
}

/** Every process derives the same id, so this is a stored format. */
export function stepId(run: TaskRecord, step: string): string {
  return offspringId(run, `step\n${step}`);
}

/**
 * Makes a task a run of a workflow. What `given` leaves out comes from the workflow. The steps are signed now, because
 * upkeep, which creates them, holds no key and must not vouch for what it reads.
 */
export function asWorkflowRun(
  task: TaskRecord,
  given: TaskDefaults,
  workflow: WorkflowRecord,
  key: SigningKey,
): WorkflowRunRecord {
  const { name, steps } = workflow;
  const follow_ups = (workflow.follow_ups || given.follow_ups) && {
    ...workflow.follow_ups,
    ...definedIn(given.follow_ups ?? {}),
  };
  const run = { ...task, ...defaultsOf(workflow), ...defaultsOf(given), follow_ups, workflow: name, steps };
  return signRun(run, key);
}

/** A record that has not been stored, under another id. Signatures cover ids, so it is signed again. */
export function withId(task: TaskRecord, id: string, key: SigningKey): TaskRecord {
  return isWorkflowRun(task) ? signRun({ ...task, id }, key) : signTask({ ...task, id }, key);
}

/** What a task, a schedule, a workflow or a step says about where its tasks go. */
export interface Placement {
  queue?: string;
  follow_ups?: { queue?: string };
  steps?: readonly Placement[];
}

/** The queues that a task and its follow-ups will enter. A run enters none, but its steps do. */
export function queuesOf(task: Placement & { queue: string }): Set<string> {
  const steps = task.steps ?? [];
  const followed = [task, ...steps].filter(({ follow_ups }) => follow_ups);
  return new Set([
    ...(task.steps ?? [task]).map(({ queue }) => queue ?? task.queue),
    ...followed.map(({ queue, follow_ups }) => follow_ups?.queue ?? queue ?? task.queue),
  ]);
}

function signRun(run: WorkflowRunRecord, key: SigningKey): WorkflowRunRecord {
  if (!key) return run;
  const steps = run.steps.map((step) => {
    const { signature, follow_ups } = signTask(stepTask(run, step, 0), key);
    return { ...step, signature, follow_ups };
  });
  return { ...run, ...signTask(run, key), steps };
}

function defaultsOf(given: TaskDefaults): TaskDefaults {
  return { ...TASK_FIELDS.copy(given), ...definedIn({ payload: given.payload ?? undefined }) };
}

/** The task of one step, before its first try. */
export function stepTask(run: WorkflowRunRecord, step: StepRecord, now: number): TaskRecord {
  const { needs = [], delay, deadline } = step;
  const ignored = new Set(step.ignores);
  const ids = needs.map((name) => [name, stepId(run, name)] as const);
  const idsOf = (ignoring: boolean): string[] | undefined => {
    const chosen = ids.filter(([name]) => ignored.has(name) === ignoring).map(([, id]) => id);
    return chosen.length > 0 ? chosen : undefined;
  };
  const blocked = needs.length > 0;
  // As for any task, a retry by hand is not held to the first deadline.
  const bounded = deadline !== undefined && !run.round;
  return {
    id: stepId(run, step.name),
    type: step.type,
    queue: run.queue,
    dependencies: idsOf(false),
    load_dependencies: (blocked && step.load_dependencies !== false) || undefined,
    payload: null,
    deadline: bounded ? formatInstant(Date.parse(run.created) + fromNanoseconds(deadline)) : undefined,
    max_tries: run.max_tries,
    state: blocked ? 'blocked' : 'new',
    created: run.created,
    tries: 0,
    signature: step.signature,
    ...defaultsOf(run),
    ...defaultsOf(step),
    scheduled_for: run.scheduled_for,
    previous_slot: run.previous_slot,
    timezone: run.timezone,
    not_before: delay && !blocked ? formatInstant(now + fromNanoseconds(delay)) : undefined,
    delay: blocked ? delay : undefined,
    optional_dependencies: idsOf(true),
    follow_ups: step.follow_ups,
    succeeds: run.succeeds,
    overlap: run.overlap ?? (run.key === undefined ? undefined : 'key'),
    workflow: run.workflow,
    workflow_run: run.id,
    run_payload: (step.payload && run.payload) || undefined,
    step: step.name,
    needs: blocked ? Object.fromEntries(ids) : undefined,
    round: run.round,
    trace: run.trace,
  };
}
