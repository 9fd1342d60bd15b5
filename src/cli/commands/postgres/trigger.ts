import type { Command } from 'commander';
import { quote } from '../../../base/text.js';
import {
  addTrigger,
  changeTrigger,
  defineTrigger,
  findTrigger,
  LEVELS,
  listTriggers,
  type TriggerInput,
} from '../../../postgres/triggers.js';
import { confirm } from '../../confirm.js';
import { choiceOption, forceOption, jsonOption, listOption, wideOption } from '../../options.js';
import { print, printJson } from '../../output.js';
import { examples, subcommand } from '../../subcommands.js';
import { printTable } from '../../table.js';
import { withSchema } from './database.js';

const TABLE = 'table or schema.table, letter for letter or quoted as in SQL';
const ADD_EXAMPLE = 'ajc postgres trigger add orders --on insert,update --type order:changed';

export function trigger(command: Command): void {
  examples(command, ADD_EXAMPLE, 'ajc postgres trigger list');
  subcommand(command, 'add new a', 'Add a trigger to a table', async () => add);
  subcommand(command, 'list ls', 'List triggers', async () => list);
  subcommand(command, 'enable', 'Let a trigger add tasks again', async () => changing('enable'));
  subcommand(command, 'disable', 'Stop a trigger from adding tasks', async () => changing('disable'));
  subcommand(command, 'delete del rm', 'Delete a trigger', async () => changing('delete'));
}

function add(command: Command): void {
  command
    .description('Add a task for each change to a table, in the transaction that makes the change.')
    .argument('<table>', TABLE)
    .addOption(listOption('--on <operations>', 'any of insert, update and delete').makeOptionMandatory())
    .requiredOption('--type <type>', 'task type, which chooses the handler')
    .option('-q, --queue <name>', 'queue for the tasks (default: DEFAULT)')
    .addOption(choiceOption('--per <unit>', 'what to add one task for; row by default', LEVELS))
    .option('--name <name>', 'name of the trigger (default: ajc_ and the type)')
    .addOption(jsonOption())
    .action(async (table: string, flags: TriggerInput & { json?: boolean }) => {
      const definition = defineTrigger(flags);
      const added = await withSchema(command, (session) => addTrigger(session, table, definition));
      if (flags.json) printJson(added);
      else print(`Trigger ${added.name} on ${added.table} was added`);
    });
  examples(
    command,
    ADD_EXAMPLE,
    'ajc postgres trigger add "Sales.Price List" --on update --per statement --type prices',
  );
}

function list(command: Command): void {
  command
    .argument('[table]', TABLE)
    .addOption(wideOption())
    .addOption(jsonOption())
    .action(async (tableName: string | undefined, { json }: { json?: boolean }) => {
      const triggers = await withSchema(command, (session) => listTriggers(session, tableName));
      if (json) return printJson(triggers);
      if (triggers.length === 0) return print('No triggers defined');
      printTable(
        `${triggers.length} Trigger(s)`,
        [
          { title: 'Table', least: 16 },
          { title: 'Name', least: 16 },
          { title: 'On', drop: 3 },
          { title: 'Per', drop: 1 },
          { title: 'Task Type', drop: 4, least: 14 },
          { title: 'Queue', drop: 2, least: 10 },
          'State',
        ],
        triggers.map(({ table, name, on, per, type, queue, enabled }) => [
          ...[table, name, on.join(', '), per, type, queue],
          enabled ? 'enabled' : 'disabled',
        ]),
        command.opts(),
      );
    });
  examples(command, 'ajc postgres trigger list');
}

function changing(change: 'enable' | 'disable' | 'delete'): (command: Command) => void {
  return (command) => {
    if (change === 'delete') command.addOption(forceOption());
    command
      .argument('<table>', TABLE)
      .argument('[name]', 'name of the trigger, where the table has several')
      .action((table: string, name: string | undefined, { force }: { force?: boolean }) =>
        withSchema(command, async (session) => {
          const found = await findTrigger(session, table, name);
          if (change === 'delete') await confirm(`delete the trigger ${quote(found.name)} on ${found.table}`, force);
          await changeTrigger(session, found, change);
          print(`Trigger ${found.name} on ${found.table} was ${change}d`);
        }),
      );
    examples(command, `ajc postgres trigger ${change} orders`);
  };
}
