import type { Command } from 'commander';
import { quote } from '../../../base/text.js';
import { unknownSchedule } from '../../../client/schedules/read.js';
import { deleteSchedule, findEntry } from '../../../client/schedules/write.js';
import { confirm } from '../../confirm.js';
import { forceOption } from '../../options.js';
import { note, print } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

export function remove(command: Command): void {
  command
    .description('Delete a schedule and its history. Its tasks stay.')
    .argument('<name>', 'name of the schedule')
    .addOption(forceOption())
    .action((name: string, { force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        if (!(await findEntry(store, name))) {
          const missing = await unknownSchedule(store, name);
          if (force) return note(missing.message);
          throw missing;
        }
        await confirm(`delete the schedule ${quote(name)}`, force);
        await deleteSchedule(store, name);
        print(`Removed Scheduled Task ${name}`);
      }),
    );
  examples(command, 'ajc cron delete nightly -f');
}
