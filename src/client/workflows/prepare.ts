import { AjcError, hasCode } from '../../base/errors.js';
import { formatSize, quote } from '../../base/text.js';
import { parseInput, workflowRunInput } from '../../model/input.js';
import type { TaskRecord } from '../../model/task.js';
import { asWorkflowRun, runType, stepTask, type WorkflowRecord, type WorkflowRunRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { storedDefaults } from '../task-fields.js';
import { prepareTask } from '../tasks/enqueue.js';
import type { WorkflowRunInput } from './types.js';

/** Checks a run and returns its record, signed if the store has a key. It stores nothing. */
export function prepareRun(store: Store, workflow: WorkflowRecord, input: WorkflowRunInput): WorkflowRunRecord {
  const given = storedDefaults(parseInput(workflowRunInput, input));
  const task = prepareTask(store, { ...input, type: runType(workflow.name) });
  const run = asWorkflowRun(task, given, workflow, store.signingKey);
  checkRunFits(store, run);
  return run;
}

/** Refuses a run whose record, or that of one of its steps, would be too big for the server. */
export function checkRunFits(store: Store, run: WorkflowRunRecord): void {
  const check = (record: TaskRecord, what: string, field: string): void => {
    try {
      store.tasks.checkRoom(record);
    } catch (error) {
      if (!hasCode(error, 'payload_too_large')) throw error;
      const size = formatSize(Buffer.byteLength(JSON.stringify(record)));
      const limit = `too big for the server's max_payload of ${formatSize(store.broker.maxPayload)}`;
      const message = `${what} would be ${size} with its payloads in base64, ${limit}; pass large data by reference`;
      throw new AjcError('payload_too_large', message, { field });
    }
  };
  check(run, `a run of workflow ${quote(run.workflow)}`, 'steps');
  for (const step of run.steps) check(stepTask(run, step, 0), `step ${quote(step.name)}`, `steps.${step.name}`);
}
