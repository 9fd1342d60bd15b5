import { sleep, systemClock } from '../../../base/clock.js';
import { hasCode } from '../../../base/errors.js';
import { ensureQueue, hasQueue } from '../../../client/queues/names.js';
import { deleteQueue } from '../../../client/queues/write.js';
import { listSchedules } from '../../../client/schedules/read.js';
import { addSchedule, deleteSchedule } from '../../../client/schedules/write.js';
import { deleteWorkflow, findWorkflow, listWorkflows, upsertWorkflow } from '../../../client/workflows/catalog.js';
import { workflowRecord } from '../../../client/workflows/definition.js';
import { cancelRun, listRuns, startRun } from '../../../client/workflows/runs.js';
import type { ScheduleRecord } from '../../../model/schedule.js';
import type { WorkflowRecord } from '../../../model/workflow.js';
import type { Store } from '../../../store/store.js';
import type { Handlers } from '../../../worker/router.js';

const DEMO_TYPE = 'ajc:demo';
const STEP_TYPE = 'ajc:demo:step';
const DEMO_NAME = /^demo(-\d+)?$/;
const STEPS = [
  { name: 'fetch' },
  { name: 'resize', needs: ['fetch'] },
  { name: 'caption', needs: ['fetch'] },
  { name: 'publish', needs: ['resize', 'caption'], ignoreFailures: ['caption'] },
];
/** Keeps the demonstration apart on a server that has other work. */
export const DEMO_QUEUE = 'AJC_DEMO';

export const demoHandlers: Handlers = {
  [DEMO_TYPE]: (task, { log }) => {
    log.info(`Hello from the slot ${task.scheduledFor?.toISOString() ?? 'that you triggered'}`);
    return 'hello';
  },
  // Slow enough to be watched in the dashboard.
  [STEP_TYPE]: (_task, { signal }) => sleep(systemClock, 1500, signal),
};

export function isDemo(record: ScheduleRecord): boolean {
  return record.task_type === DEMO_TYPE && DEMO_NAME.test(record.name);
}

function isDemoWorkflow({ name, steps }: WorkflowRecord): boolean {
  return DEMO_NAME.test(name) && steps.every(({ type }) => type === STEP_TYPE);
}

/** Adds a schedule and a workflow, which it runs once, under the first name that is free, and returns that. */
export async function addDemo(store: Store, queue: string): Promise<string> {
  // The worker would make it too, but starts after the run.
  await ensureQueue(store, queue);
  for (let number = 1; ; number++) {
    const name = number === 1 ? 'demo' : `demo-${number}`;
    if (await findWorkflow(store, name)) continue;
    try {
      await addSchedule(store, { name, schedule: '* * * * * *', type: DEMO_TYPE, queue, catchup: 'none' });
      const steps = STEPS.map((step) => ({ ...step, type: STEP_TYPE }));
      const { record } = await upsertWorkflow(store, workflowRecord({ name, queue, steps }, store.clock.now()));
      await startRun(store, record);
      return name;
    } catch (error) {
      if (!hasCode(error, 'duplicate')) throw error;
    }
  }
}

/** Removes the demonstration of this name, or with none, every one. A schedule that the user has taken over stays. */
export async function removeDemo(store: Store, name?: string): Promise<void> {
  for (const workflow of await listWorkflows(store)) {
    if (isDemoWorkflow(workflow) && (name ?? workflow.name) === workflow.name)
      await removeWorkflow(store, workflow.name);
  }
  for (const { record } of (await listSchedules(store)).schedules) {
    if (!isDemo(record) || (name !== undefined && name !== record.name)) continue;
    await deleteSchedule(store, record.name);
    if (record.queue === DEMO_QUEUE && (await hasQueue(store, DEMO_QUEUE))) await deleteQueue(store, DEMO_QUEUE);
  }
}

/** A run may finish meanwhile, and the workflow stays if a schedule of the user's starts it. */
async function removeWorkflow(store: Store, workflow: string): Promise<void> {
  const unlessConflict = (error: unknown): void => {
    if (!hasCode(error, 'conflict')) throw error;
  };
  for (const { id, finishedAt } of await listRuns(store, { workflow })) {
    if (!finishedAt) await cancelRun(store, id, 'the demonstration has ended').catch(unlessConflict);
  }
  await deleteWorkflow(store, workflow).catch(unlessConflict);
}
