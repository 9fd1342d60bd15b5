import { inParallel } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { isFinished } from '../model/task.js';
import type { Store } from '../store/store.js';
import type { ScheduleState } from './schedule-state.js';
import { countFailure } from './task-tally.js';

/** Unfinished tasks followed per schedule. Beyond this the newest are not counted. */
const MOST_FOLLOWED = 100;

const GAUGES = [
  'schedule_next_slot_timestamp_seconds',
  'schedule_last_success_timestamp_seconds',
  'schedule_consecutive_failures',
] as const;

/** What has been read of one schedule's history, so that each scrape reads only what is new. */
class Outcomes {
  lastSuccess: number | undefined;
  failures = 0;
  /** How many tasks count toward its limit. */
  total = 0;
  private position = 0;
  private open: string[] = [];

  async refresh(store: Store, state: ScheduleState): Promise<void> {
    const { name, created_at } = state.timeline.stored.record;
    for await (const { run, sequence } of store.runs.list(name, this.position)) {
      this.position = sequence;
      if (run.of !== created_at) continue;
      if (run.task) this.open.push(run.task);
      this.total = run.total ?? this.total;
    }
    // Newest first, because nothing before the last success matters.
    const open: string[] = [];
    const finished = [];
    for (const id of this.open.toReversed()) {
      const task = await store.tasks.find(id);
      if (task && !isFinished(task.record.state)) open.unshift(id);
      else finished.unshift(task);
      if (!task || task.record.state === 'complete') break;
    }
    for (const task of finished) {
      this.failures = countFailure(this.failures, task?.record.state === 'complete' ? undefined : task?.record);
      if (task?.record.state === 'complete') this.lastSuccess = task.time;
    }
    this.open = open.slice(0, MOST_FOLLOWED);
  }
}

/** Exports gauges for the first `limit` schedules by name, at each scrape. Returns a function that stops that. */
export function exportScheduleMetrics(
  store: Store,
  states: ReadonlyMap<string, ScheduleState>,
  limit: number,
): () => void {
  const { meter } = store;
  const outcomes = new WeakMap<ScheduleState, Outcomes>();
  let stopped = false;
  const clear = (): void => {
    for (const gauge of [...GAUGES, 'schedule_metrics_omitted'] as const) meter.clear(gauge);
  };

  const remove = meter.beforeScrape(async () => {
    const chosen = [...states.keys()]
      .sort()
      .slice(0, limit)
      .flatMap((name) => states.get(name) ?? []);
    await inParallel(chosen, 32, (state) => {
      const known = outcomes.get(state) ?? new Outcomes();
      outcomes.set(state, known);
      return known.refresh(store, state);
    });
    if (stopped) return;
    clear();
    meter.record('schedule_metrics_omitted', {}, states.size - chosen.length);
    for (const state of chosen) {
      const labels = { schedule: state.timeline.stored.record.name };
      const { lastSuccess, failures = 0, total = 0 } = outcomes.get(state) ?? {};
      const next = state.next();
      if (next && total < (next.timing.limit ?? Infinity)) meter.record(GAUGES[0], labels, next.due / SECOND);
      if (lastSuccess !== undefined) meter.record(GAUGES[1], labels, lastSuccess / SECOND);
      meter.record(GAUGES[2], labels, failures);
    }
  });
  return () => {
    stopped = true;
    remove();
    clear();
  };
}
