import { MINUTE, SECOND, toNanoseconds } from '../base/duration.js';
import { KEPT_RUNS } from '../model/run.js';

/** A stream that ajc needs, without the replicas and the kind of storage, which are chosen when it is created. */
export interface StreamLayout {
  name: string;
  /** Its subjects all begin with this. */
  prefix: string;
  config: object;
}

function stream(name: string, prefix: string, rest: string, description: string, perSubject = 1): StreamLayout {
  const config = { description, subjects: [prefix + rest], max_msgs_per_subject: perSubject, discard: 'old' };
  return { name, prefix, config };
}

function bucket(name: string, description: string, overrides: object = {}): StreamLayout {
  const layout = stream(`KV_${name}`, `$KV.${name}.`, '>', description);
  const kv = { discard: 'new', allow_direct: true, deny_delete: true, allow_rollup_hdrs: true };
  return { ...layout, config: { ...layout.config, ...kv, duplicate_window: toNanoseconds(2 * MINUTE), ...overrides } };
}

/** How long a lease or a heartbeat is kept. */
export const ENTRY_LIFETIME = 10 * SECOND;
const expiring = { max_age: toNanoseconds(ENTRY_LIFETIME), duplicate_window: toNanoseconds(ENTRY_LIFETIME) };

export const TASKS = stream('CHORIA_AJ_TASKS', 'CHORIA_AJ.T.', '*', 'Choria Async Jobs Tasks');
export const CONFIGURATION = bucket('CHORIA_AJ_CONFIGURATION', 'Choria Async Jobs Configuration', {
  max_msgs_per_subject: 10,
});
export const ELECTIONS = bucket('CHORIA_AJ_ELECTIONS', 'Choria Async Jobs Leader Elections', expiring);
export const WAITING = stream('CHORIA_AJ_WAITING', 'CHORIA_AJ.W.', '>', 'ajc: tasks waiting outside their queue');
export const RUNS = stream('CHORIA_AJ_RUNS', 'CHORIA_AJ.R.', '>', 'ajc: the history of each schedule', KEPT_RUNS);
export const STATE = bucket('CHORIA_AJ_STATE', 'ajc: the mark, rates and task keys', { deny_delete: false });
export const PROCESSES = bucket('CHORIA_AJ_PROCESSES', 'ajc: heartbeats of schedulers and workers', expiring);

export const STREAMS = [TASKS, CONFIGURATION, ELECTIONS, WAITING, RUNS, STATE, PROCESSES];

/** Keys of the elections bucket. The first is the Go tool's. */
export const SCHEDULER_ELECTION = 'task_scheduler';
export const UPKEEP_ELECTION = 'ajc_upkeep';
