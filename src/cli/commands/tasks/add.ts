import { type Command, Option } from 'commander';
import { type Enqueued, enqueueTask } from '../../../client/tasks/enqueue.js';
import { enqueueAndWait } from '../../../client/tasks/wait.js';
import type { TaskInput } from '../../../client/types.js';
import { START_FIELDS, TASK_FIELDS, WAIT_FIELDS } from '../../../model/fields/task.js';
import type { TaskRecord } from '../../../model/task.js';
import { usageError } from '../../errors.js';
import { addFieldOptions, fieldValues } from '../../fields.js';
import { jsonOption } from '../../options.js';
import { note, print, printJson, requireComplete } from '../../output.js';
import { type PayloadFlags, payloadOptions, startValues } from '../../payload-options.js';
import { warnOfRunTypes } from '../../run-types.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

interface AddFlags extends PayloadFlags {
  unlimitedTries?: boolean;
  from?: string;
  idempotencyKey?: string;
  wait?: boolean;
  json?: boolean;
}

export function add(command: Command): void {
  command
    .description('Enqueue a task. Once that succeeds it runs at least once, or ends in a state that says why not.')
    .argument('[type]', 'task type, which chooses the handler')
    .argument('[payload]', 'JSON or text');
  addFieldOptions(command, TASK_FIELDS);
  addFieldOptions(command, START_FIELDS);
  addFieldOptions(command, WAIT_FIELDS);
  command.options.find(({ long }) => long === '--in')?.conflicts('at');
  for (const option of payloadOptions()) command.addOption(option);
  command
    .addOption(new Option('--unlimited-tries', 'try it for as long as its queue and deadline allow').conflicts('tries'))
    .addOption(
      new Option(
        '--idempotency-key <key>',
        'store nothing if a task was enqueued with this key in the last day',
      ).conflicts('from'),
    )
    .option('--wait', 'wait for it to finish, print its result, and fail unless it completed')
    .addOption(
      new Option(
        '--from <file>',
        'enqueue each line of a JSON Lines file, or of - ; the rest gives defaults',
      ).conflicts('wait'),
    )
    .addOption(jsonOption())
    .action(async (type: string | undefined, payload: string | undefined, flags: AddFlags) => {
      if (flags.from !== undefined) {
        const { addFromFile } = await import('./add-from.js');
        return addFromFile(command, flags.from, { type, ...(await fieldsOf(payload, flags, command)) }, flags.json);
      }
      if (type === undefined) throw usageError('give a task type, or --from with a file; see "ajc task add --help"');
      const input = { type, ...(await fieldsOf(payload, flags, command)), idempotencyKey: flags.idempotencyKey };
      if (input.ignoreFailures && !input.dependencies) throw usageError('--ignore-failures needs --depends');
      await withStore(command, async (store) => {
        await warnOfRunTypes(store, [type, input.onSuccess, input.onFailure]);
        if (flags.wait) {
          const record = await enqueueAndWait(store, input, { onEnqueued: (enqueued) => note(describe(enqueued)) });
          return printOutcome(command, record, flags.json);
        }
        const enqueued = await enqueueTask(store, input);
        if (!flags.json) return print(describe(enqueued));
        printJson(enqueued.record);
        if (enqueued.duplicate) note(describe(enqueued));
      });
    });
  examples(
    command,
    'ajc task add email:new \'{"to":"ann@example.net"}\' --queue EMAIL --in 10m',
    'ajc task add report:build --payload-file report.json --key report --wait',
    'ajc task add email:new --from tasks.jsonl',
  );
}

async function fieldsOf(
  payload: string | undefined,
  flags: AddFlags,
  command: Command,
): Promise<Omit<TaskInput, 'type'>> {
  const start = await startValues(payload, flags, command);
  return { ...start, ...fieldValues(WAIT_FIELDS, flags), ...(flags.unlimitedTries && { maxTries: 0 }) };
}

function describe({ record, duplicate }: Enqueued): string {
  return duplicate ? `Already enqueued with this key: task ${record.id}` : `Enqueued task ${record.id}`;
}

function printOutcome(command: Command, record: TaskRecord, json: boolean | undefined): void {
  const result = record.result?.payload ?? undefined;
  if (json) printJson(record);
  else if (typeof result === 'string') printText(result, record.result?.encoding);
  else if (result !== undefined) printJson(result);
  if (record.result?.cut) {
    note(`the result of task ${record.id} was cut, because its handler said more than ajc keeps`, 'warning');
  }
  requireComplete(command, record);
}

/** A pipe or a file gets a command's output as it was, tabs and all. */
function printText(text: string, encoding: BufferEncoding | undefined): void {
  if (text === '') return;
  if (encoding && !process.stdout.isTTY) return void process.stdout.write(text, encoding);
  const body = text.replace(/\n$/, '');
  if (process.stdout.isTTY) print(body.split('\n'));
  else process.stdout.write(`${body}\n`);
}
