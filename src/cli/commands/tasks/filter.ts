/** The options by which `task list` and `task retry` choose tasks. */

import { Option } from 'commander';
import { parseDuration } from '../../../base/duration.js';
import { hasQueue } from '../../../client/queues/names.js';
import { unknownQueue } from '../../../client/queues/read.js';
import type { TaskFilter } from '../../../client/types.js';
import { parseTime } from '../../../cron/time.js';
import { DEFAULT_QUEUE } from '../../../model/names.js';
import { STATE_FILTERS, type StateFilter } from '../../../model/standing.js';
import type { Store } from '../../../store/store.js';
import { listOption } from '../../options.js';
import { note } from '../../output.js';

export interface FilterFlags extends Pick<TaskFilter, 'queue' | 'type' | 'schedule' | 'tag' | 'id'> {
  state?: StateFilter[];
  since?: string;
  before?: string;
}

export function filterOptions(queueHelp = 'only tasks of this queue'): Option[] {
  return [
    listOption('--state <state>', `only tasks in these states: ${STATE_FILTERS.join(', ')}`),
    new Option('-q, --queue <name>', queueHelp),
    new Option('--type <type>', 'only tasks of exactly this type'),
    new Option('--schedule <name>', 'only tasks that this schedule made'),
    new Option('--tag <tag>', 'only tasks with this tag'),
    new Option('--since <time>', 'only tasks created since this time in UTC, or within a duration such as 2h'),
    new Option('--before <time>', 'only tasks created before this time in UTC, or longer ago than a duration'),
  ];
}

export function filterOf(
  { state, queue, type, schedule, tag, id, since, before }: FilterFlags,
  now: number,
): TaskFilter {
  const [createdSince, createdBefore] = [readPast(since, '--since', now), readPast(before, '--before', now)];
  return { state, queue, type, schedule, tag, id, createdSince, createdBefore };
}

export function isFiltered(filter: TaskFilter): boolean {
  return Object.values(filter).some((value) => value !== undefined);
}

/** For when nothing matched. It is no error, since tasks outlast their queue. */
export async function warnOfUnknownQueue(store: Store, { queue = DEFAULT_QUEUE }: TaskFilter): Promise<void> {
  if (queue === DEFAULT_QUEUE || (await hasQueue(store, queue))) return;
  note((await unknownQueue(store, queue)).message, 'warning');
}

function readPast(text: string | undefined, field: string, now: number): Date | undefined {
  if (text === undefined) return undefined;
  const isDuration = /^[\d.]+[a-z][\da-z.]*$/.test(text);
  return new Date(isDuration ? now - parseDuration(text, field) : parseTime(text, { zone: 'UTC', now, field }));
}
