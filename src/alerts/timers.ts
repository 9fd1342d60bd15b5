import { inParallel } from '../base/async.js';
import { fromNanoseconds, SECOND } from '../base/duration.js';
import { startedAt } from '../lifecycle/started.js';
import type { TimedTask } from '../model/alert.js';
import type { RunRecord } from '../model/run.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import { isWorkflowRun } from '../model/workflow.js';
import type { Store } from '../store/store.js';
import type { Fact } from './condition.js';
import type { Facts, Watched } from './facts.js';

const MOST_TIMED = 100_000;
/** The longest that a task goes unread, which bounds how long a deleted one is kept and an edit of a limit goes unseen. */
const LONGEST_REST = 30 * SECOND;
/** A scheduler may write a run before its task. */
const WRITE_GAP = 30 * SECOND;

interface Timer {
  entry: TimedTask;
  lookAt: number;
  /** It has been seen to start, in time or not. */
  started?: boolean;
  /** It is past a limit and has not finished. */
  overdue?: boolean;
}

/** Follows the unfinished tasks of schedules with `alertIfLate` or `alertIfLonger`. It reads a task only when one of the two can have passed. */
export class Timers {
  private readonly timers = new Map<string, Timer>();

  constructor(
    private readonly store: Store,
    private readonly facts: Facts,
    private readonly schedules: ReadonlyMap<string, Watched>,
  ) {}

  /** The oldest, for a successor to go on with. */
  entries(most: number): TimedTask[] {
    return Array.from(this.timers.values(), ({ entry }) => entry).slice(0, most);
  }

  add(entry: TimedTask): void {
    const known = this.timers.get(entry[0]);
    if (known) Object.assign(known, { entry: entry[2] < known.entry[2] ? entry : known.entry, lookAt: 0 });
    else if (this.timers.size < MOST_TIMED) this.timers.set(entry[0], { entry, lookAt: 0 });
  }

  addRun({ task, time, late = 0, slot, manual }: RunRecord, { name, alert_if_late, alert_if_longer }: Watched): void {
    if (task && (alert_if_late || alert_if_longer))
      this.add([task, name, Date.parse(time) - (manual ? 0 : late), slot]);
  }

  remove(task: string): void {
    this.timers.delete(task);
  }

  /** The schedules that have a task past a limit, and so have not recovered whatever their other tasks do. */
  overdueSchedules(): Set<string> {
    return new Set([...this.timers.values()].flatMap(({ overdue, entry }) => (overdue ? entry[1] : [])));
  }

  async check(): Promise<Fact[]> {
    const now = this.store.clock.now();
    const found: Fact[] = [];
    const due = [...this.timers.values()].filter(({ lookAt }) => lookAt <= now);
    await inParallel(due, 32, async (timer) => found.push(...(await this.look(timer, now))));
    return found.sort((a, b) => a.time - b.time);
  }

  private async look(timer: Timer, now: number): Promise<Fact[]> {
    const [id, name, due, slot] = timer.entry;
    const schedule = this.schedules.get(name);
    const stored = await this.store.tasks.find(id);
    const isComing = !stored && now < due + WRITE_GAP;
    if (!isComing && (!schedule || !stored || isFinished(stored.record.state))) this.timers.delete(id);
    if (!schedule || !stored || stored.record.cancelled) return [];

    const task = stored.record;
    const ended = isFinished(task.state);
    const [late, longer] = [schedule.alert_if_late, schedule.alert_if_longer].map((limit) =>
      limit ? fromNanoseconds(limit) : Infinity,
    ) as [number, number];
    const start = await startedAt(this.store, task);
    const lateAt = timer.started ? Infinity : due + late;
    const isLate = (earliestStart(task, start) ?? (ended ? -Infinity : now)) > lateAt;
    const tryStart = task.state !== 'active' ? undefined : start;
    const overlongAt = (tryStart ?? now) + longer;
    timer.started ||= start !== undefined;
    timer.overdue = (isLate && start === undefined) || overlongAt < now;
    timer.lookAt = Math.min(now + LONGEST_REST, ...[lateAt, overlongAt].filter((time) => time >= now));
    return [
      ...(isLate ? [this.facts.overdue('late', task, schedule, slot, lateAt)] : []),
      ...(overlongAt < now ? [this.facts.overdue('overlong', task, schedule, slot, overlongAt)] : []),
    ];
  }
}

/** A task's `tried` is that of its latest try. Of a retried one that kept no record of the first, nothing is known. */
function earliestStart(task: TaskRecord, start: number | undefined): number | undefined {
  if (start === undefined || isWorkflowRun(task)) return start;
  const first = task.try_records?.[0];
  return first?.try === 1 ? Date.parse(first.started) : task.tries > 1 ? -Infinity : start;
}
