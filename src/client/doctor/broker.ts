/** Checks of the NATS server and of how it stores things. */
import { compareVersions } from '../../base/text.js';
import { hintIn } from '../../model/namespace.js';
import { hasBatches } from '../../store/batching.js';
import type { Store } from '../../store/store.js';
import type { StreamStatus } from '../../store/streams.js';
import { fault, ok, some, type Verdict, warning } from './finding.js';

const OLDEST_VERSION = '2.9.0';
const SOUND_VERSION = '2.10.23';

export function judgeVersion({ version, cluster }: { version: string; cluster?: string }): Verdict {
  const server = `nats-server ${version}`;
  const fix = `upgrade nats-server to ${SOUND_VERSION} or later`;
  if (compareVersions(version, SOUND_VERSION) >= 0) return ok(server);
  if (compareVersions(version, OLDEST_VERSION) < 0) return fault(`${server} lacks JetStream calls that ajc needs`, fix);
  return cluster === undefined
    ? warning(`${server} serves as a single server, but is not safe in a cluster`, fix)
    : fault(`${server} has known faults in conditional writes and crash recovery on a cluster`, fix);
}

export async function checkReplicas(store: Store): Promise<Verdict[]> {
  const { streams } = store;
  const [names, ...lists] = await Promise.all([
    streams.names(`${store.layout.root}.>`),
    streams.list(`${store.layout.root}.>`),
    Promise.all(store.layout.streams.map(({ name }) => streams.status(name))),
  ]);
  const found = new Map(lists.flat().flatMap((stream) => (stream ? [[stream.name, stream] as const] : [])));
  const silent = names.filter((name) => !found.has(name));
  return judgeReplicas(
    [...found.values()],
    silent,
    [...found.values()].some(({ clustered }) => clustered),
  );
}

/** Says nothing where the choice is known to be right. A server does not tell whether it flushes each write. */
export async function checkWrites({ streams, layout, broker }: Store): Promise<Verdict[]> {
  const tasks = await streams.status(layout.tasks.name);
  if (!tasks || !hasBatches(broker)) return [];
  const { batches, replicas, memory } = tasks;
  const fix = `run "ajc task configure --batch-writes ${batches ? 'off' : 'on'}"`;
  if (replicas > 1) return batches ? [] : [warning('writes are replicated singly, and batches would be quicker', fix)];
  if (memory) return batches ? [warning('tasks are written in batches, which is slower in memory', fix)] : [];
  const state = batches ? 'in batches; unless' : 'singly; if';
  return [ok(`sent ${state} the server has sync_interval: always, ${hintIn(layout.namespace, fix)} for more speed`)];
}

type Copies = Pick<StreamStatus, 'name' | 'replicas' | 'lagging' | 'memory'>;

/** `silent` names the streams that exist and that no server answered for. */
export function judgeReplicas(streams: Copies[], silent: string[], clustered: boolean): Verdict[] {
  const verdicts: Verdict[] = [];
  const warnOf = (matches: (stream: Copies) => boolean, problem: string, fix: string): void => {
    const names = streams.filter(matches).map(({ name }) => name);
    if (names.length > 0) verdicts.push(warning(`${problem}: ${some(names)}`, fix));
  };
  const revive = 'bring back the NATS servers that are down; "nats stream report" shows which';
  if (silent.length > 0) verdicts.push(fault(`streams that do not answer: ${some(silent)}`, revive));
  warnOf(({ lagging }) => lagging > 0, 'streams with a replica that is offline or behind', revive);
  warnOf(
    ({ replicas }) => clustered && replicas < 3,
    'streams with fewer than 3 replicas, which stop when one server does',
    'run "ajc task configure <retention> 3", and for each queue "ajc queue configure <name> --replicas 3"',
  );
  warnOf(
    ({ memory, replicas }) => memory && replicas === 1,
    "streams held only in one server's memory, which a restart empties",
    'unless that is intended, create them again without --memory',
  );
  if (verdicts.length > 0) return verdicts;
  return [
    ok(`${streams.length} streams, ${clustered ? 'each with 3 or more current replicas' : 'on a single server'}`),
  ];
}
