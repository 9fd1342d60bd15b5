/** What ajc's own streams hold, and the settings under which the server drops what is still needed. */
import { formatDuration, SECOND } from '../base/duration.js';
import type { Layout, StreamLayout } from './layout.js';
import { describeLimits, type StreamStatus } from './stream-status.js';
import type { Sighting } from './streams.js';

const CONTENTS = {
  tasks: 'task records',
  configuration: 'schedules, workflows, and the rates and pauses of queues',
  elections: 'leases',
  waiting: 'the places of delayed, retrying and blocked tasks',
  runs: 'the history of schedules',
  state: "the scheduler's progress and the keys of tasks",
  processes: 'heartbeats',
};

export type Role = keyof typeof CONTENTS;

/** Undefined for a stream that is a queue's, or not ajc's. */
export function roleOf(layout: Layout, name: string): Role | undefined {
  return (Object.keys(CONTENTS) as Role[]).find((role) => layout[role].name === name);
}

export function contentsOf(layout: Layout, name: string): string {
  const role = roleOf(layout, name);
  return role ? CONTENTS[role] : 'entries';
}

/** A setting under which the server loses what ajc needs, or keeps what ajc must remove. */
export interface Hazard {
  /** Starts with the stream's name. */
  problem: string;
  fix: string;
  /** Set when ajc cannot work around it. */
  grave?: true;
}

const CONFIGURE = 'run "ajc task configure <retention>"';
const REBUILD = 'NATS cannot undo that, so copy the entries to a new stream of the same name';

function dropsByAge({ config }: StreamLayout, { maxAge }: StreamStatus): boolean {
  return maxAge > 0 && !('max_age' in config);
}

function dropsBySize(status: StreamStatus): boolean {
  return status.discardOld && describeLimits(status) !== '';
}

/** The changes to a stream that end its hazards of age and of size. */
export function mendsFor(stream: StreamLayout, status: StreamStatus): Record<string, unknown> {
  return { ...(dropsByAge(stream, status) && { max_age: 0 }), ...(dropsBySize(status) && { discard: 'new' }) };
}

export function hazardsOf(layout: Layout, stream: StreamLayout, { status, config }: Sighting): Hazard[] {
  const { name } = stream;
  const loss = `so the server deletes ${contentsOf(layout, name)}`;
  const edit = (flag: string): string => `run "nats stream edit ${name} ${flag}"`;
  const hazards: Hazard[] = [];
  if (dropsBySize(status)) {
    const problem = `${name} has ${describeLimits(status)} and discards old entries, ${loss} when it is full, needed or not`;
    hazards.push({ problem, fix: `${CONFIGURE}, which makes it refuse new entries instead` });
  }
  if (dropsByAge(stream, status)) {
    const problem = `${name} has a max_age of ${formatDuration(status.maxAge)}, ${loss} at that age, needed or not`;
    const configure =
      stream === layout.tasks ? CONFIGURE.replace('<retention>', `${Math.ceil(status.maxAge / SECOND)}s`) : CONFIGURE;
    hazards.push({ problem, fix: `${configure}, which replaces that limit with pruning of finished tasks` });
  }
  if (String(config.retention) !== 'limits') {
    const problem = `${name} has ${config.retention} retention, ${loss} that no consumer waits for`;
    hazards.push({ problem, fix: edit('--retention limits'), grave: true });
  }
  if (layout.growing.includes(stream) && config.max_msgs_per_subject !== 1) {
    const problem = `${name} has a max_msgs_per_subject other than 1, so removing an entry brings back an earlier one`;
    hazards.push({ problem, fix: edit('--max-msgs-per-subject 1'), grave: true });
  }
  if (config.sealed) hazards.push({ problem: `${name} is sealed, and takes no writes`, fix: REBUILD, grave: true });
  else if (config.deny_delete && layout.growing.includes(stream)) {
    hazards.push({ problem: `${name} has deny_delete, so nothing can be pruned`, fix: REBUILD, grave: true });
  }
  return hazards;
}
