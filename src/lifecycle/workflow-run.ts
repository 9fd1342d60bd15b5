import { inParallel } from '../base/async.js';
import { formatInstant } from '../base/clock.js';
import { hasCode, messageOf } from '../base/errors.js';
import type { LogThrottle } from '../base/log-throttle.js';
import { checkGraph, layersOf } from '../model/graph.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { ended, pastDeadline } from '../model/task-changes.js';
import { isWorkflowRun, stepId, stepTask, type WorkflowRunRecord } from '../model/workflow.js';
import { StepEnds } from '../model/workflow-outcome.js';
import type { Store } from '../store/store.js';
import { checkBlockers } from './blockers.js';
import { cancelSteps } from './cancel.js';
import { isStranded, park, waitOf } from './dispatch.js';
import { startOver } from './follow-up.js';

const AT_ONCE = 64;

/**
 * Takes a workflow's run as far as it can go now. Returns the tasks that it then waits for, or undefined once nothing
 * is left to do. Safe to repeat, and to run in two processes at once.
 *
 * Every step's record is stored before the run becomes `active`, and no step gets a place until then. So a crash leaves
 * either nothing running or everything stored, and a step that has run is never created again.
 */
export async function advanceRun(store: Store, id: string, lines: LogThrottle): Promise<string[] | undefined> {
  for (;;) {
    const stored = await store.tasks.find(id);
    if (!stored || !isWorkflowRun(stored.record)) return undefined;
    const run = stored.record;
    if (isFinished(run.state)) {
      // Steps outlast their run only when it was cut short.
      if (run.state !== 'complete') await cancelSteps(store, run);
      return undefined;
    }
    const next = run.state === 'active' ? await review(store, run) : await begin(store, run);
    if (Array.isArray(next)) return next;
    const written = await store.tasks.replace(stored.sequence, next);
    if (written && isFinished(next.state)) report(store, run.workflow, next, lines);
    if (written && run.state === 'active') return undefined;
  }
}

function report(
  { meter, log }: Store,
  workflow: string,
  { id, state, last_err }: TaskRecord,
  lines: LogThrottle,
): void {
  meter.add('workflow_run_count', { workflow, state: state === 'complete' ? state : 'failed' });
  if (state === 'complete') log[lines.level('info')]({ run: id }, `Workflow ${workflow} completed`);
  else log[lines.level('warn')]({ run: id }, `Workflow ${workflow} failed: ${last_err}`);
}

async function begin(store: Store, run: WorkflowRunRecord): Promise<TaskRecord | string[]> {
  const { clock } = store;
  const blockers = await checkBlockers(store, run);
  if (blockers.state === 'pending') return blockers.after;
  const late = pastDeadline(run, clock.now());
  if (late) return late;
  try {
    // The record may have been edited by hand, or copied from a workflow that was.
    checkGraph(run.steps);
  } catch (error) {
    return ended(run, 'terminated', messageOf(error), clock.now());
  }
  try {
    await storeSteps(store, run);
  } catch (error) {
    if (!hasCode(error, 'payload_too_large')) throw error;
    return ended(run, 'terminated', `a step could not be stored: ${error.message}`, clock.now());
  }
  return { ...run, state: 'active', tries: run.tries + 1, tried: formatInstant(clock.now()), not_before: undefined };
}

async function storeSteps(store: Store, run: WorkflowRunRecord): Promise<void> {
  const { tasks, clock } = store;
  if (!run.round) return inParallel(run.steps, AT_ONCE, (step) => tasks.create(stepTask(run, step, clock.now())));
  for (const layer of layersOf(run.steps)) {
    await inParallel(layer, AT_ONCE, (step) => resumeStep(store, stepTask(run, step, clock.now())));
  }
}

/**
 * A step that completed or is still going stays as it is. A blocked one is written again, after all that it needs,
 * because an earlier failure may still be on its way to it: whoever saw that failure then loses the conditional write.
 */
async function resumeStep(store: Store, fresh: TaskRecord): Promise<void> {
  for (;;) {
    const task = await store.tasks.find(fresh.id);
    if (!task) {
      // Unlike `create`, this takes an id that was used in the last two minutes.
      await store.tasks.recreate(0, fresh);
      return;
    }
    const { state, round = 0, errors, try_records, progress, stopping } = task.record;
    const stays = round >= (fresh.round ?? 0) || state === 'complete' || !(isFinished(state) || state === 'blocked');
    if (stays || (await startOver(store, task, { ...fresh, errors, try_records, progress, stopping }))) return;
  }
}

/** Gives a place to each step that has never had one, and ends the run if all have finished. */
async function review(store: Store, run: WorkflowRunRecord): Promise<TaskRecord | string[]> {
  const ends = new StepEnds(run, store.tasks.sizeLimit);
  const unfinished: string[] = [];
  await inParallel(run.steps, AT_ONCE, async (step) => {
    const task = (await store.tasks.find(stepId(run, step.name)))?.record;
    if (!task || isFinished(task.state)) return ends.add(step, task);
    unfinished.push(task.id);
    // Waiting first means that a full queue delays a step rather than failing it.
    if (await isStranded(store, task)) await park(store, task, waitOf(task, store.clock.now()) ?? { due: 0 });
  });
  return unfinished.length > 0 ? unfinished : ends.conclude(store.clock.now());
}
