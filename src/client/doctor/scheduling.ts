/** Checks that schedules can fire. */

import { inParallel } from '../../base/async.js';
import { quote } from '../../base/text.js';
import { dialectWarning } from '../../cron/dialects/warning.js';
import { startOf } from '../../cron/timeline.js';
import type { WorkflowRecord } from '../../model/workflow.js';
import { describeAhead, isAhead, REWIND } from '../../scheduler/mark.js';
import { SCHEDULER_ELECTION } from '../../store/layout.js';
import type { ScheduleRevision } from '../../store/schedules.js';
import type { Store } from '../../store/store.js';
import { fault, limitedTo, ok, some, type Verdict, warning } from './finding.js';

/** The schedules found among the first revisions of the configuration bucket. */
export interface ScheduleSample {
  entries: ScheduleRevision[];
  /** By name: the workflows that they start, but for any that is missing. */
  workflows: Map<string, WorkflowRecord>;
  complete: boolean;
}

export async function sampleSchedules(store: Store, limit: number): Promise<ScheduleSample> {
  const latest = new Map<string, ScheduleRevision>();
  let left = limit;
  for await (const batch of store.schedules.changes(0)) {
    for (const { schedule } of batch.slice(0, left)) if (schedule) latest.set(schedule.name, schedule);
    left -= batch.length;
    if (left < 0) break;
  }
  const entries = [...latest.values()].filter((entry) => entry.stored || entry.fault);
  const workflows = new Map<string, WorkflowRecord>();
  await inParallel(new Set(entries.flatMap(({ stored }) => stored?.record.workflow ?? [])), 16, async (name) => {
    const workflow = await store.workflows.find(name);
    if (workflow) workflows.set(name, workflow);
  });
  return { entries, workflows, complete: left >= 0 };
}

export async function checkSchedules(
  store: Store,
  { entries, workflows, complete }: ScheduleSample,
): Promise<Verdict[]> {
  const lacksWorkflow = ({ stored }: ScheduleRevision): boolean =>
    stored?.record.workflow !== undefined && !workflows.has(stored.record.workflow);
  const invalid: string[] = [];
  const orphans: string[] = [];
  for (const entry of entries.filter((each) => each.fault || lacksWorkflow(each))) {
    // A revision beyond the sample may have mended it.
    const current = complete ? entry : await store.schedules.get(entry.name);
    const workflow = current.stored?.record.workflow;
    if (current.fault) invalid.push(`${quote(entry.name)} (${current.fault})`);
    else if (workflow !== undefined && workflow === entry.stored?.record.workflow)
      orphans.push(`${quote(entry.name)} (${workflow})`);
  }
  const verdicts: Verdict[] = [];
  if (invalid.length > 0) {
    const fix = 'remove each with "ajc cron delete <name>", and add it again';
    verdicts.push(fault(`invalid schedules, which never fire: ${some(invalid)}`, fix));
  }
  if (orphans.length > 0) {
    const fix = 'declare the workflow in ajc.yaml and run "ajc apply", or change or delete the schedule';
    verdicts.push(fault(`schedules whose workflow is missing, so that each run fails: ${some(orphans)}`, fix));
  }
  const [now, mark] = await Promise.all([store.streams.time(), store.marks.get('scheduler')]);
  const starts = entries.flatMap(({ stored }) => (stored ? startOf(stored).time : []));
  const ahead = [mark.value?.time ?? '', ...starts].find((time) => isAhead(Date.parse(time), now));
  if (ahead) verdicts.push(fault(describeAhead(Date.parse(ahead)), REWIND));
  verdicts.push(...checkDialects(entries));
  if (verdicts.length === 0) verdicts.push(ok(`${entries.length} schedule(s), none invalid`));
  return limitedTo(!complete && `${entries.length} schedule(s)`, verdicts);
}

/** One finding, which explains the first such schedule and names others. */
function checkDialects(entries: readonly ScheduleRevision[]): Verdict[] {
  const [first, ...others] = entries.filter(({ stored }) => stored && dialectWarning(stored.record.schedule));
  if (!first?.stored) return [];
  const rest = others.length > 0 ? `. Check these too: ${some(others.map(({ name }) => quote(name)))}` : '';
  const fix = 'write what you mean with "ajc cron update <name> --schedule"; "ajc cron next" explains any expression';
  return [warning(`schedule ${quote(first.name)}: ${dialectWarning(first.stored.record.schedule)}${rest}`, fix)];
}

export async function checkLeader(store: Store, { entries, complete }: ScheduleSample): Promise<Verdict[]> {
  const now = await store.streams.time();
  const { name, holder, time = 0, length = 0 } = await store.leases.get(SCHEDULER_ELECTION);
  if (name !== undefined && holder === undefined) {
    return [
      warning(
        `the Go scheduler ${quote(name)} leads: it ignores pauses and policies, and loses runs at a failover`,
        'start "ajc scheduler", then stop every Go scheduler',
      ),
    ];
  }
  // A dead leader's key stays for ten seconds. After one length of the lease a follower would have taken it.
  if (name !== undefined && now - time < 2 * length) return [ok(`scheduler ${quote(name)} leads`)];
  const state = name === undefined ? 'no scheduler leads' : `scheduler ${quote(name)} has stopped renewing its lease`;
  const needed =
    !complete || entries.some(({ stored }) => stored && (!stored.record.paused || stored.record.paused_until));
  const fix = 'start "ajc scheduler", or read the log of one that is running';
  return [needed ? fault(`${state}, so no schedule fires`, fix) : warning(`${state}; no schedule needs one yet`, fix)];
}
