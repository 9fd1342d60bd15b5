/** `calendar list` and `view`. */
import type { Command } from 'commander';
import { some } from '../../../base/text.js';
import { calendarJson } from '../../../client/calendars/api.js';
import { type CalendarStatus, getCalendar, listCalendars } from '../../../client/calendars/read.js';
import { lastDateOf } from '../../../cron/calendar-entry.js';
import { jsonOption, wideOption } from '../../options.js';
import { formatGoTime, print, printJson, printLabels } from '../../output.js';
import { examples } from '../../subcommands.js';
import { printTable } from '../../table.js';
import { withStore } from '../../with-store.js';

const COLUMNS = ['Name', 'Dates', 'Last Date', { title: 'Windows', least: 10 }, { title: 'Used By', least: 10 }];

export function list(command: Command): void {
  command
    .addOption(jsonOption())
    .addOption(wideOption())
    .action(({ json }: { json?: boolean }) =>
      withStore(command, async (store) => {
        const calendars = (await listCalendars(store)).map(calendarJson);
        if (json) return printJson(calendars);
        if (calendars.length === 0) return print('No calendars found');
        const rows = calendars.map(({ name, dates, windows, used_by }) => [
          name,
          dates.length,
          lastDateOf(dates),
          windows.join('; '),
          some(used_by),
        ]);
        printTable(`${calendars.length} Calendar(s)`, COLUMNS, rows, command.opts());
      }),
    );
  examples(command, 'ajc calendar list');
}

export function view(command: Command): void {
  command
    .argument('<name>', 'name of the calendar')
    .addOption(jsonOption())
    .action((name: string, { json }: { json?: boolean }) =>
      withStore(command, async (store) => printCalendar(await getCalendar(store, name), json)),
    );
  examples(command, 'ajc calendar view holidays');
}

export function printCalendar(status: CalendarStatus, json: boolean | undefined): void {
  const calendar = calendarJson(status);
  if (json) {
    printJson(calendar);
    return;
  }
  print([`Calendar ${calendar.name} created at ${formatGoTime(calendar.created_at)}`, '']);
  printLabels([
    ['Dates', calendar.dates],
    ['Windows', calendar.windows],
    ['Time Zone', calendar.timezone ?? 'that of each schedule'],
    ['Used By', some(calendar.used_by) || 'no schedule'],
    ['Applied From', calendar.owner],
  ]);
}
