import { formatInstant } from '../base/clock.js';
import { shellWord } from '../base/text.js';
import { type DueSlot, startOf, type Timeline } from '../cron/timeline.js';
import type { Term } from '../election/term.js';
import { actingAs } from '../lifecycle/acting-as.js';
import { findOrRemains } from '../lifecycle/blockers.js';
import { cancelTask } from '../lifecycle/cancel.js';
import { editable, storeEdit } from '../lifecycle/edit-schedule.js';
import { isUnderWay } from '../lifecycle/succession.js';
import { slotTaskId } from '../model/id.js';
import type { RunOutcome, RunRecord } from '../model/run.js';
import type { ScheduleRecord } from '../model/schedule.js';
import { tokenOf } from '../model/wide-names.js';
import type { Store } from '../store/store.js';
import { isLate, missedSlots } from './catchup.js';
import type { Firing } from './firing.js';
import {
  isBacklog,
  needsDecision,
  reasonNotToPile,
  reasonOfCalendar,
  reasonToPause,
  reasonToSkip,
  watchesTasks,
} from './policy.js';
import type { ScheduleState } from './schedule-state.js';
import { type TaskTally, tallyAfter } from './task-tally.js';

/**
 * One turn of one schedule: deals with its due slots, one at a time and in order.
 *
 * The order is what makes a takeover cheap. Slots that are not to fire get their history entry first, so whatever a
 * dead leader fired without recording it lies directly after the last entry, and its successor need look no further.
 */
export class SlotProcessor {
  private readonly timeline: Timeline;
  private readonly schedule: ScheduleRecord;

  constructor(
    private readonly store: Store,
    private readonly term: Term,
    private readonly firing: Firing,
    private readonly state: ScheduleState,
    /** Slots due after this belong to a later turn. */
    private readonly now: number,
  ) {
    this.timeline = state.timeline;
    this.schedule = state.timeline.stored.record;
  }

  /** Returns a task whose end should give the schedule another turn, if there is one. */
  async take(): Promise<string | undefined> {
    const { state, timeline, schedule } = this;
    const decides = needsDecision(timeline);
    // An edit may have removed the policy under which an earlier leader skipped a slot.
    const edited = schedule.since !== undefined || schedule.earlier !== undefined;
    if (!state.recovered && (decides || edited || timeline.stored.calendars)) await this.recover();
    if (!(await this.recordSkips())) return undefined;
    let next = this.nextDue();
    if (next && isLate(schedule, next, this.now)) {
      await this.recover();
      if (!(await this.recordMissed()) || !(await this.recordSkips())) return undefined;
    }

    for (next = this.nextDue(); next; next = this.nextDue()) {
      if (!decides) await this.fire(next);
      else if (!(await this.decide(next))) return undefined;
      if (!(await this.recordSkips())) return undefined;
    }
    return watchesTasks(timeline) && this.current ? this.review() : undefined;
  }

  /** False once the term has ended or the schedule has changed. */
  private get current(): boolean {
    return this.term.active && this.state.timeline === this.timeline && !this.state.removed;
  }

  private get previous(): RunRecord | undefined {
    return this.state.history.previous;
  }

  private nextDue(): DueSlot | undefined {
    for (let next = this.state.next(); next && next.due <= this.now && this.current; next = this.state.next()) {
      const { limit = Infinity, revision } = next.timing;
      if (this.state.history.total < limit) return next;
      this.state.reachLimit(revision);
    }
    return undefined;
  }

  /** Finishes what earlier leaders began, so that no policy is applied to a slot that has already been dealt with. */
  private async recover(): Promise<void> {
    const { state, store } = this;
    await state.history.flush();
    await state.history.reload();
    const run = this.previous;
    if (run && Date.parse(run.slot) > state.last) {
      // A record is kept until the mark has passed its creation, so this cannot bring back one that was discarded.
      const decidedSinceMark = run.open !== undefined && Date.parse(run.time) >= state.mark.time;
      if (run.task && decidedSinceMark) await this.carryOut(run);
      if (run.first_slot) await store.tasks.liftBar(slotTaskId(this.schedule.name, Date.parse(run.first_slot)));
      state.passSlot(Date.parse(run.slot));
      state.awaitTasks();
    }
    for (let next = this.nextDue(); next; next = this.nextDue()) {
      if (!(await store.tasks.find(slotTaskId(this.schedule.name, next.slot)))) break;
      await this.fire(next);
      await state.history.flush();
    }
    state.finishRecovery(this.timeline);
  }

