/** `cron pause`, `resume` and `delete`. */
import type { Command } from 'commander';
import { quote } from '../../../base/text.js';
import { statusOf, unknownSchedule } from '../../../client/schedules/read.js';
import { deleteSchedule, findEntry, updateSchedule } from '../../../client/schedules/write.js';
import { confirm } from '../../confirm.js';
import { forceOption } from '../../options.js';
import { print } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { timeIn } from './view.js';

export function pause(command: Command): void {
  command
    .description('Stop a schedule from firing. The slots that pass meanwhile are not caught up.')
    .argument('<name>', 'name of the schedule')
    .option('--note <text>', 'why, for whoever finds it paused')
    .action((name: string, { note }: { note?: string }) =>
      withStore(command, async (store) => {
        const { action } = await updateSchedule(store, name, { paused: true, note });
        print(action === 'unchanged' ? `Scheduled Task ${name} is already paused` : `Paused Scheduled Task ${name}`);
      }),
    );
  examples(command, 'ajc cron pause nightly --note "database migration"');
}

export function resume(command: Command): void {
  command.argument('<name>', 'name of the schedule').action((name: string) =>
    withStore(command, async (store) => {
      const { action, stored } = await updateSchedule(store, name, { paused: false });
      const { state, next } = await statusOf(store, stored);
      print(action === 'unchanged' ? `Scheduled Task ${name} is not paused` : `Resumed Scheduled Task ${name}`);
      print(
        state === 'finished' ? 'It has no run left' : next.map((time) => `Next run: ${timeIn(stored.record, time)}`),
      );
    }),
  );
  examples(command, 'ajc cron resume nightly');
}

export function remove(command: Command): void {
  command
    .description('Delete a schedule and its history. Its tasks stay.')
    .argument('<name>', 'name of the schedule')
    .addOption(forceOption())
    .action((name: string, { force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        if (!(await findEntry(store, name))) throw await unknownSchedule(store, name);
        await confirm(`delete the schedule ${quote(name)}`, force);
        await deleteSchedule(store, name);
        print(`Removed Scheduled Task ${name}`);
      }),
    );
  examples(command, 'ajc cron delete nightly -f');
}
