/** Checks of the account's limits, and of the limits on ajc's own streams. */
import { hasCode, hasReason } from '../../base/errors.js';
import { formatSize } from '../../base/text.js';
import { type Allowance, nameOfAllowance } from '../../store/allowance.js';
import { NEW_WORK_CEILING } from '../../store/headroom.js';
import type { StreamLayout } from '../../store/layout.js';
import type { Store } from '../../store/store.js';
import { hazardsOf } from '../../store/stream-hazards.js';
import { describeLimits, fullness, type StreamStatus } from '../../store/stream-status.js';
import { fault, ok, type Verdict, warning } from './finding.js';

export const NEARLY_FULL = 0.9;
const FULL = 0.99;
const SHORTEN = 'keep finished tasks for less long with "ajc task configure <retention>"';

export async function checkJetStream(store: Store): Promise<Verdict[]> {
  const allowances = await store.streams.allowances();
  const verdicts = allowances.flatMap(judgeAllowance);
  if (!verdicts.some(({ status }) => status === 'fault')) verdicts.unshift(...(await checkServerRoom(store)));
  if (verdicts.length > 0) return verdicts;
  return [ok(`enabled, and ${allowances.map((each) => describeUse(each, 'disk')).join('; ')}`)];
}

function describeUse(allowance: Allowance, kind: 'disk' | 'memory'): string {
  const { used, limit } = allowance[kind];
  const most = limit < Infinity ? ` of its ${formatSize(limit)}` : '';
  return `${nameOfAllowance(allowance)} uses ${formatSize(used)}${most} ${kind === 'disk' ? 'on disk' : 'in memory'}`;
}

function judgeAllowance(allowance: Allowance): Verdict[] {
  const verdicts = (['disk', 'memory'] as const).flatMap((kind) => {
    const { used, limit } = allowance[kind];
    if (used === 0 || used < limit * NEARLY_FULL) return [];
    const [use, fix] = [describeUse(allowance, kind), `raise the account's limit, or ${SHORTEN}`];
    return used < limit * FULL
      ? warning(`${use}, and nothing fires once it is full`, fix)
      : fault(`${use}, so nothing more can be stored`, fix);
  });
  const { streams, maxStreams } = allowance;
  if (streams < maxStreams) return verdicts;
  const problem = `${nameOfAllowance(allowance)} has all of its ${maxStreams} streams, so no queue or priority can be added`;
  return [...verdicts, warning(problem, "raise the account's max_streams, or delete a queue")];
}

/** A server shows its own limit only by refusing a write, and a heartbeat is one that it took. A user who may not write gets no verdict. */
async function checkServerRoom(store: Store): Promise<Verdict[]> {
  if ((await store.processes.list()).length > 0) return [];
  try {
    await store.testWrite();
  } catch (error) {
    const fix = `raise the server's max_file_store or max_memory_store, or ${SHORTEN}`;
    if (hasReason(error, 'no_room')) return [fault(`nothing more can be stored: ${error.message}`, fix)];
    if (!hasCode(error, 'unauthorized') && !hasCode(error, 'storage_full')) throw error;
  }
  return [];
}

export async function checkRetention(store: Store): Promise<Verdict[]> {
  const { streams, layout } = store;
  const [settings] = await Promise.all([
    store.settings.get('tasks'),
    ...layout.streams.map(({ name }) => streams.status(name)),
  ]);
  const verdicts = layout.streams.flatMap((stream) => {
    const seen = streams.lastSeen(stream.name);
    if (!seen) return [];
    const hazards = hazardsOf(layout, stream, seen);
    const told = hazards.map(({ problem, fix, grave }) => (grave ? fault : warning)(problem, fix));
    return [...told, ...judgeFullness(store, stream, seen.status)];
  });
  const tasks = streams.lastSeen(layout.tasks.name)?.status;
  if (!settings.value && !tasks?.maxAge) {
    const fix = 'run "ajc task configure 30d", or with 0 if that is intended';
    verdicts.push(warning('no retention is stored, so finished tasks are kept for ever', fix));
  }
  if (verdicts.length > 0) return verdicts;
  const size = tasks && describeLimits(tasks) ? `; ${describeFullness(tasks)}` : '';
  return [ok(`no limit can delete an unfinished task${size}`)];
}

function describeFullness(status: StreamStatus): string {
  return `${status.name} is at ${Math.round(100 * fullness(status))}% of its ${describeLimits(status)}`;
}

function judgeFullness({ layout }: Store, stream: StreamLayout, status: StreamStatus): Verdict[] {
  const ceiling = layout.growing.includes(stream) ? NEW_WORK_CEILING : 1;
  if (fullness(status) < ceiling * NEARLY_FULL) return [];
  const from = `${describeFullness(status)}, and from ${Math.round(100 * ceiling)}%`;
  if (stream !== layout.tasks) {
    return [warning(`${from} new entries are refused`, `raise the limit with "nats stream edit ${stream.name}"`)];
  }
  const effect = 'finished tasks are removed early, and new ones are refused while there are none to remove';
  return [warning(`${from} ${effect}`, 'run "ajc task configure <retention> --max-bytes <size>"')];
}
