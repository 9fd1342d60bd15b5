/** What `info` and the commands that create or configure the storage have in common. */
import type { Option } from 'commander';
import { formatGoDuration } from '../base/duration.js';
import { formatSize } from '../base/text.js';
import type { Info } from '../client/info.js';
import type { StorageOptions } from '../client/types.js';
import { parseMaxBytes } from '../model/storage.js';
import { durationOption } from './options.js';
import { type Labelled, note, print, printLabels } from './output.js';

const LABEL_WIDTH = 16;
export const REPLICAS = { min: 1, max: 5 };

export function retentionOption(): Option {
  return durationOption('--retention <duration>', 'how long to keep finished tasks, 0 for ever (default: 30d)');
}

export function printSection(title: string, rows: Labelled[]): void {
  print([`${title}:`, '']);
  printLabels(rows, LABEL_WIDTH);
}

export function printStorage(info: Info): void {
  const { tasks, retention, streams } = info;
  const period = retention || tasks.maxAge;
  printSection('Tasks Storage', [
    ['Entries', `${tasks.entries} @ ${formatSize(tasks.bytes)}`],
    ['Memory Based', tasks.memory],
    ['Replicas', tasks.replicas],
    ['Archive Period', period ? formatGoDuration(period) : 'forever'],
    ['Lagging', streams.filter(({ lagging }) => lagging > 0).map(({ name }) => name)],
    ['Completed Tasks', describeKept(info.completedRetention, info.maxCompleted)],
    ['Failed Tasks', describeKept(info.failedRetention, info.maxFailed)],
    ['Max Bytes', tasks.maxBytes ? formatSize(tasks.maxBytes) : undefined],
    ['Placement', [tasks.cluster ?? [], tasks.tags ?? []].flat()],
  ]);
}

function describeKept(age: number | undefined, count: number | undefined): string | undefined {
  const period = age === undefined ? [] : age ? `kept for ${formatGoDuration(age)}` : 'kept for ever';
  return [period, count ? `the newest ${count}` : []].flat().join(', ') || undefined;
}

/** Says so when settings for new storage had no effect. */
export function noteIfIgnored(asked: StorageOptions, found: Info): void {
  const { memory, retention, replicas, maxBytes, cluster, tags } = asked;
  const pairs = [
    [memory, found.tasks.memory],
    [retention, found.retention],
    [replicas, found.tasks.replicas],
    [maxBytes === undefined ? undefined : parseMaxBytes(maxBytes), found.tasks.maxBytes],
    [cluster, found.tasks.cluster],
    [tags?.join(), found.tasks.tags?.join()],
  ];
  if (pairs.some(([given, actual]) => given !== undefined && given !== actual)) {
    note(
      'the storage already existed and was left as it is; "ajc task configure" changes retention, replicas and size',
    );
  }
}
