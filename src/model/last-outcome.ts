/** How a schedule's last run went, in one word, and the orders in which schedules are listed. */
import type { RunRecord } from './run.js';
import { isFinished, type TaskRecord } from './task.js';

/** Gravest first. */
export const LAST_OUTCOMES = ['failed', 'missed', 'unfinished', 'skipped', 'cancelled', 'complete', 'none'] as const;
/** A task that waits for another try has `failed`. `none` is a schedule that has not run. */
export type LastOutcome = (typeof LAST_OUTCOMES)[number];

export const SCHEDULE_ORDERS = ['name', 'failing', 'next', 'last'] as const;
/** `failing` puts failed and then missed ones first; `next` the soonest due; `last` the most recently run. */
export type ScheduleOrder = (typeof SCHEDULE_ORDERS)[number];

export interface Arrangement {
  /** Only those whose last run went like this. */
  outcome?: LastOutcome;
  /** Default: `name`. */
  sort?: ScheduleOrder;
}

/** What schedules are sorted and filtered by. Each is undefined where there is none, or where it is not known yet. */
export interface ScheduleFacts {
  outcome?: LastOutcome;
  next?: number;
  last?: number;
}

/** `failure` is what was noted of a task that did not complete, before its record was removed. */
export function lastOutcomeOf(last?: {
  run: RunRecord;
  task?: TaskRecord;
  failure?: { cancelled?: boolean };
}): LastOutcome {
  if (!last) return 'none';
  const { run, task, failure } = last;
  if (run.outcome !== 'fired') return run.outcome;
  if ((task ?? failure)?.cancelled) return 'cancelled';
  if (!task) return failure ? 'failed' : 'complete';
  if (task.state === 'complete') return 'complete';
  // A task that somebody has retried is in `retry` too, with no try spent, and so is a workflow's run.
  const failedTry = task.state === 'retry' && task.tries > 0 && !task.steps;
  return isFinished(task.state) || failedTry ? 'failed' : 'unfinished';
}

/** Takes schedules in the order of their names, which then settles ties. */
export function arrange<T>(
  all: T[],
  { outcome, sort = 'name' }: Arrangement,
  factsOf: (each: T) => ScheduleFacts,
): T[] {
  if (outcome === undefined && sort === 'name') return all;
  const rankOf = ({ outcome, next = Number.MAX_VALUE, last = 0 }: ScheduleFacts): number =>
    ({ name: 0, failing: outcome === 'failed' ? 0 : outcome === 'missed' ? 1 : 2, next, last: -last })[sort];
  return all
    .flatMap((each) => {
      const facts = factsOf(each);
      return outcome === undefined || facts.outcome === outcome ? [{ each, rank: rankOf(facts) }] : [];
    })
    .sort((a, b) => a.rank - b.rank)
    .map(({ each }) => each);
}