  /** False when another leader wrote to the history first. */
  private async recordMissed(): Promise<boolean> {
    const { state, store, schedule } = this;
    const missed = this.nextDue() && missedSlots(this.timeline, state, this.now);
    if (!missed) return true;
    const { first, last, count, reason } = missed;
    // A deposed leader may still be sending the task of the first, which must not appear once it counts as missed.
    if (!(await store.tasks.bar(slotTaskId(schedule.name, first)))) return this.startOver();
    const run = { ...this.run(last, 'missed'), count, first_slot: formatInstant(first), reason };
    if (!(await this.commit({ ...run, ...(await this.carriedOver()) }))) return false;
    await store.tasks.liftBar(slotTaskId(schedule.name, first));
    state.passSlot(last);
    store.meter.add('task_scheduler_missed_count', { type: schedule.task_type, queue: schedule.queue }, count);
    const level = this.firing.setbacks.level('warn');
    store.log[level]({ from: run.first_slot, to: run.slot }, `Missed ${count} slot(s) of ${schedule.name}: ${reason}`);
    return true;
  }

  /** Records what calendars exclude ahead of the next slot. False when another leader wrote to the history first. */
  private async recordSkips(): Promise<boolean> {
    const { state, store, schedule } = this;
    for (let skip = state.nextSkip(); skip && skip.slot <= this.now && this.current; skip = state.nextSkip()) {
      const { slot, calendar, more, timing } = skip;
      await state.history.flush();
      if (state.history.total >= (timing.limit ?? Infinity)) {
        state.reachLimit(timing.revision);
        continue;
      }
      const run = { ...this.run(slot, 'skipped'), calendar, reason: reasonOfCalendar(skip, schedule) };
      if (!(await this.commit({ ...run, ...(await this.carriedOver()) }))) return false;
      state.passSlot(slot);
      store.meter.add('task_scheduler_skipped_count', { type: schedule.task_type, queue: schedule.queue }, 1 + more);
      store.log[this.firing.setbacks.level('info')]({ slot: run.slot }, `Skipped ${schedule.name}: ${run.reason}`);
    }
    return true;
  }

  private async fire({ slot, due }: DueSlot): Promise<void> {
    const { task, failure } = await this.firing.fire(this.schedule, {
      slot,
      previous: this.timeline.slotBefore(slot),
      due,
    });
    const time = this.store.clock.now();
    const plain = failure === undefined && !needsDecision(this.timeline);
    const notes = plain ? undefined : { reason: failure, ...(await this.carriedOver()) };
    this.state.history.postpone({ slot, due, time, task, notes, next: undefined });
    this.state.passSlot(slot);
  }

  /** What every entry of a schedule with a policy must hand on to the next. */
  private async carriedOver(): Promise<Pick<RunRecord, 'open' | 'failures'>> {
    if (!needsDecision(this.timeline)) return {};
    const { open, failures } = await this.tally();
    return { open, failures };
  }

  /** Stores whether a slot fires, then acts on that. False when another leader wrote to the history first. */
  private async decide({ slot, due }: DueSlot): Promise<boolean> {
    const { state, store, schedule } = this;
    await state.history.flush();
    if (await this.lostHistory()) {
      state.passSlot(slot);
      return true;
    }
    const tally = await this.tally();
    if ((schedule.overlap ?? 'allow') !== 'allow') await this.addRunsByHand(tally);
    const { now, previous } = this;
    const isOvertaken = (): boolean => (this.timeline.newest(state, now, 1)[0] ?? slot) > slot;
    const reason =
      reasonToSkip(schedule, tally, isBacklog(schedule, previous, due)) ??
      reasonNotToPile(schedule, tally, { due, now, previous, isOvertaken });
    const run: RunRecord = {
      ...this.run(slot, reason === undefined ? 'fired' : 'skipped', due),
      task: reason === undefined ? slotTaskId(schedule.name, slot) : undefined,
      reason,
      open: tally.open,
      failures: tally.failures,
    };
    if (!(await this.commit(run))) return false;

    if (reason === undefined) await this.carryOut(run);
    else {
      store.meter.add('task_scheduler_skipped_count', { type: schedule.task_type, queue: schedule.queue });
      store.log[this.firing.setbacks.level('info')]({ slot: run.slot }, `Skipped ${schedule.name}: ${reason}`);
    }
    state.passSlot(slot);
    return true;
  }

