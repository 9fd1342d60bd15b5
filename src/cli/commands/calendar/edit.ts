/** `calendar add`, `update` and `delete`. */
import { type Command, Option } from 'commander';
import { quote } from '../../../base/text.js';
import { contentOf } from '../../../client/calendars/definition.js';
import { getCalendar } from '../../../client/calendars/read.js';
import {
  addCalendar,
  checkUnused,
  deleteCalendar,
  updateCalendar,
  upsertCalendar,
} from '../../../client/calendars/write.js';
import { readTextFile } from '../../../config/read-file.js';
import { type CalendarChanges, MOST_ICS_BYTES } from '../../../model/calendar-input.js';
import { confirm } from '../../confirm.js';
import { usageError } from '../../errors.js';
import { forceOption, jsonOption } from '../../options.js';
import { print } from '../../output.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { printCalendar } from './view.js';

interface ContentFlags {
  date?: string[];
  window?: string[];
  ics?: string;
  json?: boolean;
}

/** A window may have commas of its own, so these options are only repeated. */
function repeatable(flags: string, help: string): Option {
  return new Option(flags, `${help}; repeat it`).argParser((text, earlier: string[] = []) => [...earlier, text]);
}

function addContentOptions(command: Command): void {
  command
    .argument('<name>', 'name of the calendar')
    .addOption(repeatable('--date <date>', 'a day, or a range such as 2027-12-24..2027-12-31'))
    .addOption(repeatable('--window <window>', 'what recurs, such as sat,sun or 12-25 or "mon-fri 18:00-08:00"'))
    .option('--ics <file>', 'take dates from the events of an iCalendar file; - for standard input')
    .option('--timezone <zone>', 'zone of its dates and times (default: that of each schedule)')
    .addOption(jsonOption());
}

async function readEntries({ date, window, ics }: ContentFlags): Promise<CalendarChanges['add']> {
  if ((date ?? window ?? ics) === undefined) return undefined;
  return {
    dates: date?.flatMap((text) => text.split(',')),
    windows: window,
    ics: ics === undefined ? undefined : await readTextFile(ics, { what: 'iCalendar file', maxBytes: MOST_ICS_BYTES }),
  };
}

export function add(command: Command): void {
  addContentOptions(command);
  command
    .option('--replace', 'if it exists, make it say this instead')
    .action(async (name: string, flags: ContentFlags & { timezone?: string; replace?: boolean }) => {
      const entries = await readEntries(flags);
      if (!entries) throw usageError('give it something to hold: --date, --window or --ics');
      const input = { name, ...entries, timezone: flags.timezone };
      // A mistake is reported even when no server answers.
      await contentOf(input, Date.now());
      await withStore(command, async (store) => {
        await (flags.replace ? upsertCalendar : addCalendar)(store, input);
        printCalendar(await getCalendar(store, name), flags.json);
      });
    });
  examples(
    command,
    'ajc calendar add holidays --date 2027-01-01 --date 2027-12-24..2027-12-31',
    'ajc calendar add holidays --ics holidays.ics --replace',
    'ajc calendar add closed --window sat,sun --window "mon-fri 18:00-08:00"',
  );
}

export function update(command: Command): void {
  addContentOptions(command);
  command
    .description('Add to a calendar, or remove from it. The change holds from now on, and never fires the past.')
    .addOption(repeatable('--remove <entry>', 'a date or a window to take out, as "view" shows it'))
    .option('--no-timezone', 'return to the zone of each schedule')
    .action(async (name: string, flags: ContentFlags & { timezone?: string | false; remove?: string[] }) => {
      const timezone = flags.timezone === false ? null : flags.timezone;
      const changes = { add: await readEntries(flags), remove: flags.remove, timezone };
      if (Object.values(changes).every((value) => value === undefined)) {
        throw usageError('nothing to change: give a flag such as --date or --remove');
      }
      await withStore(command, async (store) => {
        await updateCalendar(store, name, changes);
        printCalendar(await getCalendar(store, name), flags.json);
      });
    });
  examples(command, 'ajc calendar update holidays --date 2028-01-01 --remove 2027-03-26');
}

export function remove(command: Command): void {
  command
    .description('Delete a calendar that no schedule uses.')
    .argument('<name>', 'name of the calendar')
    .addOption(forceOption())
    .action((name: string, { force }: { force?: boolean }) =>
      withStore(command, async (store) => {
        checkUnused(name, (await getCalendar(store, name)).usedBy);
        await confirm(`delete the calendar ${quote(name)}`, force);
        await deleteCalendar(store, name);
        print(`Removed calendar ${name}`);
      }),
    );
  examples(command, 'ajc calendar delete holidays -f');
}
