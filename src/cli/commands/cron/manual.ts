/** `cron trigger`, `backfill` and `rewind`. */

import type { Command } from 'commander';
import { listProcesses } from '../../../client/info.js';
import { type BackfillPlan, planBackfill, runBackfill, triggerSchedule } from '../../../client/schedules/manual.js';
import { rewindSchedules } from '../../../client/schedules/rewind.js';
import { readLogs } from '../../../client/tasks/logs.js';
import { waitForTask } from '../../../client/tasks/wait.js';
import { formatTime } from '../../../cron/time.js';
import type { TaskRecord } from '../../../model/task.js';
import type { Store } from '../../../store/store.js';
import { confirm } from '../../confirm.js';
import { printLogs } from '../../log-printer.js';
import { forceOption, jsonOption } from '../../options.js';
import { note, print, printJson, requireComplete } from '../../output.js';
import { withProgress } from '../../progress.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

interface BackfillFlags {
  from: string;
  to: string;
  dryRun?: boolean;
  force?: boolean;
  json?: boolean;
}

export function trigger(command: Command): void {
  command
    .description("Create a task now, whatever the schedule's pause, bounds, limit and overlap.")
    .argument('<name>', 'name of the schedule')
    .option('--wait', 'show what it prints until it has finished, and fail unless it completed')
    .addOption(jsonOption())
    .action((name: string, { json, wait }: { json?: boolean; wait?: boolean }) =>
      withStore(command, async (store) => {
        const task = await triggerSchedule(store, name);
        const line = `${task.workflow === undefined ? 'Enqueued task' : 'Started run'} ${task.id}`;
        if (!wait) return json ? printJson(task) : print(line);
        note(line);
        await noteIfNoWorker(store, task);
        const showing = json ? undefined : printLogs(readLogs(store, task.id, { follow: true }), 'raw');
        const [finished] = await Promise.all([waitForTask(store, task.id), showing]);
        if (json) printJson(finished);
        requireComplete(command, finished);
      }),
    );
  examples(command, 'ajc cron trigger nightly', 'ajc cron trigger backup --wait');
}

async function noteIfNoWorker(store: Store, { queue, workflow }: TaskRecord): Promise<void> {
  if (workflow !== undefined || (await listProcesses(store)).some(({ queues }) => queues?.includes(queue))) return;
  note(`no ajc worker is taking tasks from ${queue}; waiting for one`);
}

export function backfill(command: Command): void {
  command
    .description(
      'Create the tasks for times in the past at which the schedule was due. Repeating it creates nothing new while those tasks are kept.',
    )
    .argument('<name>', 'name of the schedule')
    .requiredOption('--from <time>', "the runs due after this time, read in the schedule's zone")
    .requiredOption('--to <time>', 'up to and including this time')
    .option('--dry-run', 'only count')
    .addOption(forceOption())
    .addOption(jsonOption())
    .action((name: string, { from, to, dryRun, force, json }: BackfillFlags) =>
      withStore(command, async (store) => {
        const plan = await planBackfill(store, name, { from, to });
        const missing = plan.missing.length;
        (json ? note : print)(describePlan(plan));
        let tasks: string[] = [];
        if (!dryRun && missing > 0) {
          await confirm(`create ${missing} task(s)`, force);
          tasks = await withProgress('Creating tasks', (report) =>
            runBackfill(store, plan, (done) => report(done, missing)),
          );
        }
        if (json) printJson({ slots: plan.slots.length, missing, tasks });
        else print(dryRun ? `Would create ${missing} task(s)` : `Created ${tasks.length} task(s)`);
      }),
    );
  examples(
    command,
    'ajc cron backfill nightly --from 2026-03-01 --to 2026-03-08 --dry-run',
    'ajc cron backfill poll --from "2h ago" --to now -f',
  );
}

export function rewind(command: Command): void {
  command
    .description(
      "Let schedules fire from now on, after the NATS server's clock has been ahead. It removes the tasks that were created for times still to come, so that those run when they are due.",
    )
    .addOption(forceOption())
    .action(({ force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        await confirm("rewind all schedules to the broker's present time", force);
        const { from, schedules, removedTasks } = await rewindSchedules(store);
        if (!from && schedules.length === 0) return print('Nothing is dated in the future, so nothing was changed');
        print(
          `Rewound ${schedules.length} schedule(s)${from ? ` from ${from.toISOString()}` : ''}, and removed ${removedTasks} task(s) of future slots`,
        );
        note('Slots that passed in between did not fire at their time; "ajc cron backfill" creates their tasks');
      }),
    );
  examples(command, 'ajc cron rewind -f');
}

function describePlan({ slots, missing, zone }: BackfillPlan): string {
  const [first, last] = [slots[0], slots.at(-1)];
  if (first === undefined || last === undefined) return `No slot falls in that range, read in ${zone}`;
  return `${slots.length} slot(s) from ${formatTime(first, zone)} to ${formatTime(last, zone)}, ${missing.length} without a task`;
}
