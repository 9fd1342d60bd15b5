import { AjcError } from '../../base/errors.js';
import { signatureFault } from '../../model/signature.js';
import { queuesOf, type WorkflowRunRecord, withId } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { type Submission, submitOnce } from '../tasks/once.js';
import { type QueueRules, requireQueues } from '../tasks/submit.js';
import { getWorkflow } from './catalog.js';
import { prepareRun } from './prepare.js';
import { enqueueRun, type StartedRun } from './runs.js';
import type { WorkflowRunInput } from './types.js';

/** Like `submitTask`, for a run of a stored workflow. No producer can sign one, so only the store's own key passes. */
export async function submitRun(
  store: Store,
  name: string,
  input: WorkflowRunInput,
  idempotencyKey: string | undefined,
  rules: QueueRules,
): Promise<StartedRun> {
  const workflow = await getWorkflow(store, name);
  const run = prepareRun(store, workflow, { ...input, queue: input.queue ?? workflow.queue ?? rules.defaultQueue });
  const fault = signatureFault(run, store.verifyingKey);
  if (fault) throw new AjcError(fault.code, `${fault.message}; to start workflows, the server needs the signing key`);

  const submission: Submission = {
    fields: { ...input, workflow: name },
    id: run.id,
    check: () => requireQueues(store, queuesOf(run), rules),
    enqueue: (id) => enqueueRun(store, id === run.id ? run : withId(run, id, store.signingKey), input),
  };
  const { record, duplicate } = await submitOnce(store, submission, idempotencyKey);
  return { record: record as WorkflowRunRecord, duplicate };
}
