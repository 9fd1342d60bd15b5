import { AjcError } from '../../base/errors.js';
import { park } from '../../lifecycle/dispatch.js';
import { signatureFault } from '../../model/signature.js';
import { hasFailedStep, isFinished } from '../../model/task.js';
import { restarted } from '../../model/task-changes.js';
import { stepTask, type WorkflowRunRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { getRun } from './read.js';
import { replaceWithRetry, signedAgain } from './restart.js';
import { readSteps } from './steps.js';

/** Runs again every step that failed or was cancelled, and those that could not start. The rest stay as they are. */
export async function retryRun(store: Store, id: string): Promise<WorkflowRunRecord> {
  for (;;) {
    const stored = await getRun(store, id);
    const { record: before } = stored;
    const fault = signatureFault(before, store.verifyingKey);
    if (fault) throw fault;
    if (before.state === 'retry') return before;
    if (before.state === 'complete' || !(isFinished(before.state) || hasFailedStep(await readSteps(store, before)))) {
      const state = before.state === 'complete' ? 'has completed' : 'is under way and has no failed step';
      throw new AjcError('conflict', `run ${id} ${state}, so there is nothing to retry`, {
        reason: 'nothing_to_retry',
      });
    }
    const now = store.clock.now();
    const round = { round: (before.round ?? 0) + 1, tries: before.tries, last_err: undefined, not_before: undefined };
    const again = { ...signedAgain(store, before, restarted(before, now)), ...round } as WorkflowRunRecord;
    const steps = before.steps.map((step) => {
      const { signature } = signedAgain(store, stepTask(before, step, now), stepTask(again, step, now));
      return { ...step, signature };
    });
    const record = { ...again, steps };
    if (!(await replaceWithRetry(store, stored, record))) continue;
    await park(store, record, { due: 0 });
    return record;
  }
}
