import type { Command } from 'commander';
import { explainSchedule } from '../../../client/schedules/explain.js';
import { MOST_PREVIEWED, type PreviewOptions } from '../../../client/schedules/preview.js';
import { formatTime } from '../../../cron/time.js';
import type { StoredCalendar } from '../../../model/calendar.js';
import { SCHEDULE_FIELDS, type ScheduleOptions } from '../../../model/fields/schedule.js';
import { choiceOption, integerOption, jsonOption, listOption } from '../../options.js';
import { note, print, printJson } from '../../output.js';
import { examples } from '../../subcommands.js';

interface NextFlags extends PreviewOptions, Pick<ScheduleOptions, 'except' | 'onExcept'> {
  json?: boolean;
}

export function next(command: Command): void {
  const { except, onExcept } = SCHEDULE_FIELDS.rows;
  command
    .description('Show the next times at which an expression is due. It needs no server, except to read calendars.')
    .argument('<schedule>', 'a cron expression, @daily and the like, "@every 10m" or "@at <time>"')
    .option('--after <time>', 'show the times after this one (default: now)')
    .option('--start <time>', 'start of the schedule: no run before it, and @every counts from it')
    .addOption(integerOption('--count <count>', 'how many times to show (default: 5)', { min: 1, max: MOST_PREVIEWED }))
    .option('--timezone <zone>', 'zone of the schedule and of its times (default: UTC)')
    .option('--name <name>', 'name of the schedule, which decides each H')
    .addOption(listOption(except.flag, except.help))
    .addOption(choiceOption('--on-except <policy>', onExcept.help, onExcept.choices))
    .addOption(jsonOption())
    .action(async (schedule: string, flags: NextFlags) => {
      const calendars = flags.except ? await readCalendars(command, flags.except) : [];
      const options = { ...flags, name: flags.name ?? '' };
      const { description, timezone, next_runs, warning } = explainSchedule(schedule, options, { ...flags, calendars });
      if (warning) note(warning, 'warning');
      if (flags.json) printJson(next_runs);
      else print([description, '', ...next_runs.map((slot) => `  ${formatTime(Date.parse(slot), timezone)}`)]);
      if (next_runs.length === 0) note('it has no slot after that time');
    });
  examples(
    command,
    'ajc cron next "0 9 * * mon-fri" --timezone Europe/Berlin',
    'ajc cron next "cron(0 18 ? * MON-FRI *)"',
    'ajc cron next @monthly --after 2027-01-05 --count 3 --json',
    'ajc cron next "@every 2 weeks" --start "2027-01-04 09:00" --except holidays --on-except next',
  );
}

async function readCalendars(command: Command, names: readonly string[]): Promise<StoredCalendar[]> {
  const [{ withStore }, { getCalendars }] = await Promise.all([
    import('../../with-store.js'),
    import('../../../client/calendars/read.js'),
  ]);
  return withStore(command, (store) => getCalendars(store, names));
}
