import type { Project } from '../../config/project/project.js';
import { queuesOf, type WorkflowRecord } from '../../model/workflow.js';
import type { Store } from '../../store/store.js';
import { prepareRun } from '../workflows/prepare.js';
import { type StartedRun, startRun } from '../workflows/runs.js';
import type { WorkflowRunInput } from '../workflows/types.js';
import { createDeclaredQueues } from './apply.js';

/** Starts a file's workflow without storing it. Once the run has been checked, it creates the file's queues that it needs. */
export async function startFileRun(
  store: Store,
  project: Project,
  workflow: WorkflowRecord,
  input: WorkflowRunInput,
): Promise<StartedRun> {
  await createDeclaredQueues(store, project, [...queuesOf(prepareRun(store, workflow, input))]);
  return startRun(store, workflow, input);
}
