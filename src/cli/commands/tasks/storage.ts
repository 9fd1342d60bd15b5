/** `task initialize` and `configure`. */
import type { Command } from 'commander';
import { parseDuration } from '../../../base/duration.js';
import { setBatchWrites } from '../../../client/batch-writes.js';
import { readInfo } from '../../../client/info.js';
import { configureStorage } from '../../../client/storage.js';
import { PLACEMENT_FIELDS } from '../../../model/fields/placement.js';
import { MOST_COUNTED, type RetentionChanges } from '../../../model/retention.js';
import { usageError } from '../../errors.js';
import { addFieldOptions, fieldValues } from '../../fields.js';
import { choiceOption, durationOption, integerOption, parseInteger } from '../../options.js';
import { noteIfIgnored, printStorage, REPLICAS, retentionOption } from '../../storage.js';
import { examples } from '../../subcommands.js';
import { withStore } from '../../with-store.js';

const COUNTS = { min: 0, max: MOST_COUNTED };

export function initialize(command: Command): void {
  command
    .description('Create the storage with these settings. Any other command would create it with the defaults.')
    .option('--memory', "keep it in the NATS server's memory")
    .addOption(retentionOption())
    .addOption(integerOption('--replicas <count>', 'copies to keep (default: 3 on a cluster, else 1)', REPLICAS))
    .action(async (flags: { memory?: boolean; retention?: number; replicas?: number }) => {
      const { memory, retention, replicas } = flags;
      const storage = { memory, retention, replicas, ...fieldValues(PLACEMENT_FIELDS, flags) };
      const info = await withStore(command, readInfo, { storage });
      printStorage(info);
      noteIfIgnored(storage, info);
    });
  addFieldOptions(command, PLACEMENT_FIELDS, { group: 'Placement:' });
  examples(command, 'ajc task initialize --retention 7d --replicas 3', 'ajc task initialize --max-bytes 2GB --tag ssd');
}

interface ConfigureFlags extends Omit<RetentionChanges, 'retention'> {
  maxLogBytes?: string;
  batchWrites?: 'on' | 'off';
}

export function configure(command: Command): void {
  command
    .description('Change how long finished tasks are kept. Unfinished ones are never pruned.')
    .argument('[retention]', 'a duration such as 7d, or 0 for ever')
    .argument('[replicas]', 'how many copies to keep of everything but the queues')
    .addOption(durationOption('--completed-retention <duration>', 'how long to keep completed tasks, 0 for ever'))
    .addOption(durationOption('--failed-retention <duration>', 'how long to keep all other finished tasks, 0 for ever'))
    .addOption(integerOption('--max-completed <count>', 'most completed tasks to keep, 0 for no limit', COUNTS))
    .addOption(integerOption('--max-failed <count>', 'most other finished tasks to keep, 0 for no limit', COUNTS))
    .option('--max-log-bytes <size>', 'most that the logs of all tasks may hold, such as 1GB')
    .addOption(
      choiceOption('--batch-writes <on|off>', 'write many tasks at once as one batch; see "ajc doctor"', ['on', 'off']),
    )
    .action((retention: string | undefined, replicas: string | undefined, flags: ConfigureFlags) => {
      if (retention === undefined && Object.keys(flags).length === 0) {
        throw usageError('give a retention, such as 7d, or an option; see "ajc task configure --help"');
      }
      const { completedRetention, failedRetention, maxCompleted, maxFailed } = flags;
      const changes = {
        completedRetention,
        failedRetention,
        maxCompleted,
        maxFailed,
        maxLogBytes: flags.maxLogBytes,
        maxBytes: fieldValues(PLACEMENT_FIELDS, flags).maxBytes,
        retention: retention === undefined ? undefined : parseDuration(retention, 'retention'),
        // To the Go tool, 0 replicas are no change.
        replicas: replicas === undefined || replicas === '0' ? undefined : parseInteger(replicas, 'replicas', REPLICAS),
      };
      return withStore(command, async (store) => {
        await configureStorage(store, changes);
        if (flags.batchWrites) await setBatchWrites(store, flags.batchWrites === 'on');
        printStorage(await readInfo(store));
      });
    });
  addFieldOptions(command, PLACEMENT_FIELDS, { except: ['cluster', 'tags'] });
  examples(
    command,
    'ajc task configure 7d',
    'ajc task configure 90d --completed-retention 1d --max-completed 100000',
    'ajc task configure 30d 3 --max-bytes 2GB',
    'ajc task configure --batch-writes on',
  );
}
