import { inParallel } from '../base/async.js';
import { SECOND } from '../base/duration.js';
import { isFinished } from '../model/task.js';
import type { Failure } from '../store/failures.js';
import type { Store } from '../store/store.js';
import type { ScheduleState } from './schedule-state.js';

/** Unfinished tasks followed per schedule, and as many failed ones. Unfinished ones beyond this are not counted. */
const MOST_FOLLOWED = 100;
/** How many of a schedule's older failures one scrape reads again. */
const READ_AGAIN = 4;

const GAUGES = [
  'schedule_next_slot_timestamp_seconds',
  'schedule_last_success_timestamp_seconds',
  'schedule_consecutive_failures',
] as const;

/** What has been read of one schedule's history, so that each scrape reads little but what is new. */
class Outcomes {
  lastSuccess: number | undefined;
  /** How many tasks count toward its limit. */
  total = 0;
  private position = 0;
  /** The tasks since the last success, oldest first. */
  private readonly tasks = new Map<string, 'open' | 'failed' | 'cancelled'>();
  /** Failures since the last success that are too far back to be followed. */
  private earlier = 0;
  private turn = 0;

  get failures(): number {
    return this.earlier + this.those('failed').length;
  }

  async refresh(store: Store, state: ScheduleState): Promise<void> {
    const { tasks } = this;
    const { name, created_at } = state.timeline.stored.record;
    for await (const { run, sequence } of store.runs.list(name, this.position)) {
      this.position = sequence;
      if (run.of !== created_at) continue;
      if (run.task) {
        // A retry under an overlap policy enters the history again.
        const known = tasks.get(run.task);
        tasks.delete(run.task);
        tasks.set(run.task, known ?? 'open');
      }
      this.total = run.total ?? this.total;
    }

    let noted: Map<string, Failure> | undefined;
    // Newest first, because nothing before the last success matters.
    for (const id of this.toRead().reverse()) {
      const task = await store.tasks.find(id);
      // A task that is being retried has failed until it ends otherwise.
      if (task && !isFinished(task.record.state)) continue;
      if (!task) noted ??= await store.failures.of(name);
      const end = task?.record ?? noted?.get(id);
      // A record that is gone without a note has completed, unless the stream's age limit may have taken it.
      if (!end && tasks.get(id) !== 'open' && (await store.streams.status(store.layout.tasks.name))?.maxAge) continue;
      if (end && end.state !== 'complete') tasks.set(id, end.cancelled ? 'cancelled' : 'failed');
      else {
        this.lastSuccess = task?.time ?? this.lastSuccess;
        this.forgetUpTo(id);
        break;
      }
    }
    for (const id of this.those('open').slice(MOST_FOLLOWED)) tasks.delete(id);
    for (const id of this.those('failed', 'cancelled').slice(0, -MOST_FOLLOWED)) {
      if (tasks.get(id) === 'failed') this.earlier++;
      tasks.delete(id);
    }
  }

  /** A retry by hand leaves no trace in the history. So the newest task that ended is read again, and others in turn. */
  private toRead(): string[] {
    const ended = this.those('failed', 'cancelled');
    const others = Array.from({ length: READ_AGAIN }, () => ended[this.turn++ % ended.length]);
    const again = new Set([ended.at(-1), ...others]);
    return [...this.tasks].flatMap(([id, standing]) => (standing === 'open' || again.has(id) ? id : []));
  }

  private those(...standings: string[]): string[] {
    return [...this.tasks].flatMap(([id, standing]) => (standings.includes(standing) ? id : []));
  }

  private forgetUpTo(success: string): void {
    this.earlier = 0;
    for (const id of this.tasks.keys()) {
      this.tasks.delete(id);
      if (id === success) return;
    }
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
    for (const gauge of [...GAUGES, 'schedule_owner_info', 'schedule_metrics_omitted'] as const) meter.clear(gauge);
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
      const { name, owner } = state.timeline.stored.record;
      const labels = { schedule: name };
      if (owner !== undefined) meter.record('schedule_owner_info', { ...labels, owner }, 1);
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
