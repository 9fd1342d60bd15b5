/** `postgres status` and `put-back`. */
import type { Command } from 'commander';
import { formatDuration, SECOND } from '../../../base/duration.js';
import { countRows, listSetAside, putBack } from '../../../postgres/backlog.js';
import { SCHEMA_VERSION } from '../../../postgres/sql/schema.js';
import { usageError } from '../../errors.js';
import { integerOption, jsonOption, wideOption } from '../../options.js';
import { masked, print, printJson } from '../../output.js';
import { examples } from '../../subcommands.js';
import { printTable, timeCell } from '../../table.js';
import { withSchema } from './database.js';

export function status(command: Command): void {
  command
    .description('Show the rows that wait for a relay, and those that can never become tasks, with the reason.')
    .addOption(integerOption('--limit <count>', 'how many set-aside rows to list, latest first (default: 20)'))
    .addOption(wideOption())
    .addOption(jsonOption())
    .action(({ limit = 20, json }: { limit?: number; json?: boolean }) =>
      withSchema(command, async (session) => {
        const queues = await countRows(session);
        const setAside = await listSetAside(session, limit);
        if (json) return printJson({ version: SCHEMA_VERSION, queues, set_aside: setAside });
        if (queues.length === 0) return print('No rows wait, and none is set aside');
        printTable(
          'Outbox',
          [{ title: 'Queue', least: 20 }, 'Waiting', 'Oldest', 'Set Aside'],
          queues.map(({ queue, waiting, oldest_ms: age, set_aside }) => [
            queue,
            waiting,
            waiting > 0 ? formatDuration(age - (age % SECOND)) : '',
            set_aside,
          ]),
          command.opts(),
        );
        if (setAside.length === 0) return;
        printTable(
          'Set Aside',
          [
            'ID',
            { title: 'Type', drop: 3, least: 12 },
            { title: 'Queue', drop: 2, least: 10 },
            { title: 'Since', drop: 1 },
            { title: 'Reason', least: 30 },
          ],
          setAside.map(({ id, type, queue, set_aside_at, reason }) => [
            id,
            type,
            queue,
            timeCell(set_aside_at.getTime()),
            masked(command, reason, 200),
          ]),
          command.opts(),
        );
      }),
    );
  examples(command, 'ajc postgres status');
}

export function putBackCommand(command: Command): void {
  command
    .description('Return set-aside rows to the outbox, once their cause is mended. They keep their ids.')
    .argument('[id...]', 'ids from "ajc postgres status"')
    .option('--all', 'every row that is set aside')
    .action(async (ids: string[], { all = false }: { all?: boolean }) => {
      if (all === ids.length > 0) throw usageError('give either the ids of rows or --all');
      print(`Put back ${await withSchema(command, (session) => putBack(session, all ? undefined : ids))} row(s)`);
    });
  examples(command, 'ajc postgres put-back --all');
}
