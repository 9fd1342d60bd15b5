import { AjcError, invalid } from '../../base/errors.js';
import { hintIn } from '../../model/namespace.js';
import type { Store } from '../../store/store.js';
import { checkReplicas, checkWrites, judgeVersion } from './broker.js';
import { checkCalendars } from './calendars.js';
import { checkDaemons } from './daemons.js';
import { checkDomains } from './domains.js';
import { type CheckName, type Finding, fault, ok, type Verdict } from './finding.js';
import { checkFormats } from './formats.js';
import { checkGrowth } from './growth.js';
import { checkClock, judgeZones } from './host.js';
import { checkLeader, checkSchedules, sampleSchedules } from './scheduling.js';
import { checkJetStream, checkRetention } from './storage.js';
import { checkTasks, checkWorkers } from './work.js';

const DEFAULT_LIMIT = 10_000;

export interface DoctorOptions {
  /** The most task records, revisions of schedules and queues to read, of each. Default: 10,000. */
  limit?: number;
}

export interface Diagnosis {
  /** True when no finding is a fault. */
  healthy: boolean;
  findings: Finding[];
}

/** Runs every check, all at once, so that a broker that does not answer costs one timeout. */
export async function diagnose(store: Store, { limit = DEFAULT_LIMIT }: DoctorOptions = {}): Promise<Diagnosis> {
  if (!Number.isSafeInteger(limit) || limit < 1) {
    throw invalid('limit must be a whole number, 1 or more', { field: 'limit' });
  }
  const { broker } = store;
  const { namespace } = store.layout;
  if (!broker.connected) return diagnoseFailure(broker.disconnected());
  const schedules = sampleSchedules(store, limit);
  const checks: [CheckName, Verdict[] | Promise<Verdict[]>][] = [
    ['connection', [ok(`connected to ${broker.address}${namespace ? `, in the namespace ${namespace}` : ''}`)]],
    ['version', [judgeVersion(broker.server)]],
    ['jetstream', checkJetStream(store)],
    ['replicas', checkReplicas(store)],
    ['writes', checkWrites(store)],
    ['domains', checkDomains(store)],
    ['retention', checkRetention(store)],
    ['retention', checkGrowth(store)],
    ['clock', checkClock(store)],
    ['zones', [judgeZones(process.versions.tz, broker.clock.now())]],
    ['leader', schedules.then((sample) => checkLeader(store, sample))],
    ['schedules', schedules.then((sample) => checkSchedules(store, sample))],
    ['schedules', schedules.then(({ entries }) => checkCalendars(store, entries))],
    ['schedules', schedules.then(({ entries }) => checkFormats(store, entries))],
    ['workers', schedules.then((sample) => checkWorkers(store, sample, limit))],
    ['tasks', checkTasks(store, limit)],
    ['daemons', checkDaemons(store)],
  ];
  const results = checks.map(async ([check, verdicts]): Promise<Finding[]> => {
    try {
      return (await verdicts).map((verdict) => ({ check, ...verdict }));
    } catch (error) {
      if (!(error instanceof AjcError)) throw error;
      return [{ check, ...fault(`could not be checked: ${error.message}`, fixFor(error)) }];
    }
  });
  const findings = (await Promise.all(results)).flat();
  for (const finding of findings) if (finding.fix) finding.fix = hintIn(namespace, finding.fix);
  return { healthy: findings.every(({ status }) => status !== 'fault'), findings };
}

/** The diagnosis when the store cannot even be opened. */
export function diagnoseFailure(error: AjcError): Diagnosis {
  const check = isJetStreamFailure(error) ? 'jetstream' : 'connection';
  return { healthy: false, findings: [{ check, ...fault(error.message, fixFor(error)) }] };
}

function isOverLimit({ code, reason = '' }: AjcError): boolean {
  return code === 'storage_full' || ['max_streams', 'max_stream_bytes', 'max_consumers', 'no_peers'].includes(reason);
}

function isJetStreamFailure(error: AjcError): boolean {
  return isOverLimit(error) || ['jetstream_disabled', 'no_responders', 'no_leader'].includes(error.reason ?? '');
}

function fixFor(error: AjcError): string {
  if (error.code === 'unauthorized') return "check the login, and the user's permissions on the server";
  if (isOverLimit(error)) return 'raise the limit that it names, or ask for less with "ajc task initialize"';
  if (isJetStreamFailure(error))
    return 'enable JetStream for this account, with room to spare and most of its servers up';
  return 'check that NATS is running, and the address and files that --server, NATS_URL or the context names';
}
