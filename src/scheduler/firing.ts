import { SECOND } from '../base/duration.js';
import { AjcError, hasCode } from '../base/errors.js';
import { LogThrottle } from '../base/log-throttle.js';
import type { Term } from '../election/term.js';
import { dispatch, park } from '../lifecycle/dispatch.js';
import { type Occasion, scheduleTask } from '../lifecycle/schedule-task.js';
import { stillRunning } from '../lifecycle/succession.js';
import { traceSending } from '../lifecycle/tracing.js';
import type { ScheduleRecord } from '../model/schedule.js';
import { isFinished, type TaskRecord } from '../model/task.js';
import type { Store } from '../store/store.js';
import { BELATED, type StoredTask } from '../store/tasks.js';

/** How long a queue gets to take an item before the task goes to the waiting stream instead. */
const QUEUE_PATIENCE = SECOND;
/** For this long afterwards, other tasks for that queue go there without trying. */
const DETOUR = 2 * SECOND;

export interface Fired {
  /** Absent when no record could be stored. */
  task?: string;
  /** Why the task will not run. */
  failure?: string;
  /** With `failure`: its record. */
  record?: TaskRecord;
}

/** Turns one slot into one task, however often and by however many leaders it is asked to. */
export class Firing {
  /** By lane: until when, on the monotonic clock, it counts as out of reach. */
  private readonly detours = new Map<string, number>();
  private readonly successes: LogThrottle;
  /** For slots that do not fire. */
  readonly setbacks: LogThrottle;
  /** Nobody has tried to fire a slot that is due after this, neither an earlier leader nor a turn that failed. */
  private onlyAfter: number;

  constructor(
    private readonly store: Store,
    private readonly term: Term,
  ) {
    this.onlyAfter = store.clock.now();
    this.successes = new LogThrottle(store.clock);
    this.setbacks = new LogThrottle(store.clock);
  }

  /** `replaces` are tasks whose handlers must have ended before the new one starts. */
  async fire(schedule: ScheduleRecord, occasion: Occasion, replaces?: string[]): Promise<Fired> {
    const workflow = schedule.workflow === undefined ? undefined : await this.store.workflows.find(schedule.workflow);
    const succeeds = replaces ? await stillRunning(this.store, replaces) : [];
    this.requireLease();
    const began = this.store.clock.monotonic();
    const record = scheduleTask(this.store, schedule, occasion, workflow);
    if (succeeds.length > 0) record.succeeds = succeeds;
    return traceSending(this.store, record, () => this.send(schedule, occasion, record, began), { root: true });
  }

  /** `began` is when the lease was last checked, on the monotonic clock. */
  private async send(schedule: ScheduleRecord, occasion: Occasion, record: TaskRecord, began: number): Promise<Fired> {
    const { tasks, meter, clock } = this.store;
    const labels = { type: record.type, queue: record.queue };
    const isFirstAttempt = occasion.due > this.onlyAfter;
    let created: StoredTask | undefined;
    try {
      tasks.checkRoom(record);
      created = (await tasks.create(record)) ?? (await this.createDespiteBar(record, isFirstAttempt));
    } catch (error) {
      if (!hasCode(error, 'payload_too_large')) throw error;
      return this.failed(schedule, { failure: error.message });
    }

    // After so long a successor may have fired the slot, and its task may have run and been removed.
    if (clock.monotonic() - began > BELATED) this.requireLease();
    // If the record was there already, the leader that wrote it may have died before writing its item.
    let task = created ?? (await tasks.find(record.id));
    if (task?.record.state === 'new' || task?.record.state === 'blocked') task = await this.enqueue(task);
    if (task && (task.record.state === 'queue_error' || (created && isFinished(record.state)))) {
      return this.failed(schedule, {
        task: record.id,
        failure: task.record.last_err ?? 'its queue refused it',
        record: task.record,
      });
    }
    if (created) {
      meter.add('task_scheduler_scheduled_count', labels);
      meter.record('task_scheduler_lag_seconds', {}, Math.max(0, clock.now() - occasion.due) / SECOND);
      const fields = { task: record.id, queue: record.queue, slot: record.scheduled_for };
      this.store.log[this.successes.level('info')](fields, `Fired ${schedule.name}`);
    }
    return { task: record.id };
  }

  /** Call it when a turn has failed, perhaps with its task already out. */
  noteFailure(): void {
    this.onlyAfter = this.store.clock.now();
  }

  /**
   * For a slot that was once taken for missed and is to fire after all: its scheduler died before recording that, or the
   * schedule has been rewound. A refused id with nothing stored can also be that of a task that a Go worker has discarded.
   */
  private async createDespiteBar(record: TaskRecord, isFirstAttempt: boolean): Promise<StoredTask | undefined> {
    const { tasks } = this.store;
    const bar = await tasks.findBar(record.id);
    if (!bar && (!isFirstAttempt || (await tasks.find(record.id)))) return undefined;
    this.requireLease();
    const created = await tasks.recreate(bar, record);
    if (!created) throw new AjcError('conflict', `task ${record.id} was being written by somebody else`);
    return created;
  }

  private requireLease(): void {
    if (this.store.clock.monotonic() >= this.term.trustedUntil) throw new AjcError('conflict', 'the lease has run out');
  }

  private async enqueue(task: StoredTask): Promise<StoredTask> {
    const { store, detours } = this;
    const lane = store.layout.laneOfTask(task.record);
    if (store.clock.monotonic() < (detours.get(lane.stream) ?? -Infinity)) {
      await park(store, task.record, { due: 0 });
      return task;
    }
    const outcome = await dispatch(store, task, QUEUE_PATIENCE);
    if (outcome.diverted && store.clock.monotonic() >= (detours.get(lane.stream) ?? -Infinity)) {
      store.log.warn({}, `Queue ${lane.queue} is out of reach; its tasks wait until it is back`);
      detours.set(lane.stream, store.clock.monotonic() + DETOUR);
    }
    return outcome.task;
  }

  private failed(schedule: ScheduleRecord, fired: Fired): Fired {
    const { log, meter } = this.store;
    meter.add('task_scheduler_schedule_error_count', { type: schedule.task_type, queue: schedule.queue });
    log[this.setbacks.level('error')]({ task: fired.task }, `Could not fire ${schedule.name}: ${fired.failure}`);
    return fired;
  }
}
