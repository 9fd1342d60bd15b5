import type { Command } from 'commander';
import { formatInstant } from '../../../base/clock.js';
import { MOST_PREVIEWED, nextRuns, type PreviewOptions } from '../../../client/schedules/preview.js';
import { describeSchedule } from '../../../cron/describe.js';
import { normalizeSchedule, zoneOf } from '../../../cron/parse.js';
import { formatTime } from '../../../cron/time.js';
import { integerOption, jsonOption } from '../../options.js';
import { note, print, printJson } from '../../output.js';
import { examples } from '../../subcommands.js';

export function next(command: Command): void {
  command
    .description('Preview the slots of an expression. It needs no server.')
    .argument('<schedule>', 'a cron expression, @daily and the like, "@every 10m" or "@at <time>"')
    .option('--after <time>', 'start from this time (default: now)')
    .addOption(integerOption('--count <count>', 'how many slots (default: 5)', { min: 1, max: MOST_PREVIEWED }))
    .option('--timezone <zone>', 'zone of the schedule and of --after (default: UTC)')
    .option('--name <name>', 'name of the schedule, which decides each H')
    .addOption(jsonOption())
    .action((schedule: string, { after, count, timezone, name, json }: PreviewOptions & { json?: boolean }) => {
      const slots = nextRuns(schedule, { after, count, timezone, name }).map(Number);
      const text = normalizeSchedule(schedule, { timezone, now: Date.now() });
      const zone = zoneOf(text) ?? 'UTC';
      if (json) printJson(slots.map(formatInstant));
      else print([describeSchedule(text, name ?? ''), '', ...slots.map((slot) => `  ${formatTime(slot, zone)}`)]);
      if (slots.length === 0) note('it has no slot after that time');
    });
  examples(
    command,
    'ajc cron next "0 9 * * mon-fri" --timezone Europe/Berlin',
    'ajc cron next @monthly --after 2027-01-05 --count 3 --json',
  );
}
