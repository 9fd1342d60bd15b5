import type { Command } from 'commander';
import { listWorkflows } from '../../../client/workflows/catalog.js';
import { listRuns } from '../../../client/workflows/runs.js';
import type { WorkflowRunFilter } from '../../../client/workflows/types.js';
import type { WorkflowRunSummary } from '../../../client/workflows/view.js';
import { runSummaryJson, workflowSummaryJson } from '../../../client/workflows/wire.js';
import { WORKFLOW_RUN_STATES, type WorkflowRecord } from '../../../model/workflow.js';
import { choiceOption, integerOption, jsonOption, wideOption } from '../../options.js';
import { hint, masked, print, printJson } from '../../output.js';
import { examples } from '../../subcommands.js';
import { type Cell, printTable, timeCell } from '../../table.js';
import { withStore } from '../../with-store.js';
import { durationOf } from './steps.js';

const LONGEST_ERROR = 50;

interface ListFlags extends Pick<WorkflowRunFilter, 'state' | 'limit'> {
  names?: boolean;
  json?: boolean;
}

export function list(command: Command): void {
  command
    .description('List the stored workflows, and the latest runs, newest first.')
    .argument('[workflow]', 'only this workflow and its runs')
    .addOption(choiceOption('--state <state>', 'only runs in this state', WORKFLOW_RUN_STATES))
    .addOption(integerOption('--limit <count>', 'most runs to show (default: 50)', { min: 1 }))
    .option('--names', 'print only the names of the stored workflows')
    .addOption(wideOption())
    .addOption(jsonOption())
    .action((workflow: string | undefined, { state, limit, names, json }: ListFlags) =>
      withStore(command, async (store) => {
        const workflows = (await listWorkflows(store)).filter(({ name }) => name === (workflow ?? name));
        if (names) return (json ? printJson : print)(workflows.map(({ name }) => name));
        const runs = await listRuns(store, { workflow, state, limit });
        if (json) return printJson({ workflows: workflows.map(workflowSummaryJson), runs: runs.map(runSummaryJson) });
        if (workflow === undefined) printWorkflows(command, workflows);
        printRuns(command, runs, store.clock.now());
      }),
    );
  examples(command, 'ajc workflow list', 'ajc workflow list nightly --state failed --limit 5');
}

function printWorkflows(command: Command, workflows: WorkflowRecord[]): void {
  const rows = workflows.map(({ name, steps, created_at, owner }) => [name, steps.length, timeCell(created_at), owner]);
  const head = [
    { title: 'Name', least: 20 },
    'Steps',
    { title: 'Created', drop: 1 },
    { title: 'Applied From', least: 12 },
  ];
  if (rows.length === 0) print(hint('No workflows are stored; declare one in ajc.yaml, and run "ajc apply"'));
  else printTable(`${rows.length} Workflow(s)`, head, rows, command.opts());
}

export function printRuns(command: Command, runs: WorkflowRunSummary[], now: number): void {
  const head = [
    'Run',
    { title: 'Workflow', least: 12 },
    { title: 'Created', drop: 4 },
    'State',
    { title: 'Duration', drop: 2 },
    { title: 'Schedule', drop: 1, least: 12 },
  ];
  if (runs.some(({ error }) => error)) head.push({ title: 'Error', drop: 3, least: 14 });
  const row = (run: WorkflowRunSummary): Cell[] => [
    run.id,
    run.workflow,
    timeCell(run.createdAt.getTime()),
    run.state,
    durationOf(run, run.state === 'running', now),
    run.schedule,
    masked(command, run.error ?? '', LONGEST_ERROR),
  ];
  if (runs.length === 0) print('No runs found');
  else printTable(`${runs.length} Run(s)`, head, runs.map(row), command.opts());
}
