/** `workflow view` and `graph`. */

import type { Command } from 'commander';
import { GRAPH_FORMATS, type GraphFormat, graphOf } from '../../../client/workflows/graph.js';
import { findWorkflowOrRun, listRuns } from '../../../client/workflows/runs.js';
import { describeRun } from '../../../client/workflows/view.js';
import { runJson, workflowJson } from '../../../client/workflows/wire.js';
import { TASK_FIELDS } from '../../../model/fields/task.js';
import type { TaskDefaults } from '../../../model/task.js';
import type { WorkflowRecord, WorkflowRunRecord } from '../../../model/workflow.js';
import type { Store } from '../../../store/store.js';
import { fieldLines } from '../../fields.js';
import { choiceOption, jsonOption, wideOption } from '../../options.js';
import { formatGoTime, type Labelled, masked, print, printJson, printLabels } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { printRuns } from './list.js';
import { definitionLines, durationOf, runLines, tally } from './steps.js';

const RUNS_SHOWN = 10;
const LONGEST_TEXT = 500;
const LONGEST_STEP_ERROR = 80;

interface ViewFlags {
  all?: boolean;
  wide?: boolean;
  json?: boolean;
}

export function view(command: Command): void {
  command
    .description('Draw the steps of a run with their states, or those of a workflow with its latest runs.')
    .argument('<workflow|run>', 'name of a workflow, or id of a run')
    .option('--all', 'list every step, also where many run side by side')
    .addOption(wideOption())
    .addOption(jsonOption())
    .action((nameOrId: string, flags: ViewFlags) =>
      withStore(command, async (store) => {
        const found = await findWorkflowOrRun(store, nameOrId);
        await ('id' in found ? printRun(command, store, found, flags) : printWorkflow(command, store, found, flags));
      }),
    );
  examples(command, 'ajc workflow view nightly', 'ajc workflow view 3NljwFuz7OuLuiQfEjidxYzzIsr');
}

export function graph(command: Command): void {
  command
    .description('Print a workflow, or a run with the states of its steps, as the text of a diagram.')
    .argument('<workflow|run>', 'name of a workflow, or id of a run')
    .addOption(choiceOption('--format <format>', 'for Graphviz or for Mermaid; dot unless set', GRAPH_FORMATS))
    .action((nameOrId: string, { format }: { format?: GraphFormat }) =>
      withStore(command, async (store) => print((await graphOf(store, nameOrId, format)).trimEnd().split('\n'))),
    );
  examples(
    command,
    'ajc workflow graph nightly | dot -Tsvg > nightly.svg',
    'ajc workflow graph nightly --format mermaid',
  );
}

export async function printRun(
  command: Command,
  store: Store,
  record: WorkflowRunRecord,
  { all, wide, json }: ViewFlags,
): Promise<void> {
  const run = await describeRun(store, record);
  if (json) return printJson(runJson(run));
  const now = store.clock.now();
  print([`Run ${run.id} of workflow ${run.workflow} created at ${formatGoTime(record.created)}`, '']);
  printLabels([
    ['State', run.state],
    ['Steps', tally(run.steps)],
    ['Duration', durationOf(run, run.state === 'running', now)],
    ['Retries', run.retries || undefined],
    ['Schedule', run.schedule],
    ['Scheduled For', record.scheduled_for && formatGoTime(record.scheduled_for)],
    ['Waits For', run.state === 'pending' ? record.waits_for : undefined],
    payloadRow(command, record),
    ...fieldLines(TASK_FIELDS, { follow_ups: record.follow_ups }),
    ['Result', run.result ? masked(command, run.resultText ?? '', LONGEST_TEXT) : undefined],
    ['Error', run.error && masked(command, run.error, LONGEST_TEXT)],
  ]);
  const mask = (error: string): string => masked(command, error, LONGEST_STEP_ERROR);
  print(['', ...runLines(run.steps, { all, width: wide ? undefined : process.stdout.columns, now, mask })]);
}

async function printWorkflow(
  command: Command,
  store: Store,
  record: WorkflowRecord,
  { all, wide, json }: ViewFlags,
): Promise<void> {
  if (json) return printJson(workflowJson(record));
  const runs = await listRuns(store, { workflow: record.name, limit: RUNS_SHOWN });
  print([`Workflow ${record.name} created at ${formatGoTime(record.created_at)}`, '']);
  printLabels([
    ['Steps', record.steps.length],
    payloadRow(command, record),
    ['Maximum Tries', record.max_tries === 0 ? 'unlimited' : record.max_tries],
    ...fieldLines(TASK_FIELDS, record, ['queue', 'maxTries']),
    ['Applied From', record.owner],
  ]);
  print(['', ...definitionLines(record, { all, width: wide ? undefined : process.stdout.columns }), '']);
  printRuns(command, runs, store.clock.now());
}

function payloadRow(command: Command, { payload }: TaskDefaults): Labelled {
  return ['Payload', payload ? masked(command, Buffer.from(payload, 'base64').toString(), LONGEST_TEXT) : undefined];
}
