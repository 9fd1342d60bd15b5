import { setImmediate as yieldTurn } from 'node:timers/promises';
import { inParallel, unlessAborted, within } from '../base/async.js';
import { onBeat } from '../base/beat.js';
import { Alarm, sleep } from '../base/clock.js';
import { SECOND } from '../base/duration.js';
import { TroubleLog } from '../base/trouble.js';
import type { Progress } from '../cron/timeline.js';
import type { Term } from '../election/term.js';
import { whenFinished } from '../lifecycle/finish.js';
import type { Store } from '../store/store.js';
import { Agenda, Entry } from './agenda.js';
import type { Definitions } from './definitions.js';
import { Firing } from './firing.js';
import { History } from './history.js';
import { advanceMark } from './mark.js';
import { watchesTasks } from './policy.js';
import { RUN_UP, sleepExactly } from './punctual.js';
import { Turn } from './turn.js';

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
  /** The mark as this leader knows it, which is ahead of the stored one. */
  current: Progress;
  readonly entries = new Map<string, Entry>();

  private readonly agenda = new Agenda();
  private readonly firing: Firing;
  private readonly alarm: Alarm;
  private readonly trouble: TroubleLog;
  /** Slots up to this time may fire: the definitions were read, up to this revision, after it. */
  private horizon: { time: number; revision: number };
  private readonly turns = new Set<Promise<void>>();
  /** Entries whose turn is under way or failed, with the due time that the mark may not pass. */
  private readonly unsettled = new Map<Entry, number>();
  /** Entries with postponed history. */
  private readonly unrecorded = new Set<Entry>();
  /** Until every schedule is in the agenda, the mark cannot tell what is still to do. */
  private allBooked = false;
  private wakesAt = Infinity;
  private recording: Promise<void> | undefined;
  /** These two are on the monotonic clock. */
  private recordedAt: number;
  private busyAt = 0;
  private stored: Progress;
  /** When the last slot or finished task that the stored mark does not cover was due. */
  private lastTurnDue = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly term: Term,
    private readonly definitions: Definitions,
    mark: Progress,
  ) {
    this.current = mark;
    this.stored = mark;
    this.horizon = { time: Math.min(mark.time, store.clock.now()), revision: mark.revision };
    this.recordedAt = store.clock.monotonic();
    this.firing = new Firing(store);
    this.alarm = new Alarm(store.clock);
    this.trouble = new TroubleLog(store.log, store.clock, 'fire a slot');
  }

  /**
   * Throws when the definitions cannot be read. `earlier` holds the entries of this process's last term: the mark cannot
   * move within a burst, so without them a leader that keeps losing its lease would replay the same slots for ever.
   */
  async run(earlier?: ReadonlyMap<string, Entry>): Promise<void> {
    const { store, definitions } = this;
    definitions.onChange = (name) => {
      this.update(name);
      this.alarm.ring();
    };
    try {
      await Promise.all([this.bookAll(earlier), this.keepFiring()]);
    } finally {
      definitions.onChange = () => {};
    }
    await within(store.clock, WIND_DOWN, this.windDown());
  }

  private async keepFiring(): Promise<void> {
    const { term, definitions, agenda } = this;
    const { clock } = this.store;
    while (term.active) {
      const time = clock.now();
      await unlessAborted(definitions.sync(), term.signal);
      if (!term.active) break;
      this.horizon = { time, revision: definitions.revision };
      this.startTurns();
      // While a burst is under way, each turn that ends starts the next.
      await this.sleepUntil(agenda.first <= time ? Infinity : agenda.first);
    }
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
  private async bookAll(earlier: ReadonlyMap<string, Entry> | undefined): Promise<void> {
    const { definitions, entries, term } = this;
    for (const names of [await definitions.imminent(), definitions.timelines.keys()]) {
      for (const name of names) {
        if (entries.has(name)) continue;
        this.update(name, earlier?.get(name));
        if (entries.size % BOOKED_AT_ONCE !== 0) continue;
        if (this.agenda.first <= this.store.clock.now()) this.alarm.ring();
        await yieldTurn();
        if (!term.active) return;
      }
    }
    this.allBooked = true;
    this.alarm.ring();
  }

  private async windDown(): Promise<void> {
    await Promise.all(this.turns);
    await this.recording;
    await this.record(true);
  }

  private update(name: string, earlier?: Entry): void {
    const timeline = this.definitions.timelines.get(name);
    let entry = this.entries.get(name);
    if (entry && entry.timeline.stored.record.created_at !== timeline?.stored.record.created_at) {
      entry.removed = true;
      this.entries.delete(name);
      this.book(entry);
      entry = undefined;
    }
    if (!timeline) return;
    if (!entry) {
      const kept = earlier?.timeline === timeline && !earlier.busy ? earlier : undefined;
      entry = new Entry(
        timeline,
        kept?.history ?? new History(this.store.runs, name, timeline.stored.record.created_at),
        this,
      );
      entry.last = kept?.last ?? -Infinity;
      if (entry.history.oldestDue !== Infinity) this.unrecorded.add(entry);
    }
    this.entries.set(name, entry);
    entry.timeline = timeline;
    entry.wanted ||= watchesTasks(timeline);
    this.book(entry);
  }

  /** Gives an entry its next appointment. The mark passes neither that nor what an unsettled entry has left to do. */
  private book(entry: Entry): void {
    const due = entry.next()?.due ?? Infinity;
    const held = this.unsettled.get(entry);
    if (entry.removed) this.unsettled.delete(entry);
    else if (held !== undefined) this.unsettled.set(entry, Math.min(held, due));
    if (entry.busy) return;
    const time = entry.wanted && !entry.removed ? Math.min(due, this.horizon.time) : due;
    this.agenda.set(entry, time === Infinity ? undefined : time);
  }

  private startTurns(): void {
    const { agenda, horizon } = this;
    while (this.turns.size < TURNS && this.term.active) {
      const due = agenda.first;
      const entry = agenda.takeDue(horizon.time);
      if (!entry) break;
      this.unsettled.set(entry, Math.min(due, this.unsettled.get(entry) ?? due));
      this.lastTurnDue = Math.max(this.lastTurnDue, due);
      const turn = this.takeTurn(entry).then(() => {
        this.turns.delete(turn);
        this.startTurns();
      });
      this.turns.add(turn);
    }
    const now = this.store.clock.monotonic();
    if (this.turns.size > 0) this.busyAt = now;
    const rest = Math.floor(this.unrecorded.size / TURNS) * REST_PER_BATCH;
    const quiet = (this.turns.size === 0 && now - this.busyAt >= rest) || now - this.recordedAt > HISTORY_DELAY;
    if (!quiet || this.recording || !this.term.active) return;
    this.recording = this.record(false).finally(() => {
      this.recording = undefined;
    });
  }

  private async takeTurn(entry: Entry): Promise<void> {
    const { store, term } = this;
    entry.busy = true;
    entry.wanted = false;
    try {
      const task = await new Turn(store, term, this.firing, entry, this.horizon.time).take();
      if (task !== undefined && task !== entry.watching) void this.watch(entry, task);
      entry.busy = false;
      this.unsettled.delete(entry);
      this.book(entry);
    } catch (error) {
      if (term.active) this.trouble.report(error);
      entry.busy = false;
      entry.recovered = undefined;
      entry.wanted = true;
      if (entry.removed) this.book(entry);
      else this.agenda.set(entry, store.clock.now() + RETRY_DELAY);
    }
    if (entry.history.oldestDue !== Infinity) this.unrecorded.add(entry);
    const next = entry.appointment?.time ?? Infinity;
    if (next > this.horizon.time && next < this.wakesAt + RUN_UP && next === this.agenda.first) this.alarm.ring();
  }

  private async watch(entry: Entry, task: string): Promise<void> {
    entry.watching = task;
    await whenFinished(this.store, task, this.term.signal).catch(this.trouble.report);
    if (entry.watching === task) entry.watching = undefined;
    entry.wanted = true;
    this.book(entry);
    this.alarm.ring();
  }

  /** Appends the postponed history, then moves the mark. */
  private async record(final: boolean): Promise<void> {
    const { store } = this;
    try {
      if (this.unrecorded.size > 0) await sleep(store.clock, HEAD_START, this.term.signal);
      await inParallel([...this.unrecorded], TURNS, async (entry) => {
        // The history of a deleted schedule was deleted with it.
        if (!entry.removed) await entry.history.flush();
        if (entry.removed || entry.history.oldestDue === Infinity) this.unrecorded.delete(entry);
      });
      const { current, stored } = this;
      const time = this.settledUntil();
      // Behind the mark, as after a step back of the clock, the mark's revision must wait too.
      if (time < current.time || !this.allBooked) return;
      this.current = { ...current, time, revision: this.horizon.revision };
      const news = this.lastTurnDue > stored.time || this.current.revision !== stored.revision;
      if (final || news || time - stored.time >= MARK_INTERVAL) this.stored = await advanceMark(store, this.current);
    } catch (error) {
      if (this.term.active) this.trouble.report(error);
    } finally {
      this.recordedAt = store.clock.monotonic();
    }
  }

  private settledUntil(): number {
    let due = Math.min(this.horizon.time + 1, this.agenda.first);
    for (const held of this.unsettled.values()) due = Math.min(due, held);
    for (const { history } of this.unrecorded) due = Math.min(due, history.oldestDue);
    return due - 1;
  }
}
