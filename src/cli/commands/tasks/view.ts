import type { Command } from 'commander';
import { formatDuration, formatGoDuration, fromNanoseconds } from '../../../base/duration.js';
import { writeJson } from '../../../base/json-text.js';
import { formatSize } from '../../../base/text.js';
import { getTask } from '../../../client/tasks/read.js';
import { START_FIELDS, TASK_FIELDS } from '../../../model/fields/task.js';
import { isOutput } from '../../../model/output.js';
import { standingOf } from '../../../model/standing.js';
import { isFinished, type TaskRecord } from '../../../model/task.js';
import { mayHaveLogs } from '../../../model/try-record.js';
import { isWorkflowRun } from '../../../model/workflow.js';
import { fieldLines } from '../../fields.js';
import { jsonOption } from '../../options.js';
import { formatGoTime, hint, type Labelled, masked, print, printJson, printLabels } from '../../output.js';
import { stateText } from '../../state.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

/** The Go tool's colons stand here whichever of its labels are shown. */
const LABEL_WIDTH = 21;
const LONGEST_VALUE = 2000;

export function view(command: Command): void {
  command
    .description('Show a task, with secrets masked. With --json it is the whole stored record, unmasked.')
    .argument('<id>', 'id of the task')
    .addOption(jsonOption())
    .action((id: string, { json }: { json?: boolean }) =>
      withStore(command, async (store) => printTask(command, (await getTask(store, id)).record, json)),
    );
  examples(command, 'ajc task view 3NljwFuz7OuLuiQfEjidxYzzIsr');
}

export function printTask(command: Command, task: TaskRecord, json: boolean | undefined): void {
  if (json) {
    printJson(task);
    return;
  }
  print([`Task ${task.id} created at ${formatGoTime(task.created)}`, '']);
  printLabels(
    [
      ...goRows(command, task),
      ...settingRows(command, task),
      ...linkRows(command, task),
      ...contentRows(command, task),
      ...tryRows(command, task),
    ],
    LABEL_WIDTH,
  );
  if (isWorkflowRun(task))
    print(['', hint(`This is a run of a workflow; see its steps with "ajc workflow view ${task.id}"`)]);
}

function tryRows(command: Command, { id, state, try_records: tries = [] }: TaskRecord): Labelled[] {
  const lines = tries.map(({ try: number, host, worker, started, duration }, index) => {
    const open = state === 'active' && index === tries.length - 1 ? 'running' : 'cut short';
    const took = duration === undefined ? open : `took ${formatDuration(fromNanoseconds(duration))}`;
    return [`try ${number} on ${host}, ${took}`, `  started ${time(started)}`, `  worker ${worker}`];
  });
  const stack = tries.at(-1)?.stack;
  return [
    ['Ran', lines.flat()],
    ['Stack', stack && masked(command, stack).split('\n')],
    ['Logs', mayHaveLogs(tries) ? hint(`see "ajc task logs ${id}"`) : undefined],
  ];
}

function time(instant: string | undefined): string | undefined {
  return instant && formatGoTime(instant);
}

function goRows(command: Command, task: TaskRecord): Labelled[] {
  const { dependencies = [], result, last_err } = task;
  const took = result ? Date.parse(result.completed) - Date.parse(task.created) : Number.NaN;
  return [
    ['Task Type', task.type],
    ['Payload', formatSize(Buffer.byteLength(task.payload ?? '', 'base64'))],
    ['Status', stateText(task)],
    ['Dependencies', dependencies.join(', ') || undefined],
    ['Load Dep Results', dependencies.length > 0 ? task.load_dependencies === true : undefined],
    [
      'Completed',
      Number.isNaN(took) ? undefined : `${time(result?.completed)} (${formatGoDuration(Math.max(0, took))})`,
    ],
    ['Last Processed', result ? undefined : time(task.tried)],
    ['Last Error', result || !last_err ? undefined : masked(command, last_err, LONGEST_VALUE)],
    ['Queue', task.queue],
    ['Tries', task.tries],
    ['Scheduling Deadline', time(task.deadline)],
    ['Maximum Tries', task.max_tries > 0 ? task.max_tries : undefined],
  ];
}

function settingRows(command: Command, task: TaskRecord): Labelled[] {
  return [
    ['Outcome', standingOf(task) === stateText(task) ? undefined : standingOf(task)],
    ['Not Before', isFinished(task.state) ? undefined : time(task.not_before)],
    ['Ended', time(task.ended)],
    ['Worker', task.worker],
    ['Schedule', task.schedule],
    ['Scheduled For', time(task.scheduled_for)],
    ['Waits For', task.waits_for],
    ...fieldLines(TASK_FIELDS, task, ['queue', 'maxTries', 'onSuccess', 'onFailure', 'followUpQueue']),
    ...fieldLines(START_FIELDS, task, ['key']),
    ['Key', task.key && masked(command, task.key)],
    ['Signed', task.signature ? true : undefined],
  ];
}

/** What ties it to other tasks. */
function linkRows(command: Command, task: TaskRecord): Labelled[] {
  const steps = new Map(Object.entries(task.needs ?? {}).map(([name, id]) => [id, name]));
  const ignored = Object.entries(task.dependency_errors ?? {});
  return [
    ['Workflow', task.workflow],
    ['Workflow Run', task.workflow_run],
    ['Step', task.step],
    ['Needs', [...steps.values()].join(', ') || undefined],
    ['Optional Deps', task.optional_dependencies?.join(', ')],
    [
      'Ignored Failures',
      ignored.map(([id, error]) => `${steps.get(id) ?? id}: ${masked(command, error, LONGEST_VALUE)}`),
    ],
    ...fieldLines(TASK_FIELDS, { follow_ups: task.follow_ups }),
    ['Follows', task.follows],
  ];
}

function contentRows(command: Command, { payload, progress, output, result, errors = [] }: TaskRecord): Labelled[] {
  const show = (value: unknown, limit = LONGEST_VALUE): string[] => {
    if (value === undefined || value === null || value === '') return [];
    const text = masked(command, typeof value === 'string' ? value : writeJson(value), limit);
    return text.trimEnd().split(/\r?\n/);
  };
  return [
    ['Payload Content', show(Buffer.from(payload ?? '', 'base64').toString())],
    ['Progress', show(progress)],
    ['Exit Code', output?.exit_code],
    ['HTTP Status', output?.status],
    // Output is capped when it is stored, and its end usually says what went wrong.
    ['Output', show(output?.text, Infinity)],
    ['Result', isOutput(result?.payload, output) ? undefined : show(result?.payload)],
    ['Result Cut', result?.cut],
    ['Errors', errors.map((entry) => `try ${entry.try} at ${time(entry.time)}: ${masked(command, entry.error)}`)],
  ];
}
