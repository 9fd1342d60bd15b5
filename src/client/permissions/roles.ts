import { ALERTS_ELECTION, type Layout, SCHEDULER_ELECTION, UPKEEP_ELECTION } from '../../store/layout.js';

export const ROLES = ['scheduler', 'worker', 'producer', 'operator', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** Subjects that a role publishes on for one purpose. */
export interface Grant {
  purpose: string;
  subjects: string[];
}

export interface Permissions {
  allow: Grant[];
  deny: string[];
  subscribe: string[];
}

const grant = (purpose: string, ...subjects: string[]): Grant => ({ purpose, subjects });
const api = (...paths: string[]): string[] => paths.map((path) => `$JS.API.${path}`);

const LOOK_UP = api('STREAM.INFO.*', 'STREAM.NAMES', 'STREAM.MSG.GET.*', 'CONSUMER.INFO.*.WORKERS');
const READ = grant(
  'Read everything. Long listings go through temporary consumers.',
  ...api('INFO', 'STREAM.LIST'),
  ...LOOK_UP,
  ...api('CONSUMER.CREATE.*.*', 'CONSUMER.DELETE.*.*', 'CONSUMER.MSG.NEXT.*.*'),
);
/** The rights on temporary consumers would otherwise cover a queue's own. */
const REPLACE_CONSUMER = api('CONSUMER.CREATE.*.WORKERS', 'CONSUMER.DELETE.*.WORKERS');
const TAKE_ITEMS = api('CONSUMER.MSG.NEXT.*.WORKERS');

/** What each role may do in one namespace. */
export function permissionsOf(layout: Layout): Record<Role, Permissions> {
  const own = (...subjects: string[]): string[] => subjects.map((subject) => `${layout.root}.${subject}`);
  const keys = (bucket: 'configuration' | 'elections' | 'state' | 'processes', ...names: string[]): string[] =>
    names.map((name) => layout[bucket].prefix + name);

  const writeTasks = grant(
    'Write tasks, move them, and create a missing queue.',
    ...own('T.*', 'Q.*.*', 'HIGH.*.*', 'LOW.*.*', 'W.*.*', 'E.task_state.*', 'N.>'),
    ...keys('state', 'keys.*', 'holds.*.*', 'marks.big-messages'),
    ...own('R.~workflows.*'),
    ...api('STREAM.MSG.DELETE.*', 'STREAM.CREATE.*', 'CONSUMER.DURABLE.CREATE.*.WORKERS'),
  );
  const upkeep = grant(
    'Send heartbeats, join upkeep, summarize tasks, and set up missing storage and queues.',
    ...keys('processes', '*'),
    ...keys('state', 'finishes.*'),
    ...keys('elections', UPKEEP_ELECTION),
    ...own('E.leader_election.*', 'S.*.*'),
    ...keys('configuration', 'settings.tasks', 'queues.*'),
  );
  const logs = grant(
    "Store tasks' logs, and remove them with their tasks.",
    ...own('L.*'),
    ...api(`STREAM.PURGE.${layout.logs.name}`),
  );
  const alerts = grant('Only for a file with alerts.', ...own('A.>'), ...keys('elections', `${ALERTS_ELECTION}.>`));
  const lead = grant(
    'Lead and fire. A schedule may pause itself.',
    ...keys('elections', SCHEDULER_ELECTION),
    ...keys('state', 'marks.scheduler'),
    ...own('R.*.scheduled'),
    ...keys('configuration', 'scheduled_tasks.*'),
  );
  const apply = grant(
    'Only for --file and --prune.',
    ...api('STREAM.UPDATE.*', `STREAM.PURGE.${layout.runs.name}`),
    ...keys('configuration', 'workflows.*'),
  );
  const work = grant(
    'Ack items, keep to a rate, and call request-reply handlers.',
    '$JS.ACK.>',
    ...keys('state', 'rates.*'),
    ...own('H.T.>'),
  );
  const everything = grant(
    'Call JetStream, and write everything.',
    ...api('>'),
    '$JS.ACK.>',
    ...own('>'),
    ...(['configuration', 'elections', 'state', 'processes'] as const).flatMap((bucket) => keys(bucket, '>')),
  );
  const listen = (...subjects: string[]): string[] => ['_INBOX.>', ...own(...subjects)];

  return {
    scheduler: {
      allow: [READ, writeTasks, upkeep, logs, alerts, lead, apply],
      deny: [...REPLACE_CONSUMER, ...TAKE_ITEMS],
      subscribe: listen('N.>', 'E.>'),
    },
    worker: {
      allow: [READ, writeTasks, upkeep, logs, alerts, work],
      deny: REPLACE_CONSUMER,
      subscribe: listen('N.>', 'E.>', 'Q.>', 'HIGH.>', 'LOW.>'),
    },
    producer: {
      allow: [
        grant('Look up queues, keys and tasks.', ...LOOK_UP),
        writeTasks,
        grant('Only for a PostgreSQL relay.', ...keys('state', 'submissions.*')),
      ],
      deny: [],
      subscribe: listen('E.>', 'T.*'),
    },
    operator: {
      allow: [
        READ,
        grant(
          'Let doctor ask which domains store the tasks, and which daemons are stalled.',
          layout.probe,
          ...own('N.roll-call'),
        ),
      ],
      deny: [...REPLACE_CONSUMER, ...TAKE_ITEMS],
      subscribe: listen('N.>', 'E.>', 'T.*'),
    },
    admin: {
      allow: [everything, grant('Answer requests, and take snapshots.', '_INBOX.>', '$JS.SNAPSHOT.>')],
      deny: [],
      subscribe: listen('>'),
    },
  };
}
