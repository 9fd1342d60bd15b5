import { formatDuration } from '../../base/duration.js';
import { CRON_JOB_QUEUE, cronJobType, NO_TIMEOUT } from '../../model/cron-job.js';
import { CRON_JOB_FIELDS } from './schema.js';
import { isAbsent, type Mapping, type Scalar, type Tree } from './tree.js';

/** The schedule and the handler that a schedule with `command`, `url` or `job` is short for. Undefined for any other. */
export function expandCronJob(name: string, tree: Tree): { schedule: Mapping; handler: Mapping } | undefined {
  if (tree.kind !== 'map') return undefined;
  const has = (field: string): boolean => !isAbsent(tree.members.get(field));
  if (!has('command') && !has('url') && !has('job')) return undefined;
  const part = (ofHandler: boolean, defaults: Record<string, Scalar['value']>): Mapping => {
    const members = new Map([...tree.members].filter(([field]) => Object.hasOwn(CRON_JOB_FIELDS, field) === ofHandler));
    for (const [field, value] of Object.entries(defaults)) {
      if (isAbsent(members.get(field)))
        members.set(field, { kind: 'scalar', line: tree.line, value, text: `${value}` });
    }
    return { ...tree, members };
  };
  const timeout = formatDuration(NO_TIMEOUT);
  const asCron = { maxTries: 1, atMostOnce: true, timeout, skipIfWaiting: true };
  return {
    schedule: part(false, { type: cronJobType(name), queue: CRON_JOB_QUEUE, ...asCron }),
    // A request is bounded by the schedule's timeout.
    handler: part(true, has('url') ? { timeout } : {}),
  };
}
