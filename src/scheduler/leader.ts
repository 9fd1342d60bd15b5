import { setImmediate as yieldTurn } from 'node:timers/promises';
import { inParallel, unlessAborted, within } from '../base/async.js';
import { onBeat } from '../base/beat.js';
import { Alarm, sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { AjcError } from '../base/errors.js';
import type { TroubleLog } from '../base/trouble.js';
import type { Progress } from '../cron/timeline.js';
import type { Term } from '../election/term.js';
import { whenFinished } from '../lifecycle/finish.js';
import { isWindingDown } from '../lifecycle/succession.js';
import type { Store } from '../store/store.js';
import type { Definitions } from './definitions.js';
import { Firing } from './firing.js';
import { History } from './history.js';
import { advanceMark, describeAhead, isAhead, REWIND, readMark } from './mark.js';
import { MarkTracker } from './mark-tracker.js';
import { PauseEnds } from './pause-ends.js';
import { watchesTasks } from './policy.js';
import { RUN_UP, sleepExactly } from './punctual.js';
import { ScheduleState } from './schedule-state.js';
import { SlotProcessor } from './slot-processor.js';

/** How many schedules fire at once. Each waits on the broker, so the lease and the clock get their turns between. */
const TURNS = 256;
/** How many schedules a new leader books before it lets the lease be renewed. */
const BOOKED_AT_ONCE = 500;
/** The longest sleep, which bounds how late a step of the clock or an edit by the Go tool is seen. */
const LONGEST_SLEEP = 0.75 * SECOND;
/** Waking exactly costs CPU, so it is for a slot that comes at least this long after the last. */
const RESTED = SECOND / 4;
const RETRY_DELAY = SECOND / 4;
/** History gives the workers this long to claim even a single task. */
const HEAD_START = 10;
/** After a burst, history leaves the broker to the workers for this long per batch of tasks. */
const REST_PER_BATCH = 40;
/** History waits for a burst to end, but no longer than this. */
const HISTORY_DELAY = 5 * SECOND;
/** The mark is stored this often even when nothing fires, because pruning follows it. */
const MARK_INTERVAL = 5 * SECOND;
/** How long a stopping leader may take to finish. What it leaves undone, the next replays. */
const WIND_DOWN = 150;

/** The leading scheduler, for one term: gives each schedule a turn when it is due, and moves the mark behind them. */
export class Leader {
  readonly states = new Map<string, ScheduleState>();
  /** Set when it has stopped because the stored mark was set back, so that nothing in its memory holds. */
  wasRewound = false;

  private readonly tracker: MarkTracker<ScheduleState>;
  private readonly firing: Firing;
  private readonly alarm: Alarm;
  private readonly pauseEnds: PauseEnds;
  /** The schedules whose last turn failed. */
  private readonly failing = new Set<ScheduleState>();
  private readonly clockTrouble: TroubleLog;
  private readonly turns = new Set<Promise<void>>();
  /** The tasks whose end will give their schedule a turn. */
  private readonly watched = new Set<string>();
  private wakesAt = Infinity;
  private recording: Promise<void> | undefined;
  /** These two are on the monotonic clock. */
  private recordedAt: number;
  private busyAt = 0;
  private stored: Progress;

  constructor(
    private readonly store: Store,
    private readonly term: Term,
    private readonly definitions: Definitions,
    /** Outlasts the term, since what keeps a leader from firing often costs it its lease too. */
    private readonly trouble: TroubleLog,
    mark: Progress,
  ) {
    this.tracker = new MarkTracker(mark, store.clock.now());
    this.stored = mark;
    this.recordedAt = store.clock.monotonic();
    this.firing = new Firing(store, term);
    this.alarm = new Alarm(store.clock);
    this.pauseEnds = new PauseEnds(store);
    this.clockTrouble = store.broker.health.track('fire schedules', { fix: REWIND });
  }

  /** The time up to which it has dealt with every slot. */
  get progress(): number {
    return this.tracker.mark.time;
  }

  /**
   * Throws when the definitions cannot be read. `earlier` holds the states of this process's last term: the mark cannot
   * move within a burst, so without them a leader that keeps losing its lease would replay the same slots for ever.
   */
  async run(earlier?: ReadonlyMap<string, ScheduleState>): Promise<void> {
    const { store, definitions } = this;
    definitions.onChange = (name) => {
      this.update(name);
      this.alarm.ring();
    };
    const stopFollowing = store.broker.clock.onMove?.(this.alarm.ring);
    try {
      await Promise.all([this.bookAll(earlier), this.keepFiring()]);
    } finally {
      stopFollowing?.();
      definitions.onChange = () => {};
      this.clockTrouble.drop();
      this.pauseEnds.stop();
    }
    if (this.wasRewound) return;
    await within(store.clock, WIND_DOWN, this.windDown());
  }

  private async keepFiring(): Promise<void> {
    const { term, definitions, tracker } = this;
    const { clock } = this.store;
    while (term.active) {
      const time = clock.now();
      await unlessAborted(definitions.sync(), term.signal);
      if (!term.active) break;
      if (isAhead(this.stored.time, time) && (await this.awaitRewind())) break;
      tracker.extendHorizon(time, definitions.revision);
      this.startTurns();
      this.pauseEnds.check(time);
      // While a burst is under way, each turn that ends starts the next.
      await this.sleepUntil(tracker.firstDue <= time ? Infinity : tracker.firstDue);
    }
  }

  /** Tells of a mark in the future. Says whether it has been set back. */
  private async awaitRewind(): Promise<boolean> {
    const { time } = await readMark(this.store);
    this.wasRewound = time < this.stored.time;
    const error = new AjcError('conflict', `${describeAhead(time)}; ${REWIND}`, { reason: 'clock_went_back' });
    if (!this.wasRewound) this.clockTrouble.report(error);
    return this.wasRewound;
  }

  private sleepUntil(due: number): Promise<void> {
    const { alarm, term } = this;
    const { clock } = this.store;
    const now = clock.now();
    const wait = due - now > LONGEST_SLEEP + 2 * RUN_UP ? onBeat(clock, LONGEST_SLEEP) : due - now;
    this.wakesAt = now + wait;
    const exactly = this.wakesAt === due && clock.monotonic() + wait - this.busyAt > RESTED;
    return exactly ? sleepExactly(clock, alarm, due, term.signal) : alarm.sleep(wait, term.signal);
  }

  /** Schedules begin to fire as they are booked, the imminent ones first. */
  private async bookAll(earlier: ReadonlyMap<string, ScheduleState> | undefined): Promise<void> {
    const { definitions, states, term } = this;
    for (const names of [await definitions.imminent(), definitions.timelines.keys()]) {
      for (const name of names) {
        if (states.has(name)) continue;
        this.update(name, earlier?.get(name));
        if (states.size % BOOKED_AT_ONCE !== 0) continue;
        if (this.tracker.firstDue <= this.store.clock.now()) this.alarm.ring();
        await yieldTurn();
        if (!term.active) return;
      }
    }
    this.tracker.finishBooking();
    this.alarm.ring();
  }

  private async windDown(): Promise<void> {
    await Promise.all(this.turns);
    await this.recording;
    await this.record(true);
  }

  private update(name: string, earlier?: ScheduleState): void {
    const { states, tracker } = this;
    const timeline = this.definitions.timelines.get(name);
    this.pauseEnds.note(name, timeline?.stored);
    let state = states.get(name);
    if (state && state.timeline.stored.record.created_at !== timeline?.stored.record.created_at) {
      state.remove();
      this.failing.delete(state);
      states.delete(name);
      tracker.book(state);
      state = undefined;
    }
    if (!timeline) return;
    state ??=
      earlier?.handOver(timeline, tracker) ??
      new ScheduleState(timeline, new History(this.store.runs, name, timeline.stored.record.created_at), tracker);
    states.set(name, state);
    state.redefine(timeline);
    if (watchesTasks(timeline)) state.askForTurn();
    tracker.book(state);
  }

  private startTurns(): void {
    while (this.turns.size < TURNS && this.term.active && !this.wasRewound) {
      const state = this.tracker.takeDue();
      if (!state) break;
      const turn = this.takeTurn(state).then(() => {
        this.turns.delete(turn);
        this.startTurns();
      });
      this.turns.add(turn);
    }
    const now = this.store.clock.monotonic();
    if (this.turns.size > 0) this.busyAt = now;
    const rest = Math.floor(this.tracker.unrecorded.size / TURNS) * REST_PER_BATCH;
    const quiet = (this.turns.size === 0 && now - this.busyAt >= rest) || now - this.recordedAt > HISTORY_DELAY;
    if (!quiet || this.recording || !this.term.active || this.wasRewound) return;
    this.recording = this.record(false).finally(() => {
      this.recording = undefined;
    });
  }

  private async takeTurn(state: ScheduleState): Promise<void> {
    const { store, term, tracker } = this;
    state.beginTurn();
    try {
      const task = await new SlotProcessor(store, term, this.firing, state, tracker.horizon).take();
      if (task !== undefined && !this.watched.has(task)) void this.watch(state, task);
      this.failing.delete(state);
      if (this.failing.size === 0 && term.active) this.trouble.clear();
      state.endTurn();
      tracker.settle(state);
    } catch (error) {
      if (term.active) this.trouble.report(error);
      if (!state.removed) this.failing.add(state);
      this.firing.noteFailure();
      state.startOver();
      state.endTurn();
      tracker.retry(state, store.clock.now() + RETRY_DELAY);
    }
    const next = state.appointment?.time ?? Infinity;
    if (next > tracker.horizon && next < this.wakesAt + RUN_UP && next === tracker.firstDue) this.alarm.ring();
  }

  private async watch(state: ScheduleState, task: string): Promise<void> {
    this.watched.add(task);
    const { store, term } = this;
    const wait = async (): Promise<void> => {
      const finished = await whenFinished(store, task, term.signal);
      // Nothing announces the end of a handler that was cut short.
      if (finished && (await isWindingDown(store, finished.record))) await sleep(store.clock, RETRY_DELAY, term.signal);
    };
    await wait().catch(this.trouble.report);
    this.watched.delete(task);
    state.askForTurn();
    this.tracker.book(state);
    this.alarm.ring();
  }

  /** Appends the postponed history, then moves the mark. */
  private async record(final: boolean): Promise<void> {
    const { store, tracker } = this;
    try {
      if (tracker.unrecorded.size > 0) await sleep(store.clock, HEAD_START, this.term.signal);
      await inParallel([...tracker.unrecorded], TURNS, async (state) => {
        if (!state.removed) await state.history.flush();
        tracker.noteHistory(state);
      });
      if (!tracker.advance() || isAhead(tracker.mark.time, store.clock.now())) return;
      const { mark } = tracker;
      const news = tracker.lastTurnDue > this.stored.time || mark.revision !== this.stored.revision;
      if (final || news || mark.time - this.stored.time >= MARK_INTERVAL) this.stored = await advanceMark(store, mark);
    } catch (error) {
      if (this.term.active) this.trouble.report(error);
    } finally {
      this.recordedAt = store.clock.monotonic();
    }
  }
}
