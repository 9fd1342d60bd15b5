/** `queue add` and `configure`. */

import type { Command } from 'commander';
import { getQueue } from '../../../client/queues/read.js';
import { configureQueue, createQueue } from '../../../client/queues/write.js';
import type { QueueInput } from '../../../client/types.js';
import { PLACEMENT_FIELDS } from '../../../model/fields/placement.js';
import { QUEUE_CONTROL_FIELDS, QUEUE_LIMIT_FIELDS } from '../../../model/fields/queue.js';
import { usageError } from '../../errors.js';
import { addClearingOptions, addFieldOptions, asChanges, fieldValues } from '../../fields.js';
import { jsonOption } from '../../options.js';
import { examples, sharedValues } from '../../subcommands.js';
import { withStore } from '../../with-store.js';
import { printQueue } from './view.js';

interface LimitFlags {
  json?: boolean;
}

export function add(command: Command): void {
  addFieldOptions(command, PLACEMENT_FIELDS, { group: 'Placement:' });
  withLimits(command)
    .description('Create a queue. By default 100 tasks run at once, each for up to 1h, and nothing else is limited.')
    .action((name: string, flags: LimitFlags) =>
      withStore(command, async (store) => {
        await createQueue(store, { name, ...changesOf(flags), ...fieldValues(PLACEMENT_FIELDS, flags) });
        printQueue(await getQueue(store, name), flags.json);
      }),
    );
  examples(command, 'ajc queue add EMAIL', 'ajc queue add REPORTS --run-time 2h --concurrent 4 --rate 100/m');
}

export function configure(command: Command): void {
  withLimits(command, ['memory'])
    .description('Change the settings given, and keep the rest. Running workers follow at once.')
    .option('--no-discard-old', 'when it is full, refuse new tasks')
    .action((name: string, flags: LimitFlags) => {
      const { maxBytes } = fieldValues(PLACEMENT_FIELDS, flags);
      const { memory: _fixed, ...changes } = { ...changesOf(flags), maxBytes };
      if (Object.keys(flags).every((flag) => flag === 'json' || flag in sharedValues(command))) {
        throw usageError('give a setting to change; see "ajc queue configure --help"');
      }
      return withStore(command, async (store) => {
        await configureQueue(store, name, changes);
        printQueue(await getQueue(store, name), flags.json);
      });
    });
  addFieldOptions(command, PLACEMENT_FIELDS, { except: ['cluster', 'tags'] });
  addClearingOptions(command, QUEUE_CONTROL_FIELDS);
  examples(command, 'ajc queue configure EMAIL --concurrent 20 --rate none');
}

function withLimits(command: Command, except: 'memory'[] = []): Command {
  // The Go tool writes "no limit" as -1.
  addFieldOptions(command, QUEUE_LIMIT_FIELDS, { except, least: -1 });
  addFieldOptions(command, QUEUE_CONTROL_FIELDS);
  return command.argument('<name>', 'name of the queue').addOption(jsonOption());
}

function changesOf(flags: LimitFlags): Omit<QueueInput, 'name'> {
  const limits = Object.entries(fieldValues(QUEUE_LIMIT_FIELDS, flags)).map(([name, value]) => [
    name,
    value === -1 ? 0 : value,
  ]);
  const { rate, ...controls } = asChanges(fieldValues(QUEUE_CONTROL_FIELDS, flags));
  return { ...Object.fromEntries(limits), ...controls, rate: rate === 'none' || rate === '0' ? null : rate };
}
