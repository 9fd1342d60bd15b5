import { MINUTE, toNanoseconds } from '../base/duration.js';
import { slotTaskId, timeOfId } from '../model/id.js';
import type { TaskRecord } from '../model/task.js';
import { pausedByFailures } from '../scheduler/policy.js';
import type { Store } from '../store/store.js';
import type { Watched } from './facts.js';

const MOST_GUESSES = 1000;
/** Where a schedule names no limit: how long a task that keeps later slots from firing may wait without starting. */
export const LONGEST_WAIT = MINUTE;

export interface ScheduleChange {
  schedule: Watched;
  revision: number;
  time: number;
  /** This write paused it for its failures. */
  pausedItself: boolean;
}

/** What alerts need to know of every schedule. */
export class WatchedSchedules {
  readonly byName = new Map<string, Watched & { failing: boolean }>();
  private readonly byType = new Map<string, Set<string>>();
  private revision = 0;
  private anyActive: boolean | undefined;

  constructor(private readonly store: Store) {}

  get needScheduler(): boolean {
    this.anyActive ??= [...this.byName.values()].some(({ paused }) => !paused);
    return this.anyActive;
  }

  /** Reads the bucket to its end. Returns its last revision, and the writes of schedules after `since`. */
  async update(since: number): Promise<{ revision: number; changes: ScheduleChange[] }> {
    const changes: ScheduleChange[] = [];
    for await (const batch of this.store.schedules.changes(this.revision)) {
      for (const { revision, schedule: { name = '', stored = undefined } = {} } of batch) {
        const before = this.byName.get(name);
        [this.revision, this.anyActive] = [revision, undefined];
        this.byName.delete(name);
        if (before) this.byType.get(before.task_type)?.delete(name);
        if (!stored) continue;
        const { created_at, task_type, queue, tags, paused, note, alert_if_longer, skip_if_waiting, overlap } =
          stored.record;
        // Its later slots give way to a task that waits, so that one must not wait in silence.
        const isPrompt = skip_if_waiting && overlap !== 'queue';
        const { alert_if_late = isPrompt ? toNanoseconds(LONGEST_WAIT) : undefined } = stored.record;
        const failing = pausedByFailures(stored.record);
        const schedule = {
          name,
          created_at,
          task_type,
          queue,
          tags,
          paused,
          note,
          alert_if_late,
          alert_if_longer,
          failing,
        };
        this.byName.set(name, schedule);
        this.byType.set(task_type, (this.byType.get(task_type) ?? new Set()).add(name));
        if (revision > since)
          changes.push({ schedule, revision, time: stored.time, pausedItself: failing && !before?.failing });
      }
    }
    return { revision: this.revision, changes };
  }

  /** A Go worker drops a task's `schedule`, but a slot's id is derived from that name. */
  of({ id, type, schedule, follows, try_records }: TaskRecord): (Watched & { failing: boolean }) | undefined {
    if (schedule !== undefined || follows !== undefined || try_records) return this.byName.get(schedule ?? '');
    const names = this.byType.get(type);
    if (!names || names.size > MOST_GUESSES) return undefined;
    const slot = timeOfId(id);
    return this.byName.get([...names].find((name) => slotTaskId(name, slot) === id) ?? '');
  }
}