  /** A deletion empties the history, perhaps before its news arrives. No policy would then see the earlier tasks. */
  private async lostHistory(): Promise<boolean> {
    const { store, schedule } = this;
    if (this.previous || this.state.history.total > 0) return false;
    return (await store.schedules.get(schedule.name)).stored?.record.created_at !== schedule.created_at;
  }

  private async addRunsByHand({ open }: TaskTally): Promise<void> {
    const { store, state, schedule } = this;
    let allEnded = true;
    for await (const { run, sequence } of store.runs.list(schedule.name, state.history.manualUpTo, 'manual')) {
      const id = run.task ?? '';
      const task = open.includes(id) ? undefined : await findOrRemains(store, id);
      if (task && (await isUnderWay(store, task))) open.push(id);
      allEnded &&= !open.includes(id);
      if (allEnded) state.history.passManual(sequence);
    }
  }

  /** Stores a decision. If another leader was first, the schedule gets a new turn that starts from what that one did. */
  private async commit(run: RunRecord): Promise<boolean> {
    const { state } = this;
    state.awaitTasks();
    if (this.term.active && (await state.history.append(run))) return true;
    return this.startOver();
  }

  private startOver(): false {
    this.state.startOver();
    return false;
  }

  /** Acts on a stored decision to fire. Safe to repeat. */
  private async carryOut({ slot, time, late = 0, open = [] }: RunRecord): Promise<void> {
    const { store, schedule } = this;
    const replaces = schedule.overlap === 'replace' ? [...open] : undefined;
    for (const id of replaces ? open : []) {
      // It may itself have been waiting for the handler of the task that it replaced.
      replaces?.push(...((await cancelTask(store, id, `replaced by the run of ${slot}`))?.task.record.succeeds ?? []));
    }
    const waitsFor = schedule.overlap === 'queue' ? open.at(-1) : undefined;
    const previous = this.timeline.slotBefore(Date.parse(slot));
    const occasion = { slot: Date.parse(slot), previous, due: Date.parse(time) - late, waitsFor };
    const { record } = await this.firing.fire(schedule, occasion, replaces && [...new Set(replaces)]);
    // The history already says that it fired.
    if (record) await store.failures.note(schedule.name, record);
  }

  /** Acts on tasks that have finished: pauses a failing schedule, and starts the wait of an `@after` one. */
  private async review(): Promise<string | undefined> {
    const { state, store, timeline, schedule } = this;
    const tally = await this.tally();
    const note = schedule.paused ? undefined : reasonToPause(schedule, tally);
    // If somebody else edits it first, that edit gives the schedule another turn.
    if (
      note &&
      (await storeEdit(actingAs(store, 'the scheduler'), timeline.stored, {
        ...editable(schedule),
        paused: true,
        note,
      }))
    ) {
      store.log.warn(
        {},
        `Schedule ${schedule.name} is ${note}; "ajc cron resume ${shellWord(schedule.name)}" starts it again`,
      );
    }
    if (timeline.followsTasks && tally.open.length === 0) state.becomeIdle(await this.idleSince(tally));
    else state.awaitTasks();
    return tally.open[0];
  }

  /** Stored, because the finished task's record may be discarded long before the next slot. */
  private async idleSince({ finishedAt }: TaskTally): Promise<number> {
    const run = this.previous;
    if (!run) return -Infinity;
    const time = formatInstant(finishedAt ?? (run.task ? this.store.clock.now() : Date.parse(run.time)));
    const finish = await this.store.finishes.update(tokenOf(this.schedule.name), (stored) =>
      stored?.slot === run.slot ? undefined : { slot: run.slot, time },
    );
    return Date.parse(finish?.time ?? time);
  }

  private tally(): Promise<TaskTally> {
    const { stored } = this.timeline;
    // A slot that fell due just before the pause is judged by the failures that led to it.
    const since = stored.record.paused ? this.timeline.timings.at(-1)?.since : Date.parse(startOf(stored).time);
    return tallyAfter(this.store, this.schedule, this.previous, since ?? Infinity);
  }

  private run(slot: number, outcome: RunOutcome, due?: number): RunRecord {
    return this.state.history.run(slot, outcome, this.store.clock.now(), due);
  }
}
