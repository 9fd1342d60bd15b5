/** `workflow run` and `retry`, which can both wait for the end. */

import { type Command, Option } from 'commander';
import { AjcError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { listProcesses } from '../../../client/info.js';
import { retryRun } from '../../../client/tasks/retry-run.js';
import { getWorkflow } from '../../../client/workflows/catalog.js';
import { type StartedRun, startRun, waitForRun } from '../../../client/workflows/runs.js';
import type { WorkflowRunInput } from '../../../client/workflows/types.js';
import { toRunSummary } from '../../../client/workflows/view.js';
import { runSummaryJson } from '../../../client/workflows/wire.js';
import { INHERITED_FIELDS } from '../../../model/fields/step.js';
import { Table } from '../../../model/fields/table.js';
import { START_FIELDS } from '../../../model/fields/task.js';
import type { WorkflowRunRecord } from '../../../model/workflow.js';
import type { Store } from '../../../store/store.js';
import { addFieldOptions } from '../../fields.js';
import { jsonOption } from '../../options.js';
import { masked, note, print, printJson } from '../../output.js';
import { type PayloadFlags, payloadOptions, startValues } from '../../payload-options.js';
import { warnOfRunTypes } from '../../run-types.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { printRun } from './view.js';

/** These mean something else for a run than for a task. */
const RUN_START_FIELDS = new Table({
  ...START_FIELDS.rows,
  deadline: { ...START_FIELDS.rows.deadline, help: 'do not start the run later than this from now' },
  key: { ...START_FIELDS.rows.key, help: 'allow one unfinished run with this key' },
  keyMode: { ...START_FIELDS.rows.keyMode, help: 'what to do when an unfinished run has the key' },
});
const STEP_DEFAULT_FIELDS = new Table({
  ...INHERITED_FIELDS.rows,
  queue: { ...INHERITED_FIELDS.rows.queue, help: 'queue for its steps' },
  maxTries: { ...INHERITED_FIELDS.rows.maxTries, help: 'most tries of each step' },
});

interface WaitFlags {
  wait?: boolean;
  json?: boolean;
}

interface RunFlags extends WaitFlags, PayloadFlags {
  payload?: string;
  file?: string;
}

function waitOption(): Option {
  return new Option('--wait', 'wait for it to finish, show its steps, and fail unless it completed');
}

export function run(command: Command): void {
  command
    .description("Start a run. Its task options take the place of the workflow's; those of a step stay.")
    .argument('<workflow>', 'name of the workflow')
    .option('-f, --file <path>', 'take the workflow from this ajc.yaml, without storing it')
    .option('--payload <text>', 'data for the run, and for each step that has none: JSON, or any other text');
  for (const option of payloadOptions()) command.addOption(option);
  addFieldOptions(command, STEP_DEFAULT_FIELDS);
  addFieldOptions(command, RUN_START_FIELDS);
  command
    .addOption(waitOption())
    .addOption(jsonOption())
    .action(async (name: string, flags: RunFlags) => {
      const input = await startValues(flags.payload, flags, command);
      const start = await starterOf(name, flags.file, input);
      await withStore(command, async (store) => {
        const { record, duplicate } = await start(store);
        await warnOfRunTypes(store, [input.onSuccess, input.onFailure]);
        const what = duplicate ? 'Already started with this key: run' : 'Started run';
        await report(command, store, record, `${what} ${record.id}`, flags);
      });
    });
  examples(
    command,
    'ajc workflow run nightly --wait',
    `ajc workflow run nightly --payload '{"day":"2027-01-05"}' --on-failure chat:post`,
    'ajc workflow run nightly -f ajc.yaml',
  );
}

/** A file is checked at once, so that a mistake in it is reported even when no server answers. */
async function starterOf(
  name: string,
  file: string | undefined,
  input: WorkflowRunInput,
): Promise<(store: Store) => Promise<StartedRun>> {
  if (file === undefined) return async (store) => startRun(store, await getWorkflow(store, name), input);
  const { readProject } = await import('../../../config/project/project.js');
  const { fileWorkflow } = await import('../../../client/project/file-workflow.js');
  const { startFileRun } = await import('../../../client/project/file-run.js');
  const project = await readProject(file);
  const workflow = fileWorkflow(project, name, Date.now());
  return (store) => startFileRun(store, project, workflow, input);
}

export function retry(command: Command): void {
  command
    .description('Run again the steps that failed or were cancelled, and what follows them. Completed steps stay.')
    .argument('<run>', 'id of the run')
    .addOption(waitOption())
    .addOption(jsonOption())
    .action((id: string, flags: WaitFlags) =>
      withStore(command, async (store) =>
        report(command, store, await retryRun(store, id), `Retrying run ${id}`, flags),
      ),
    );
  examples(command, 'ajc workflow retry 3NljwFuz7OuLuiQfEjidxYzzIsr --wait');
}

async function report(
  command: Command,
  store: Store,
  started: WorkflowRunRecord,
  message: string,
  { wait, json }: WaitFlags,
): Promise<void> {
  (wait || json ? note : print)(message);
  await noteAbsentWorkers(store, started, wait);
  if (!wait) return json ? printJson(runSummaryJson(toRunSummary(started))) : undefined;
  const record = await waitForRun(store, started.id);
  await printRun(command, store, record, { json });
  const { id, state, error } = toRunSummary(record);
  if (state === 'complete') return;
  throw new AjcError('conflict', `run ${id} ended as ${state}${error ? `: ${masked(command, error)}` : ''}`);
}

/** A Go worker cannot be seen, so queues are named only to somebody who would otherwise wait in silence. */
async function noteAbsentWorkers(store: Store, run: WorkflowRunRecord, wait: boolean | undefined): Promise<void> {
  const processes = await listProcesses(store);
  if (processes.length === 0)
    return note('no worker or scheduler is running, so the run waits until you start "ajc worker"');
  if (!wait) return;
  const served = new Set(processes.flatMap(({ queues }) => queues ?? []));
  for (const queue of new Set(run.steps.map((step) => step.queue ?? run.queue))) {
    if (!served.has(queue)) note(`no ajc worker serves the queue ${quote(queue)}; start "ajc worker --queue ${queue}"`);
  }
}
