import { inParallel } from '../../base/async.js';
import { DAY } from '../../base/duration.js';
import { shorten } from '../../base/text.js';
import { lastOutcomeOf, type ScheduleFacts } from '../../model/last-outcome.js';
import type { RunRecord } from '../../model/run.js';
import type { StoredSchedule } from '../../model/schedule.js';
import { isFinished } from '../../model/task.js';
import { pausedByFailures } from '../../scheduler/policy.js';
import type { Store } from '../../store/store.js';
import type { Catalog } from '../schedules/catalog.js';
import { factsOfRun, type RunWithTask, statusOf } from '../schedules/read.js';

const MOST_CHECKED = 250;
const MOST_SUSPECTS = 100;
const MOST_RUNS = 2000;
/** Far more than is shown: a URL that was cut before its "@" could no longer have its password masked. */
const CAUSE_LENGTH = 2500;

/** Something that an operator should look at. */
export interface Concern {
  kind:
    | 'no_leader'
    | 'schedule_invalid'
    | 'schedule_auto_paused'
    | 'schedule_failing'
    | 'schedule_missed'
    | 'queue_faulty'
    | 'queue_without_worker';
  message: string;
  schedule?: string;
  queue?: string;
  task_id?: string;
}

/** Finds the schedules in trouble, a bounded number at a time: the suspects first, then the rest in turn. */
export class Checkup {
  /** By schedule, least recently checked first. `of` tells a schedule from a deleted namesake. */
  private readonly checks = new Map<string, { of: string; failure: Concern | undefined; facts: ScheduleFacts }>();
  private readonly misses = new Map<string, RunRecord>();
  private runsRead = 0;

  constructor(
    private readonly store: Store,
    private readonly catalog: Catalog,
  ) {}

  get checked(): number {
    return this.checks.size;
  }

  /** Nothing, for a schedule that has not been checked yet. */
  factsOf(name: string): ScheduleFacts {
    return this.checks.get(name)?.facts ?? {};
  }

  /** One call at a time. */
  async advance(suspects: Iterable<string>): Promise<void> {
    const { catalog, checks } = this;
    for (const [name, { of }] of checks) if (catalog.get(name)?.record.created_at !== of) checks.delete(name);
    const failing = [...checks].flatMap(([name, { failure }]) => (failure ? name : []));
    const unchecked = catalog.all.map(({ record }) => record.name).filter((name) => !checks.has(name));
    const first = [...suspects, ...failing].slice(0, MOST_SUSPECTS);
    const names = [...new Set([...first, ...unchecked, ...checks.keys()])].slice(0, MOST_CHECKED);
    const schedules = names.flatMap((name) => catalog.get(name) ?? []);
    await Promise.all([inParallel(schedules, 32, (stored) => this.check(stored)), this.readMisses()]);
  }

  /** Gravest first. */
  concerns(): Concern[] {
    const { catalog } = this;
    const records = catalog.all.map(({ record }) => record);
    return [
      ...catalog.invalid.map(({ name, fault }) =>
        about(name, 'schedule_invalid', `is invalid and never fires: ${fault}`),
      ),
      ...records.filter(pausedByFailures).map(({ name, note }) => about(name, 'schedule_auto_paused', `is ${note}`)),
      ...records.flatMap(({ name, paused }) => (paused ? [] : (this.checks.get(name)?.failure ?? []))),
      ...Array.from(this.misses, ([name, { count = 1, slot }]) =>
        about(
          name,
          'schedule_missed',
          count === 1 ? `missed its run at ${slot}` : `missed ${count} runs up to ${slot}`,
        ),
      ),
    ];
  }

  private async check(stored: StoredSchedule): Promise<void> {
    const { checks } = this;
    const { name, created_at: of } = stored.record;
    const { last } = await statusOf(this.store, stored);
    // A run that has no outcome yet says nothing new.
    const undecided = last?.run.outcome === 'skipped' || (last?.task && !isFinished(last.task.state));
    const failure = (last && failureOf(name, last)) ?? (undecided ? checks.get(name)?.failure : undefined);
    checks.delete(name);
    checks.set(name, { of, failure, facts: { ...factsOfRun(last), ...(failure && { outcome: 'failed' }) } });
  }

  /** A miss is usually followed at once by a run that fires, so a schedule's last run does not show it. */
  private async readMisses(): Promise<void> {
    const { store, misses } = this;
    const last = (await store.streams.status(store.layout.runs.name))?.lastSequence ?? 0;
    const after = Math.max(last < this.runsRead ? 0 : this.runsRead, last - MOST_RUNS);
    for await (const { schedule, run, sequence } of store.runs.listAll(after)) {
      if (sequence > last) break;
      if (run.outcome === 'missed') misses.set(schedule, run);
    }
    this.runsRead = last;
    for (const [name, { of, time }] of misses) {
      if (this.catalog.get(name)?.record.created_at !== of || Date.parse(time) < store.clock.now() - DAY) {
        misses.delete(name);
      }
    }
  }
}

function about(schedule: string, kind: Concern['kind'], trouble: string): Concern {
  return { kind, schedule, message: `Schedule ${schedule} ${trouble}` };
}

function failureOf(name: string, last: RunWithTask): Concern | undefined {
  if (lastOutcomeOf(last) !== 'failed') return undefined;
  const { run, task } = last;
  const cause = shorten(task?.last_err ?? run.reason ?? `its task is ${task?.state}`, CAUSE_LENGTH);
  return { ...about(name, 'schedule_failing', `failed its last run: ${cause}`), task_id: run.task };
}
