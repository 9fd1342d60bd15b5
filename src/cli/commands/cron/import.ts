import type { Command } from 'commander';
import { FLAVORS } from '../../../config/import/flavor.js';
import { IMPORT_FORMATS, type ImportOptions, importFile } from '../../../config/import/import.js';
import { choiceOption } from '../../options.js';
import { note } from '../../output.js';
import { examples } from '../../subcommands.js';

export function importCommand(command: Command): void {
  command
    .description('Print an ajc.yaml for a crontab, Kubernetes CronJobs or an env file. Nothing is stored.')
    .argument('<file>', 'the file to convert; - for standard input')
    .addOption(choiceOption('--format <format>', 'what the file is (default: detected)', IMPORT_FORMATS))
    .addOption(
      choiceOption('--flavor <flavor>', 'whose crontab it is (default: detected, else cron)', Object.keys(FLAVORS)),
    )
    .option('--system', 'the crontab has a user column, as /etc/crontab has (default: detected)')
    .option('--no-system', 'it has none')
    .option('--as-jobs', "run each CronJob's jobTemplate as a Kubernetes Job, and not its command on a worker")
    .option('--timezone <zone>', 'zone for schedules that name none (default: UTC)')
    .option('-q, --queue <name>', 'queue for the tasks (default: CRON)')
    .option('--name <name>', 'the "name" of the ajc.yaml, which apply --prune needs')
    .action(async (file: string, flags: ImportOptions) => {
      const { yaml, warnings } = await importFile(file, flags);
      for (const warning of warnings) note(warning, 'warning');
      process.stdout.write(yaml);
    });
  examples(
    command,
    'crontab -l | ajc task cron import - --timezone Europe/Berlin > ajc.yaml',
    'ajc task cron import docker/crontab --flavor supercronic > ajc.yaml',
    'kubectl get cronjobs -o yaml | ajc task cron import - --as-jobs > ajc.yaml',
  );
}
