/** `queue list` and `info`. */

import type { Command } from 'commander';
import { formatDuration, formatGoDuration, SECOND } from '../../../base/duration.js';
import { formatSize } from '../../../base/text.js';
import { getQueue, listQueues, type Queue, toQueueRecord } from '../../../client/queues/read.js';
import { QUEUE_CONTROL_FIELDS } from '../../../model/fields/queue.js';
import { fieldLines } from '../../fields.js';
import { jsonOption, wideOption } from '../../options.js';
import { print, printJson, printLabels } from '../../output.js';
import { examples } from '../../subcommands.js';
import { type Cell, printTable } from '../../table.js';
import { withStore } from '../../with-store.js';

const LABEL_WIDTH = 16;

/** The Go tool's columns, then ours. Like it, we show no limit on tries or concurrency as -1. */
const COLUMNS: Record<string, (queue: Queue) => Cell> = {
  Name: ({ name }) => name,
  Items: ({ entries }) => entries,
  Size: ({ bytes }) => formatSize(bytes),
  Replicas: ({ replicas }) => replicas,
  'Max Tries': ({ maxTries }) => maxTries || -1,
  'Max Items': ({ maxEntries }) => maxEntries || 'unlimited',
  'Max Concurrent': ({ concurrency }) => concurrency || -1,
  Ready: ({ ready }) => ready,
  Running: ({ running }) => running,
  Waiting: ({ waiting }) => waiting,
  Oldest: oldestOf,
  State: stateOf,
};
/** The columns that a narrow terminal does without, the first to go first. */
const SPARE = ['Replicas', 'Max Items', 'Max Tries', 'Size', 'Max Concurrent', 'Items', 'Oldest'];
const HEAD = Object.keys(COLUMNS).map((title) =>
  SPARE.includes(title) ? { title, drop: SPARE.indexOf(title) } : { title, least: 20 },
);
/** What is known of a queue without asking its own servers. */
const KNOWN_OFFLINE = ['Name', 'Waiting', 'State', 'Paused', 'Workers', 'Fault'];

export function list(command: Command): void {
  command.addOption(wideOption());
  command.addOption(jsonOption()).action(async ({ json }: { json?: boolean }) => {
    const queues = await withStore(command, listQueues);
    const row = (queue: Queue): Cell[] =>
      Object.entries(COLUMNS).map(([title, cell]) => (isKnown(queue, title) ? cell(queue) : undefined));
    if (json) printJson(queues.map(toQueueRecord));
    else if (queues.length === 0) print('No queues defined');
    else printTable('Work Queues', HEAD, queues.map(row), command.opts());
  });
  examples(command, 'ajc queue list');
}

export function info(command: Command): void {
  command
    .argument('<name>', 'name of the queue')
    .addOption(jsonOption())
    .action((name: string, { json }: { json?: boolean }) =>
      withStore(command, async (store) => printQueue(await getQueue(store, name), json)),
    );
  examples(command, 'ajc queue info EMAIL');
}

export function printQueue(queue: Queue, json: boolean | undefined): void {
  if (json) {
    printJson(toQueueRecord(queue));
    return;
  }
  print([`${queue.name} Work Queue:`, '']);
  const lines: Parameters<typeof printLabels>[0] = [
    ['Entries', `${queue.entries} @ ${formatSize(queue.bytes)}`],
    ['Memory Based', queue.memory],
    ['Replicas', queue.replicas],
    ['Archive Period', queue.maxAge ? formatGoDuration(queue.maxAge) : 'forever'],
    ['Max Task Tries', queue.maxTries || -1],
    ['Max Run Time', formatGoDuration(queue.runTime)],
    ['Max Concurrent', queue.concurrency || -1],
    ['Max Entries', queue.maxEntries || 'unlimited'],
    ['Max Size', queue.maxBytes && formatSize(queue.maxBytes)],
    ['Discard Old', queue.maxEntries ? queue.discardOld : undefined],
    ...fieldLines(QUEUE_CONTROL_FIELDS, QUEUE_CONTROL_FIELDS.toStored(queue)),
    ['Paused', queue.paused],
    ['Ready', queue.ready],
    ['Running', queue.running],
    ['Waiting', queue.waiting],
    ['Oldest Ready', oldestOf(queue)],
    ['Workers', queue.workers],
    ['State', queue.fault && stateOf(queue)],
    ['Fault', queue.fault],
  ];
  printLabels(
    lines.filter(([label]) => isKnown(queue, label)),
    LABEL_WIDTH,
  );
}

function isKnown({ offline }: Queue, label: string): boolean {
  return !offline || KNOWN_OFFLINE.includes(label);
}

function stateOf({ offline, fault, paused, rate }: Queue): string {
  if (fault) return offline ? 'offline' : 'faulty';
  return paused ? 'paused' : (rate ?? 'active');
}

function oldestOf({ oldestReadyAge: age }: Queue): string | undefined {
  return age === undefined ? undefined : formatDuration(age - (age % SECOND));
}
