/** `cron add` and `cron update`, which take the same flags. */

import { type Command, Option } from 'commander';
import { quote } from '../../../base/text.js';
import { hasLiveScheduler } from '../../../client/info.js';
import { hasQueue } from '../../../client/queues/names.js';
import { newRecord } from '../../../client/schedules/definition.js';
import { statusOf } from '../../../client/schedules/read.js';
import { timeLimitOf } from '../../../client/schedules/timeout.js';
import { addSchedule, updateSchedule } from '../../../client/schedules/write.js';
import type { ScheduleChanges, ScheduleInput } from '../../../client/types.js';
import { findWorkflow } from '../../../client/workflows/catalog.js';
import { queuesOfSchedule } from '../../../client/workflows/queues.js';
import { SCHEDULE_FIELDS } from '../../../model/fields/schedule.js';
import { TASK_FIELDS } from '../../../model/fields/task.js';
import { DEFAULT_QUEUE } from '../../../model/names.js';
import type { StoredSchedule } from '../../../model/schedule.js';
import type { Store } from '../../../store/store.js';
import { usageError } from '../../errors.js';
import { addClearingOptions, addFieldOptions, asChanges, fieldValues } from '../../fields.js';
import { jsonOption } from '../../options.js';
import { note, printJson } from '../../output.js';
import { type PayloadFlags, payloadOptions, readPayload } from '../../payload-options.js';
import { warnOfRunTypes } from '../../run-types.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { NEXT_RUNS_SHOWN, printSchedule } from './view.js';

interface DefinitionFlags extends PayloadFlags {
  workflow?: string;
  payload?: string;
  json?: boolean;
}

function addDefinitionOptions(command: Command): void {
  command.addOption(jsonOption());
  const task = [
    new Option('--workflow <name>', 'start this stored workflow, in place of a task of some type'),
    new Option('--payload <text>', 'data for each task: JSON, or any other text'),
    ...payloadOptions(),
  ];
  for (const option of task) command.addOption(option.helpGroup('Each task:'));
  addFieldOptions(command, TASK_FIELDS, { group: 'Each task:' });
  addFieldOptions(command, SCHEDULE_FIELDS, { group: 'Timing:' });
}

async function readFields(
  flags: DefinitionFlags,
  command: Command,
): Promise<Omit<ScheduleInput, 'name' | 'schedule' | 'type'>> {
  const payload = await readPayload(flags.payload, flags, command);
  return {
    ...fieldValues(TASK_FIELDS, flags),
    ...fieldValues(SCHEDULE_FIELDS, flags),
    workflow: flags.workflow,
    payload,
  };
}

export function add(command: Command): void {
  command
    .argument('<name>', 'name for the schedule')
    .argument('<schedule>', 'a cron expression, @daily and the like, "@every 10m", "@at <time>" or "@after 10m"')
    .argument('[type]', 'type of its tasks, which chooses their handler; or give --workflow')
    .option('--paused', 'store it paused');
  addDefinitionOptions(command);
  command.action(
    async (name: string, schedule: string, type: string | undefined, flags: DefinitionFlags & { paused?: boolean }) => {
      if ((type === undefined) === (flags.workflow === undefined)) {
        throw usageError('give either a task type or --workflow; see "ajc cron add --help"');
      }
      const input = { name, schedule, type, paused: flags.paused, ...(await readFields(flags, command)) };
      // A mistake is reported even when no server answers.
      newRecord(input, Date.now());
      await withStore(command, async (store) => {
        await report(command, store, await addSchedule(store, input), flags);
        if (!(await hasLiveScheduler(store)))
          note('no scheduler is running, so nothing fires until you start "ajc scheduler"');
      });
    },
  );
  examples(
    command,
    'ajc cron add nightly "0 2 * * *" report:build --timezone Europe/Berlin',
    `ajc cron add poll "@every 30s" feed:poll --payload '{"feed":7}' --overlap skip`,
    'ajc cron add nightly @daily --workflow nightly --on-failure chat:post',
  );
}

export function update(command: Command): void {
  command
    .description('Change only the fields given. An edit starts no past run, and loses none that is due.')
    .argument('<name>', 'name of the schedule')
    .option('--schedule <schedule>', 'new expression; it keeps the zone unless it names one')
    .addOption(new Option('--type <type>', 'new task type').conflicts('workflow'));
  addDefinitionOptions(command);
  command.addOption(new Option('--no-payload', 'remove --payload').helpGroup('Clearing:'));
  addClearingOptions(command, TASK_FIELDS);
  addClearingOptions(command, SCHEDULE_FIELDS);
  command.action(async (name: string, flags: DefinitionFlags & { schedule?: string; type?: string }) => {
    const changes: ScheduleChanges = {
      schedule: flags.schedule,
      type: flags.type,
      ...(await readChanges(flags, command)),
    };
    if (Object.values(changes).every((value) => value === undefined)) {
      throw usageError('nothing to change: give a flag such as --schedule or --payload');
    }
    await withStore(command, async (store) => {
      const { action, stored } = await updateSchedule(store, name, changes);
      await report(command, store, stored, flags);
      if (action === 'unchanged') note(`${quote(name)} already had those values`);
    });
  });
  examples(command, 'ajc cron update nightly --schedule "0 3 * * *"', 'ajc cron update nightly --no-limit --no-end');
}

async function readChanges(flags: DefinitionFlags, command: Command): Promise<ScheduleChanges> {
  const { payload } = asChanges(flags);
  if (payload === null && flags.payloadFile !== undefined)
    throw usageError('--no-payload and --payload-file were both given; keep one');
  const fields = await readFields({ ...flags, payload: payload ?? undefined }, command);
  return { ...asChanges(fields), workflow: flags.workflow, ...(payload === null && { payload }) };
}

async function report(command: Command, store: Store, stored: StoredSchedule, flags: DefinitionFlags): Promise<void> {
  const { name, workflow, task_type, follow_ups } = stored.record;
  const status = await statusOf(store, stored, NEXT_RUNS_SHOWN);
  if (flags.json) printJson(stored.record);
  else printSchedule(command, status, await timeLimitOf(store, stored.record));
  if (status.state === 'finished') note(`${quote(name)} has no slot in the future, so it will not fire`, 'warning');
  await warnOfRunTypes(store, [workflow ? undefined : task_type, follow_ups?.success?.type, follow_ups?.failure?.type]);
  const started = await findWorkflow(store, workflow);
  for (const queue of queuesOfSchedule(stored.record, started)) {
    if (queue === DEFAULT_QUEUE || (await hasQueue(store, queue))) continue;
    note(
      `the queue ${quote(queue)} does not exist yet; the first run creates it, or choose its limits with "ajc queue add ${queue}"`,
    );
  }
}
