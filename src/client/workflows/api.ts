import { checkPayload } from '../../model/task-check.js';
import type { WorkflowRecord, WorkflowRunRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { getRun } from '../tasks/read.js';
import { retryRun } from '../tasks/retry-run.js';
import { deleteWorkflow, getWorkflow, listWorkflows, upsertWorkflow } from './catalog.js';
import { workflowFields, workflowRecord } from './definition.js';
import { type GraphFormat, graphOf } from './graph.js';
import { cancelRun, listRuns, startRun, waitForRun } from './runs.js';
import type { WorkflowInput, WorkflowRunFilter, WorkflowRunInput } from './types.js';
import { describeRun, toRunSummary, type WorkflowRun, type WorkflowRunSummary } from './view.js';

export interface StartedWorkflowRun extends WorkflowRunSummary {
  /** True when the key had an unfinished run, which this then is, and nothing was stored. */
  readonly duplicate: boolean;
}

/** `client.workflows`. A name that no workflow has, or an id that no run has, is an error with the code `not_found`. */
export interface Workflows {
  /** Stores a workflow under its name, for schedules and for `run`. Runs already created keep their steps. */
  upsert(input: WorkflowInput): Promise<{ action: 'created' | 'updated' | 'unchanged'; workflow: WorkflowInput }>;
  get(name: string): Promise<WorkflowInput>;
  list(): Promise<WorkflowInput[]>;
  delete(name: string): Promise<void>;
  /** Starts a stored workflow, or one given here, which is not stored. Once this resolves, all of the run will happen. */
  run(workflow: string | WorkflowInput, input?: WorkflowRunInput): Promise<StartedWorkflowRun>;
  getRun(id: string): Promise<WorkflowRun>;
  /** Newest first, from every unfinished run and the last 100 of each workflow. */
  listRuns(filter?: WorkflowRunFilter): Promise<WorkflowRunSummary[]>;
  /** Resolves when the run has finished, in any state. */
  wait(id: string, options?: { signal?: AbortSignal }): Promise<WorkflowRun>;
  /** Resumes a run from its failed and cancelled steps. */
  retry(id: string): Promise<WorkflowRunSummary>;
  /** Ends a run and its unfinished steps, aborting those that are running. */
  cancel(id: string, options?: { reason?: string }): Promise<WorkflowRunSummary>;
  /** A stored workflow, or a run with the states of its steps, as a diagram. The default is `dot`. */
  graph(nameOrId: string, options?: { format?: GraphFormat }): Promise<string>;
}

export function workflowsOf(store: Store): Workflows {
  const describe = (run: WorkflowRunRecord): Promise<WorkflowRun> => describeRun(store, run);
  const recordOf = async (input: WorkflowInput): Promise<WorkflowRecord> => {
    const record = workflowRecord(input, store.clock.now());
    await Promise.all(input.steps.map(checkPayload));
    return record;
  };
  return {
    async upsert(input) {
      const { action, record } = await upsertWorkflow(store, await recordOf(input));
      return { action, workflow: workflowFields(record) };
    },
    get: async (name) => workflowFields(await getWorkflow(store, name)),
    list: async () => (await listWorkflows(store)).map(workflowFields),
    delete: (name) => deleteWorkflow(store, name),
    async run(given, input) {
      const workflow = typeof given === 'string' ? await getWorkflow(store, given) : await recordOf(given);
      const { record, duplicate } = await startRun(store, workflow, input);
      return { ...toRunSummary(record), duplicate };
    },
    getRun: async (id) => describe((await getRun(store, id)).record),
    listRuns: (filter) => listRuns(store, filter),
    wait: async (id, { signal } = {}) => describe(await waitForRun(store, id, signal)),
    retry: async (id) => toRunSummary(await retryRun(store, id)),
    cancel: async (id, { reason } = {}) => toRunSummary(await cancelRun(store, id, reason)),
    graph: (nameOrId, { format } = {}) => graphOf(store, nameOrId, format),
  };
}
